"""The inventory's two tables."""

from collections import Counter
from collections.abc import Mapping, Sequence

from MSAtrophyLib.choosing.kinds import ROLES
from MSAtrophyLib.cohort.layout import folder_name
from MSAtrophyLib.cohort.reporting.rows import Headings, Row, table_of
from MSAtrophyLib.inventory.series import Series
from MSAtrophyLib.inventory.visits import Exam
from QEntropyCommon.tables import Table

WHO: Headings = {"subject": ("", "The patient ID, or a code"), "date": ("", "Date of the study")}
SERIES_HEADINGS: Headings = {
    **WHO,
    "series": ("", "The series' number"),
    "description": ("", "Its description, without the patient's name"),
    "kind": ("", "T1, T2 or FLAIR, if it is one"),
    "chosen": ("", "Whether it is the visit's scan of that kind"),
    "reason": ("", "Why"),
    "doubt": ("", "What is unsure about it"),
    "slices": ("", "Number of slices"),
    "pixel_mm": ("mm", "Size of a pixel"),
    "spacing_mm": ("mm", "Distance between slices"),
    "tr_ms": ("ms", "Repetition time"),
    "te_ms": ("ms", "Echo time"),
    "ti_ms": ("ms", "Inversion time"),
    "scanner": ("", "Maker, model and field strength"),
    "file": ("", "The list of its files, which any command takes as a scan"),
}
STUDY_HEADINGS: Headings = {
    **WHO,
    **{role: ("", f"The list of the {title}'s files") for role, title in ROLES.items()},
    "group": ("", "For you to fill in"),
    "age": ("years", "At this visit"),
    "sex": ("", "As the header has it"),
    "scanner": SERIES_HEADINGS["scanner"],
    "protocol": ("", "The voxels and the timing of the T1, or else of the FLAIR"),
    "exclude": ("", "A reason to leave the visit out of the statistics"),
    "notes": ("", "What was unsure, or changed since the visit before"),
}
# Those that a table of participants may fill.
GIVEN = ("group", "age", "sex", "exclude")


def list_names(exams: Sequence[Exam]) -> dict[int, str]:
    """Where the list of each T1, T2 and FLAIR goes, by the `id` of the series."""
    names, taken = {}, Counter[str]()
    for exam in exams:
        for series in (series for series in exam.series if series.kind.role):
            number = series.slices[0].series_number
            stem = (
                f"{folder_name(exam.subject)}/{exam.date or 'undated'}_{number}_{series.kind.role}"
            )
            taken[stem] += 1
            again = "" if taken[stem] == 1 else f"_{taken[stem]}"
            names[id(series)] = f"series/{stem}{again}.json"
    return names


def series_table(exams: Sequence[Exam], lists: Mapping[int, str]) -> Table:
    def row(exam: Exam, series: Series) -> Row:
        facts, scan = series.facts, series.scan
        cells = (
            *(exam.subject, str(exam.date or ""), series.slices[0].series_number),
            *(facts.description, ROLES.get(series.kind.role, "")),
            "yes" if exam.chosen.get(series.kind.role) is series else "no",
            *(*exam.verdict(series), len(series.slices)),
            *(round(max(series.voxel_mm[:2]), 3), round(series.voxel_mm[2], 3)),
            *(scan.repetition_ms, scan.echo_ms, scan.inversion_ms, facts.scanner),
            lists.get(id(series), ""),
        )
        return dict(zip(SERIES_HEADINGS, cells, strict=True))

    return table_of("Series", SERIES_HEADINGS, [row(e, one) for e in exams for one in e.series])


def study_table(
    exams: Sequence[Exam], lists: Mapping[int, str], participants: Mapping[str, Mapping[str, str]]
) -> Table:
    """`participants` holds the user's columns by subject; their filled cells replace ours."""
    rows, visits = [], [(exam, exam.main) for exam in exams if exam.main]
    counts = Counter(exam.subject for exam, _ in visits)
    for exam, main in visits:
        facts, given = main.facts, participants.get(exam.subject, {})
        row: Row = {role: lists[id(series)] for role, series in exam.chosen.items()}
        row |= {"subject": exam.subject, "date": str(exam.date or ""), "scanner": facts.scanner}
        row |= {"age": str(facts.age_years or ""), "sex": facts.sex, "protocol": main.summary}
        row["notes"] = " ".join(notice.message for notice in exam.notices)
        if exam.date is None and counts[exam.subject] > 1:
            row["exclude"] = "no date in the headers"
        row |= {name: text for name, text in given.items() if name in GIVEN and text}
        rows.append(row | {"extras": {n: text for n, text in given.items() if n not in GIVEN}})
    return table_of("Study", STUDY_HEADINGS, rows)
