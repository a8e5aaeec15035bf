"""Reasons to doubt the differences between groups, and the z-scores."""

import itertools
from collections.abc import Iterator, Sequence

from MSAtrophyLib.cohort.reporting.rows import Row, numbers
from MSAtrophyLib.cohort.reporting.subjects import comparable
from MSAtrophyLib.cohort.statistics.confounding import with_group
from MSAtrophyLib.cohort.statistics.groups import MEASURES, compared_groups
from MSAtrophyLib.cohort.statistics.model import complete, deciding_subject
from MSAtrophyLib.cohort.study.manifest import Covariates, some_of
from QEntropyCommon.notices import Notice

# A standard deviation from fewer is uncertain by over a sixth.
FEWEST_CONTROLS = 20
# Of like subjects, a tenth lie beyond the range of twenty controls.
LARGEST_SHARE_BEYOND = 1 / 3
# What the warnings of a visit tell of its protocol.
PROTOCOL_CODES = {
    "thick_slices": "the thickness of their slices",
    "contrast_agent": "contrast agent",
    "skull_stripped": "skull stripping",
}


def model_doubts(
    subjects: Sequence[Row], groups: Sequence[Row], covariates: Covariates, control_group: str
) -> Iterator[Notice]:
    compared = [row for row in groups if row["kind"] == "difference" and "bpf_mean" in row]
    lost = [row["group"] for row in compared if not any(n.endswith("_adjusted_p") for n in row)]
    if covariates and lost:
        yield Notice(
            "covariates_confounded",
            f"No adjusted test is possible for {some_of(lost)}: the covariates tell the groups "
            "apart on their own, or there are too few subjects for them.",
        )
    subjects = comparable(subjects)
    if deciding := _deciding(subjects, covariates):
        names = [f"{subject} ({some_of(own, 3)})" for subject, own in deciding.items()]
        yield Notice(
            "decided_by_one",
            "Each of these subjects alone decides whether a difference is significant, so check "
            f"their scans and covariates: {some_of(names)}.",
        )
    if control_group:
        yield from _control_doubts(subjects, covariates, control_group)


def protocols_with_group(visits: Sequence[Row]) -> Iterator[Notice]:
    measured = [row for row in visits if row["status"] != "failed" and not row["exclude"]]
    firsts = {row["subject"]: row for row in reversed(measured)}.values()
    return with_group(
        {
            words: [(row["group"], str(code in row["warnings"].split())) for row in firsts]
            for code, words in PROTOCOL_CODES.items()
        }
    )


def _deciding(subjects: Sequence[Row], covariates: Covariates) -> dict[str, list[str]]:
    groups, found = compared_groups(subjects), dict[str, list[str]]()
    everyone = [row for members in groups.values() for row in members]
    for (first, second), measure in itertools.product(itertools.combinations(groups, 2), MEASURES):
        models: list[tuple[list[Row], Covariates]] = [(groups[first] + groups[second], {})]
        models += [(everyone, covariates)] if covariates else []
        deciders = {deciding_subject(rows, measure, own, (first, second)) for rows, own in models}
        for subject in sorted(filter(None, deciders)):
            found[subject] = list(dict.fromkeys([*found.get(subject, ()), measure]))
    return found


def _control_doubts(
    subjects: Sequence[Row], covariates: Covariates, control_group: str
) -> Iterator[Notice]:
    controls = [row for row in subjects if row["group"] == control_group]
    by_count: dict[int, list[str]] = {}
    for measure in (measure for measure in MEASURES if numbers(measure, subjects)):
        by_count.setdefault(len(complete(controls, measure, covariates)), []).append(measure)
    if few := [
        f"{n} for {some_of(by_count[n], 3)}" for n in sorted(by_count) if n < FEWEST_CONTROLS
    ]:
        message = f"Z-scores that rest on few controls are rough or absent: {'; '.join(few)}."
        yield Notice("few_controls", message)
    names = {row["subject"] for row in controls}
    for name, values in covariates.items():
        linear = {who: value for who, value in values.items() if not isinstance(value, str)}
        own = [value for who, value in linear.items() if who in names]
        ends = min(own, default=0), max(own, default=0)
        beyond = [
            not ends[0] <= value <= ends[1] for who, value in linear.items() if who not in names
        ]
        if own and sum(beyond) > LARGEST_SHARE_BEYOND * len(beyond):
            yield Notice(
                "controls_unlike",
                f"The {name} of {sum(beyond)} of {len(beyond)} subjects lies beyond the controls' "
                f"{ends[0]:.4g} to {ends[1]:.4g}, so their z-scores rest on an extended line.",
            )
