"""Any number of dated visits of one person: each measured once, and each against the last."""

import datetime
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import SimpleITK as sitk

from MSAtrophyLib.change.pipeline import MeasuredScan, compare_visits
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.change.tables import change_columns
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.tables import measures_table
from QEntropyCommon.errors import InputError, named_errors
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.tables import Column, Table


@dataclass(frozen=True)
class Visit:
    date: datetime.date
    t1: sitk.Image
    t2: sitk.Image | None = None
    flair: sitk.Image | None = None


@dataclass(frozen=True)
class Timeline:
    """In order of date; `changes[i]` leads from visit i to visit i + 1."""

    dates: tuple[datetime.date, ...]
    measurements: tuple[Measurement, ...]
    changes: tuple[Change, ...]
    warnings: tuple[Notice, ...]


def follow_visits(
    visits: Sequence[Visit],
    measure_settings: MeasureSettings = MeasureSettings(),
    change_settings: ChangeSettings = ChangeSettings(),
    *,
    progress: Progress = SILENT,
) -> Timeline:
    ordered = sorted(visits, key=lambda visit: visit.date)
    dates = tuple(visit.date for visit in ordered)
    if not dates:
        raise InputError("There is no visit to measure; add one with a date and a T1.")
    for earlier, later in itertools.pairwise(dates):
        if earlier == later:
            raise InputError(f"Two visits are dated {later}; give each visit its own date.")
    if measure_settings.method != change_settings.method:
        raise InputError("The visits and their changes have different methods; give both the same.")
    tasks = 2 * len(dates) - 1
    parts = (progress.part(task / tasks, (task + 1) / tasks) for task in range(tasks))
    measured: list[MeasuredScan] = []
    changes: list[Change] = []
    warnings: list[Notice] = []
    for visit in ordered:
        with named_errors(str(visit.date)):
            t1 = checked_scan(visit.t1, "The T1")
            found = measure(
                t1, measure_settings, t2=visit.t2, flair=visit.flair, progress=next(parts)
            )
        measured.append(MeasuredScan(t1, found))
        warnings += about(str(visit.date), found.warnings)
    for (start, first), (end, second) in itertools.pairwise(zip(dates, measured, strict=True)):
        with named_errors(interval := f"{start} to {end}"):
            days = (end - start).days
            changes.append(compare_visits(first, second, change_settings, days, next(parts)))
        warnings += about(interval, changes[-1].warnings)
    return Timeline(dates, tuple(scan.found for scan in measured), tuple(changes), tuple(warnings))


def timeline_table(timeline: Timeline) -> Table:
    """A row a visit: its own measures, then the change since the visit before."""
    years = [(date - timeline.dates[0]).days / DAYS_PER_YEAR for date in timeline.dates]
    # A change p of the mean volume is a ratio of (200 + p) / (200 − p).
    ratios = (
        (200 + change.pbvc_percent) / (200 - change.pbvc_percent) for change in timeline.changes
    )
    sizes = itertools.accumulate(ratios, lambda size, ratio: size * ratio, initial=1.0)
    tables = [measures_table(found) for found in timeline.measurements]
    own = [
        Column(
            column.name,
            [table[column.name][0] for table in tables],
            column.unit,
            column.description,
        )
        for column in tables[0].columns
    ]
    return Table(
        "Visits",
        [
            Column("date", [date.isoformat() for date in timeline.dates], "", "Date of the visit"),
            Column("years", years, "years", "Time since the first visit"),
            *own,
            Column(
                "cumulative_pbvc_percent",
                [200 * (size - 1) / (size + 1) for size in sizes],
                "%",
                "Brain volume change since the first visit",
            ),
            *change_columns([None, *timeline.changes]),
        ],
    )
