"""The paragraph that a paper's methods need."""

from collections import Counter
from collections.abc import Mapping, Sequence

from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.cohort.reporting.rows import Row
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.statistics.groups import members_by_group
from MSAtrophyLib.cohort.study.manifest import Covariates
from MSAtrophyLib.review.ledger import ACCEPTED, CORRECTED, UNREVIEWED
from MSAtrophyLib.visit.regions.head_size import STANDARD_INTRACRANIAL_ML
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon import __version__
from QEntropyCommon.settings import rules

HOW = {
    "default": "Tissue fractions came from Tsallis q-entropy thresholds refined by a "
    "partial-volume model, within outlines from a convolutional network.",
    "paper": "Tissues were classified by the published multispectral method, or without a T2 by "
    "Tsallis q-entropy thresholds.",
}
HOW_CHANGE = {
    "default": "Change between successive visits was measured from the shift of the brain's edges "
    "after symmetric registration.",
    "paper": "Change between successive visits was the difference of their volumes.",
}
HOW_LESIONS = (
    "Lesions, where no mask was given, were found on the FLAIR by a convolutional network."
)
HOW_LESION_CHANGE = (
    "Lesion changes were found in the difference of the registered FLAIRs, matched in resolution "
    "and contrast."
)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def methods_paragraph(
    rows: Mapping[str, Sequence[Row]],
    settings: CohortSettings,
    covariates: Covariates,
    control_group: str,
) -> str:
    names = {**rules(MeasureSettings), **rules(ChangeSettings)}
    chosen = ", ".join(f"{name} {getattr(settings, name)}" for name in names)
    sentences = [
        f"Scans were analysed with QEntropy {__version__} ({chosen}).",
        HOW[settings.method],
    ]
    sentences.append(
        f"Normalised volumes refer to an intracranial volume of {STANDARD_INTRACRANIAL_ML:g} mL."
    )
    counted = [row for row in rows["visits"] if row["status"] != "failed" and not row["exclude"]]
    if settings.method == "default" and any(row["lesion_count"] is not None for row in counted):
        sentences.append(HOW_LESIONS)
    if alone := sum(row["volumes_from"] == "FLAIR" for row in counted):
        sentences.append(f"{_counted(alone, 'visit')} had a FLAIR and no T1.")
    if masks := sum(row["lesions_from"] == "mask" for row in counted):
        sentences.append(f"In {_counted(masks, 'visit')} the lesions came from a given mask.")
    reviews = Counter(row["review"] for row in counted)
    sentences.append(
        f"Of the visits that count, a reader corrected {reviews[CORRECTED]} and accepted "
        f"{reviews[ACCEPTED]} unchanged, and {reviews[UNREVIEWED]} had no review."
    )
    if any(row["for_brain"] for row in rows["changes"]):
        sentences.append(HOW_CHANGE[settings.method])
    if any(row["new_lesion_count"] is not None for row in rows["changes"]):
        sentences.append(HOW_LESION_CHANGE)
    return " ".join([*sentences, *_counts(rows), *_tests(rows, covariates, control_group)])


def _counts(rows: Mapping[str, Sequence[Row]]) -> list[str]:
    reasons = Counter(row["exclude"] for row in rows["visits"] if row["exclude"])
    states = Counter(row["status"] for row in rows["visits"] if not row["exclude"])
    steps = Counter(row["status"] == "failed" for row in rows["changes"])
    analysed = [row for row in rows["subjects"] if row["visits"]]
    groups = members_by_group(analysed)
    sizes = ", ".join(f"{name}: {len(members)}" for name, members in groups.items())
    why = "; ".join(f"{reason}: {count}" for reason, count in reasons.items())
    visits, people = (
        _counted(len(rows["visits"]), "visit"),
        _counted(len(rows["subjects"]), "subject"),
    )
    counts = (
        f"Of {visits} of {people}, we excluded {reasons.total()}{f' ({why})' if why else ''} and "
        f"could not measure {states['failed']}, leaving "
        f"{_counted(states['ok'] + states['warning'], 'visit')} of "
        f"{_counted(len(analysed), 'subject')}{f' ({sizes})' if len(groups) > 1 else ''}; "
        f"{states['warning']} of these visits carried an automatic warning."
    )
    intervals = f"Of {_counted(steps.total(), 'interval')}, {steps[False]} gave a change."
    return [counts, intervals] if steps else [counts]


def _tests(rows: Mapping[str, Sequence[Row]], covariates: Covariates, controls: str) -> list[str]:
    kinds = ", ".join(
        f"{name} ({'categorical' if str in map(type, values.values()) else 'linear'})"
        for name, values in covariates.items()
    )
    sentences = []
    if any(row["kind"] == "difference" for row in rows["groups"]):
        model = (
            f", and by a linear model adjusted for {kinds} in the subjects who had them, with HC2 "
            "standard errors and Satterthwaite's degrees of freedom"
        )
        sentences.append(
            "With the subject as the unit, groups were compared by Welch's t-test"
            f"{model if kinds else ''}; p-values are two-sided, and Holm-corrected for the pairs "
            "of groups but not for the number of measures."
        )
    if controls:
        basis = f", from its regression on {', '.join(covariates)}" if covariates else ""
        sentences.append(
            f"Z-scores are relative to the group {controls}{basis}, and are the normal scores of "
            "Student's t of prediction, each control's from the other controls."
        )
    return sentences
