"""What the scanner did to the head's size and shape between visits, as the skull shows it.

The vault alone cannot fix a stretch along each axis, or a bend inside it. So the brain's
alignment proposes those, and the skull gives their common size and says how much of the bend it
shares. What it does not share is the brain's own change.
"""

from dataclasses import dataclass

import numpy as np

from MSAtrophyLib.change.halfway.alignment import SIMILARITY, Lighting, Smoothed, refine, shared
from MSAtrophyLib.change.halfway.space import Halfway, Warp
from QEntropyCommon.geometry import apply_matrix

FEWEST_POINTS = 1000
LIGHTING = Lighting(gain_degree=3)
# Scanners drift by a few parts in a thousand; beyond this the fit has followed something else.
LARGEST_SCALE_CHANGE = 0.03
# One person's skull and scalp correlate far better than this once aligned.
LEAST_SKULL_LIKENESS = 0.8
# Lying elsewhere in imperfect gradients bends a head by the first; the gradients by the second.
BEND_DEGREES = (2, 3)
# The prior spread of the skull's share in a bend. It is far below 1 because neighbouring points
# do not err independently, as the fit takes them to.
EXPECTED_SHARE = 0.05


@dataclass(frozen=True)
class Scanner:
    """Changes of volume are relative, not in percent."""

    log_volume_ratio: float
    """Of its stretch, apart from the bend."""
    bend: Warp
    error: float
    """The standard error of the change in the brain's volume that it accounts for."""
    bend_effect: float
    """How far allowing for the bend moved that change."""

    @property
    def scale(self) -> float:
        return float(np.exp(self.log_volume_ratio / 3))


def scanner_of(
    scans: tuple[Smoothed, Smoothed],
    brain: Halfway,
    warp: Warp,
    brain_points: np.ndarray,
    skull_points: np.ndarray,
) -> Scanner | None:
    """None if the scans have no skull in common."""
    points = shared(scans, brain, skull_points)
    if len(points) < FEWEST_POINTS:
        return None
    bends = [warp.of_degree(degree) for degree in BEND_DEGREES]
    patterns = np.array([bend.at(points).T for bend in bends])
    fit = refine(
        scans,
        brain,
        points,
        SIMILARITY,
        patterns,
        lighting=LIGHTING,
        expected_amount=EXPECTED_SHARE,
    )
    even = fit.halfway.log_volume_ratio
    if not fit.likeness >= LEAST_SKULL_LIKENESS or abs(even) > 3 * LARGEST_SCALE_CHANGE:
        return None
    # On the vault, each bend looks partly like a change of size.
    motions = np.array([apply_matrix(one, points).T.ravel() for one in SIMILARITY])
    as_size = 3 * np.linalg.solve(motions @ motions.T, motions @ patterns.reshape(2, -1).T)[-1]
    inside = np.array([bend.swelling(brain_points) for bend in bends])
    shares = fit.amounts.clip(0, 1)
    effects = np.array([*np.trace(SIMILARITY, axis1=1, axis2=2), *inside])
    return Scanner(
        float(even + (fit.amounts - shares) @ as_size),
        Warp(warp.polynomials, np.tensordot(shares, [bend.amounts_mm for bend in bends], 1)),
        float(np.sqrt(effects @ fit.covariance @ effects)),
        float(shares @ (inside - as_size)),
    )
