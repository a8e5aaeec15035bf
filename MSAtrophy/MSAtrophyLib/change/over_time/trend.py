"""One straight line through a person's visits.

A pair's error has two parts. What any rescan shows belongs to each visit, and cancels between a
middle visit's two changes. The rest, as from another scanner, may be a step that stays.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from MSAtrophyLib.change.checks.margin import NORMAL_95, RESCAN_POINTS
from QEntropyCommon.notices import Notice

FEWEST_VISITS = 3
# A visit is flagged beyond this many standard errors from the line through the others.
OFF_TREND_SD = 2.6


@dataclass(frozen=True)
class Trend:
    percent_per_year: float
    margin_per_year: float
    """The half-width of its 95 % interval."""
    fitted_percent: tuple[float, ...]
    """The line at each visit."""
    stray: int | None
    """The visit that does not fit the rest."""


def covariance_of(pair_margins: Sequence[float]) -> np.ndarray:
    """Of the visits' errors, in squared margins. A pair's difference gets its whole margin."""
    pairs = np.square(pair_margins)
    own = min(pairs.min(), RESCAN_POINTS**2) / 2
    steps = np.append(0, np.cumsum(pairs - 2 * own))
    return np.asarray(own * np.eye(len(steps)) + np.minimum.outer(steps, steps))


def cumulative_margins(pair_margins: Sequence[float | None]) -> list[float | None]:
    """The margin of each visit's change since the first; None for all if a pair has none."""
    margins = [margin for margin in pair_margins if margin is not None]
    if not margins or len(margins) < len(pair_margins):
        return [None] * (len(pair_margins) + 1)
    errors = covariance_of(margins)
    return list(np.sqrt(errors[0, 0] + np.diag(errors) - 2 * errors[0]).tolist())


def trend_of(
    years: Sequence[float], percents: Sequence[float], pair_margins: Sequence[float | None]
) -> Trend | None:
    """Generalised least squares of the change since the first visit; None if there is no basis."""
    margins = [margin for margin in pair_margins if margin is not None]
    if len(years) < FEWEST_VISITS or len(margins) < len(pair_margins) or not np.ptp(years):
        return None
    weights = np.linalg.inv(covariance_of(margins) / NORMAL_95**2)
    design = np.column_stack([np.ones(len(years)), years])
    spread = np.linalg.inv(design.T @ weights @ design)
    line = spread @ design.T @ weights @ percents
    residuals = percents - design @ line
    # Scatter beyond the margins widens the interval; less than that does not narrow it.
    scatter = max(float(residuals @ weights @ residuals) / (len(years) - 2), 1.0)
    left = np.diag(weights - weights @ design @ spread @ design.T @ weights)
    surprise = abs(weights @ residuals) / np.sqrt(np.maximum(left, 1e-9))
    # Three visits all stray alike, and the middle one stands for them.
    stray = 1 if len(years) == FEWEST_VISITS else int(surprise.argmax())
    return Trend(
        float(line[1]),
        float(NORMAL_95 * np.sqrt(scatter * spread[1, 1])),
        tuple((design @ line).tolist()),
        stray if surprise.max() > OFF_TREND_SD else None,
    )


def off_trend(visit_count: int) -> Notice:
    """About the stray visit."""
    doubt = "any of the three" if visit_count == FEWEST_VISITS else "it"
    return Notice(
        "visit_off_trend",
        "This visit lies further from the line through the others than the margins allow, so "
        f"{doubt} may be faulty, or the rate changed; check the pictures.",
    )
