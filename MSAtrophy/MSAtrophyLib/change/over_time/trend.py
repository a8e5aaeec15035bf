"""One straight line through a person's visits.

Each visit errs on its own, so the error of a middle visit cancels between its two changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from MSAtrophyLib.change.checks.margin import NORMAL_95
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


def visit_margins(pair_margins: Sequence[float]) -> np.ndarray:
    """Each visit's part of the margins of consecutive pairs; a poor visit widens two."""
    pairs = np.square(pair_margins)
    if len(pairs) == 1:
        return np.sqrt(np.repeat(pairs / 2, 2))
    inner = np.minimum(pairs[:-1], pairs[1:]) / 2
    return np.sqrt([pairs[0] - inner[0], *inner, pairs[-1] - inner[-1]])


def cumulative_margins(pair_margins: Sequence[float | None]) -> list[float | None]:
    """The margin of each visit's change since the first; None for all if a pair has none."""
    margins = [margin for margin in pair_margins if margin is not None]
    if not margins or len(margins) < len(pair_margins):
        return [None] * (len(pair_margins) + 1)
    first, *later = visit_margins(margins)
    return [0.0, *(float(np.hypot(first, own)) for own in later)]


def trend_of(
    years: Sequence[float], percents: Sequence[float], pair_margins: Sequence[float | None]
) -> Trend | None:
    """Weighted least squares of the change since the first visit; None if there is no basis."""
    margins = [margin for margin in pair_margins if margin is not None]
    if len(years) < FEWEST_VISITS or len(margins) < len(pair_margins) or not np.ptp(years):
        return None
    errors = visit_margins(margins) / NORMAL_95
    design = np.column_stack([np.ones(len(years)), years]) / errors[:, None]
    solver = np.linalg.pinv(design)
    start, slope = solver @ (percents / errors)
    fitted = start + slope * np.asarray(years)
    residuals = (percents - fitted) / errors
    # Scatter beyond the margins widens the interval; less than that does not narrow it.
    scatter = max(float(np.square(residuals).sum()) / (len(years) - 2), 1.0)
    freedom = np.maximum(1 - np.diag(design @ solver), 1e-9)
    surprise = abs(residuals) / np.sqrt(freedom)
    # Three visits all stray alike, and the middle one stands for them.
    stray = 1 if len(years) == FEWEST_VISITS else int(surprise.argmax())
    return Trend(
        float(slope),
        float(NORMAL_95 * np.sqrt(scatter * np.square(solver[1]).sum())),
        tuple(fitted.tolist()),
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
