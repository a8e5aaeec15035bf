"""Each subject's chain of brain changes, from their first measured visit up to any break."""

import itertools
from dataclasses import dataclass

from MSAtrophyLib.change.over_time.trend import Trend, cumulative_margins, trend_of
from MSAtrophyLib.cohort.plan import Interval, Results
from MSAtrophyLib.cohort.running.jobs import Outcome
from MSAtrophyLib.cohort.study.manifest import Visit
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR


@dataclass(frozen=True)
class Series:
    """An entry for each visit, relative to the first."""

    visits: list[Visit]
    years: list[float]
    percents: list[float]
    margins: list[float | None]
    trend: Trend | None
    is_whole: bool
    """Whether it reaches the subject's last visit."""


def series_by_subject(results: Results) -> dict[str, Series]:
    chains: dict[str, list[tuple[Interval, Outcome]]] = {}
    for interval, outcome in results.changes:
        if interval.for_brain:
            chains.setdefault(interval.baseline.subject, []).append((interval, outcome))
    return {subject: _series(chain) for subject, chain in chains.items()}


def _series(chain: list[tuple[Interval, Outcome]]) -> Series:
    unbroken = itertools.takewhile(lambda link: link[1].report, chain)
    steps = [(interval, outcome.report or {}) for interval, outcome in unbroken]
    days = itertools.accumulate((interval.days for interval, _ in steps), initial=0)
    years = [count / DAYS_PER_YEAR for count in days]
    percents = [*itertools.accumulate((found["pbvc_percent"] for _, found in steps), initial=0.0)]
    margins = [found.get("pbvc_margin_points") for _, found in steps]
    return Series(
        [chain[0][0].baseline, *(interval.followup for interval, _ in steps)],
        years,
        percents,
        cumulative_margins(margins),
        trend_of(years, percents, margins),
        len(steps) == len(chain),
    )
