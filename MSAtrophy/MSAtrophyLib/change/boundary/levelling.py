"""Brings two T1s that differ much in contrast or sharpness to one of each.

`match` corrects a small difference to first order. In a large one, contrast and blur pass for each
other and mislead the alignment too, so it is first taken out of the scans themselves.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from MSAtrophyLib.change.boundary.matching import Matched, match
from MSAtrophyLib.change.halfway.overlap import Overlap
from QEntropyCommon.system.parallel import in_parallel

# Under these, which real rescans stay within, first order is enough.
SLIGHT_CONTRAST_GAP, SLIGHT_BLUR_MM2 = 0.012, 0.12
ROUNDS = 4
# The rounds look at this middle share of the slices, less those that the filters spoil at its ends.
SLAB, FILTER_REACH = (0.3, 0.8), 5
# Noise keeps CSF above about this share of white matter's signal.
DARKEST_LEVEL = 0.02


@dataclass(frozen=True)
class Levelling:
    """What the second scan has beyond the first. Intensities are in units of white matter's."""

    levels: tuple[float, float]
    """Of CSF and grey matter, between the two."""
    gaps: np.ndarray
    """In those levels."""
    blur_mm2: np.ndarray

    def applied(self, visit: int, values: np.ndarray, spacing_mm: np.ndarray) -> np.ndarray:
        """Each takes half of the contrast, and the sharper all of the blur.

        What the levels share is taken as a curve, as a filter on the scanner makes. The rest is a
        change of the tissues themselves, which still mix in proportion at an edge.
        """
        sign, levels = 1 - 2 * visit, np.clip(self.levels, DARKEST_LEVEL, 1 - DARKEST_LEVEL)
        per_power = levels * np.log(levels)
        log_power = np.median([0, *(self.gaps / per_power)])
        curved = np.sign(values) * abs(values) ** np.float32(np.exp(sign * log_power / 2))
        shift = np.interp(curved, (*levels, 1), (*(self.gaps - log_power * per_power), 0))
        levelled = curved + (sign / 2 * shift * (values != 0)).astype(np.float32)
        for axis, variance in enumerate(sign * self.blur_mm2 / spacing_mm**2):
            if variance > 0:
                # The discrete Gaussian, whose variance is exact however small.
                reach = int(4 * np.sqrt(variance)) + 2
                kernel = special.ive(np.arange(-reach, reach + 1), variance)
                levelled = ndimage.correlate1d(levelled, kernel, axis)
        return levelled


def levelling_of(
    matched: Matched, overlap: Overlap, levels: tuple[float, float], spacing_mm: float
) -> Levelling | None:
    """That after which `match` finds nothing, by Broyden's method; None if it found little."""
    if matched.contrast_gap < SLIGHT_CONTRAST_GAP and matched.blur_gap_mm2 < SLIGHT_BLUR_MM2:
        return None
    units = np.repeat((SLIGHT_CONTRAST_GAP, SLIGHT_BLUR_MM2), (2, 3))
    occupied = np.flatnonzero(overlap.interior.any(axis=(1, 2)))
    slab = slice(*np.quantile(occupied, SLAB).astype(int))
    inside = overlap.interior[slab].copy()
    inside[:FILTER_REACH] = inside[-FILTER_REACH:] = False

    def levelling(amounts: np.ndarray) -> Levelling:
        return Levelling(levels, *np.split(amounts * units, [2]))

    def left_in(found: Matched) -> np.ndarray:
        return np.append(found.level_gaps, found.blur_mm2) / units

    def left_after(trial: Levelling) -> np.ndarray:
        size_mm = np.full(3, spacing_mm)
        first, second = in_parallel(
            lambda n: trial.applied(n, overlap.scans[n][slab], size_mm), range(2)
        )
        return left_in(match(first, second, inside, levels, spacing_mm))

    amounts, left, inverse = np.zeros(5), left_in(matched), np.eye(5)
    best = np.linalg.norm(left), amounts
    for _ in range(ROUNDS):
        step = inverse @ left
        amounts, before, left = amounts + step, left, left_after(levelling(amounts + step))
        gained = before - left
        inverse += np.outer(step - inverse @ gained, gained) / (gained @ gained + 1e-12)
        best = min(best, (np.linalg.norm(left), amounts), key=lambda pair: pair[0])
    return levelling(best[1])
