"""Doubts that show only when a study's results are seen together."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from MSAtrophyLib.change.over_time.trend import off_trend
from MSAtrophyLib.cohort.plan import Interval, Results
from MSAtrophyLib.cohort.reporting.rows import Row
from MSAtrophyLib.cohort.reporting.series import Series
from MSAtrophyLib.cohort.running.jobs import Outcome
from MSAtrophyLib.cohort.study.manifest import some_of
from QEntropyCommon.notices import Notice

# Over less time, an error of 0.1 points exceeds the yearly loss of a healthy brain.
SHORT_FOLLOWUP_YEARS = 0.45
INPUTS_DIFFER = Notice(
    "inputs_differ",
    "The two visits were not measured from the same kinds of scan and mask, so their BPFs may "
    "differ for that reason alone.",
)
AGENT_DIFFERS = Notice(
    "contrast_agent_differs", "Only one of the two T1s is marked as following a contrast agent."
)


def with_warnings(results: Results, series: dict[str, Series]) -> Results:
    strays = {
        own.visits[own.trend.stray].place: [off_trend(len(own.visits))]
        for own in series.values()
        if own.trend and own.trend.stray is not None
    }
    return replace(
        results,
        visits=[(v, _warned(outcome, strays.get(v.place, ()))) for v, outcome in results.visits],
        changes=[(step, _warned(outcome, _unlike(step))) for step, outcome in results.changes],
    )


def _unlike(interval: Interval) -> Iterator[Notice]:
    if (interval.baseline.files.keys() ^ interval.followup.files.keys()) - {
        "reference",
        "correction",
    }:
        yield INPUTS_DIFFER
    if interval.baseline.after_agent != interval.followup.after_agent:
        yield AGENT_DIFFERS


def _warned(outcome: Outcome, notices: Iterable[Notice]) -> Outcome:
    if outcome.report is None:
        return outcome
    warnings = [*outcome.warnings, *(notice.entry for notice in notices)]
    return replace(outcome, report={**outcome.report, "warnings": warnings})


def study_doubts(subjects: Sequence[Row]) -> list[Notice]:
    notices = []
    if warned := [row["subject"] for row in subjects if row["status"] == "warning"]:
        message = (
            f"The groups include {len(warned)} of {len(subjects)} subjects with a warning or a "
            f"failed scan ({some_of(warned)}); check them, and use the exclude column for "
            "those you do not trust."
        )
        notices.append(Notice("doubtful_subjects_included", message))
    years = {row["subject"]: row["followup_years"] for row in subjects if "followup_years" in row}
    if brief := [subject for subject, length in years.items() if length < SHORT_FOLLOWUP_YEARS]:
        message = (
            "These subjects were followed for well under six months, so their yearly rates are "
            f"mostly noise: {some_of(brief)}."
        )
        notices.append(Notice("short_followup", message))
    return notices
