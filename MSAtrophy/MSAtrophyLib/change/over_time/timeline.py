"""Any number of dated visits of one person: each measured once, and each against the last."""

import datetime
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import SimpleITK as sitk

from MSAtrophyLib.change.checks.doubts import visit_doubts
from MSAtrophyLib.change.over_time.trend import Trend, cumulative_margins, off_trend, trend_of
from MSAtrophyLib.change.pipeline import compare_visits
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.lesions.following.tracks import Sighting, tracked
from MSAtrophyLib.visit.findings import Findings, MeasuredScan
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError, named_errors
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import SILENT, Progress

SAME_DAY = Notice(
    "same_day",
    "These visits fall on one day, so their change has no yearly rate; check the dates.",
)


@dataclass(frozen=True)
class Visit:
    date: datetime.date
    t1: sitk.Image | None = None
    t2: sitk.Image | None = None
    flair: sitk.Image | None = None


@dataclass(frozen=True)
class Timeline:
    """In order of date, and then as given; `changes[i]` leads from visit i to visit i + 1."""

    dates: tuple[datetime.date, ...]
    measurements: tuple[Measurement, ...]
    changes: tuple[Change, ...]
    warnings: tuple[Notice, ...]

    @property
    def years(self) -> list[float]:
        return [(date - self.dates[0]).days / DAYS_PER_YEAR for date in self.dates]

    @property
    def cumulative_percents(self) -> list[float | None]:
        """The brain's change since the first visit, as far as each visit has a T1."""
        size, percents = 1.0, list[float | None]([0.0])
        for change in self.changes:
            if (percent := change.pbvc_percent) is None:
                break
            # A change p of the mean volume is a ratio of (200 + p) / (200 − p).
            size *= (200 + percent) / (200 - percent)
            percents.append(200 * (size - 1) / (size + 1))
        return percents + [None] * (len(self.dates) - len(percents))

    @property
    def sightings(self) -> list[Sighting]:
        """Each lesion at each visit; none unless every visit has a FLAIR."""
        links = [change.lesion_links for change in self.changes if change.lesion_links]
        return tracked(links) if len(links) == len(self.changes) else []

    @property
    def cumulative_margins(self) -> Sequence[float | None]:
        return cumulative_margins([change.pbvc_margin_points for change in self.changes])

    @property
    def trend(self) -> Trend | None:
        margins = [change.pbvc_margin_points for change in self.changes]
        return trend_of(self.years, [one or 0 for one in self.cumulative_percents], margins)


Measurer = Callable[[Visit, MeasureSettings, Progress], tuple[Measurement, Findings]]


def _measured(
    visit: Visit, settings: MeasureSettings, progress: Progress
) -> tuple[Measurement, Findings]:
    found = measure(visit.t1, settings, t2=visit.t2, flair=visit.flair, progress=progress)
    return found, Findings.of(found)


def follow_visits(
    visits: Sequence[Visit],
    measure_settings: MeasureSettings = MeasureSettings(),
    change_settings: ChangeSettings = ChangeSettings(),
    *,
    measurer: Measurer = _measured,
    progress: Progress = SILENT,
) -> Timeline:
    ordered = sorted(visits, key=lambda visit: visit.date)
    dates = tuple(visit.date for visit in ordered)
    if not dates:
        raise InputError("There is no visit to measure; add one with a date and a T1 or a FLAIR.")
    if measure_settings.method != change_settings.method:
        raise InputError("The visits and their changes have different methods; give both the same.")
    tasks = 2 * len(dates) - 1
    parts = (progress.part(task / tasks, (task + 1) / tasks) for task in range(tasks))
    measurements, scans, changes, warnings = [], [], [], list[Notice]()
    for visit in ordered:
        with named_errors(str(visit.date)):
            measurement, findings = measurer(visit, measure_settings, next(parts))
        measurements.append(measurement)
        scans.append(MeasuredScan.of(visit.t1, visit.flair, findings))
        warnings += about(str(visit.date), findings.warnings)
    for (start, first), (end, second) in itertools.pairwise(zip(dates, scans, strict=True)):
        with named_errors(interval := f"{start} to {end}"):
            days = (end - start).days or None
            changes.append(compare_visits(first, second, change_settings, days, next(parts)))
        said = visit_doubts(first.found, second.found)
        warnings += about(interval, () if days else (SAME_DAY,))
        warnings += about(interval, (n for n in changes[-1].warnings if n not in said))
    timeline = Timeline(dates, tuple(measurements), tuple(changes), ())
    if (trend := timeline.trend) and trend.stray is not None:
        warnings += about(str(dates[trend.stray]), [off_trend(len(dates))])
    return replace(timeline, warnings=tuple(warnings))
