"""From the network's log odds to the lesions that count, and the candidates that do not."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import TOUCHING, neighbour_maximum, widened

# Each unit by which `lesion_threshold_sd` lies under its default adds this to all log odds.
LOG_ODDS_PER_SD = 0.5
# A logistic fit of whether experts marked a patch, on its highest log odds, in left-out patients:
# the odds are even at 1.4 in one hospital's and at 0.4 in another's.
EVEN_PEAK, PEAK_SLOPE = 1.0, 1.4
# In percent. A patch under the first is a candidate, and one under the second is not listed.
LEAST_COUNTED, LEAST_LISTED = 50, 15
# Of a lesion's own height, since a small one fills no voxel of a thick slice. Cut at a half, the
# outlines of the training patients hold a seventh less than the experts'. The load is not cut.
OUTLINE_HEIGHT = 0.4


@dataclass(frozen=True)
class Found:
    """Arrays on one grid."""

    share: np.ndarray
    """Of each voxel, in the lesions that count."""
    mask: np.ndarray
    confidence: np.ndarray | None = None
    """int8: each outlined voxel's lesion's, in percent, and negative for a candidate."""

    @classmethod
    def drawn(cls, share: np.ndarray) -> "Found":
        return cls(share, share > 0.5)

    def within(self, inside: np.ndarray) -> "Found":
        confidence = None if self.confidence is None else self.confidence * inside
        return Found(self.share * inside, self.mask & inside, confidence)


def lesions_from(log_odds: np.ndarray, fine: Grid, grid: Grid, settings: MeasureSettings) -> Found:
    """Lesions are judged on the network's `fine` grid, so the voxels of `grid` do not decide."""
    shift = LOG_ODDS_PER_SD * (MeasureSettings.lesion_threshold_sd - settings.lesion_threshold_sd)
    numbers, _ = ndimage.label(log_odds > -shift, TOUCHING)
    share, confidence = np.zeros(grid.shape, np.float32), np.zeros(grid.shape, np.int8)
    for number, tight in enumerate(ndimage.find_objects(numbers), 1):
        near = widened(tight, 2, numbers.shape)
        own, odds = numbers[near] == number, log_odds[near] + shift
        # The soft edge is a voxel wide, and goes to the highest number beside it.
        part = special.expit(odds) * (
            own | (numbers[near] == 0) & (neighbour_maximum(numbers[near], 2) == number)
        )
        percent = round(100 * special.expit(PEAK_SLOPE * (float(odds[own].max()) - EVEN_PEAK)))
        volume_ml = own.sum() * fine.spacing_mm.prod() / 1000
        at = grid.covering(fine.cropped(near), 1)
        if percent < LEAST_LISTED or volume_ml < settings.smallest_lesion_ml or not share[at].size:
            continue
        part = regrid(part, fine.cropped(near), grid.cropped(at))
        outlined = part > OUTLINE_HEIGHT * part.max()
        if percent >= LEAST_COUNTED:
            share[at] += part
            np.maximum(confidence[at], percent, out=confidence[at], where=outlined)
        else:
            confidence[at][outlined & (confidence[at] == 0)] = -percent
    return Found(np.minimum(share, 1, out=share), confidence > 0, confidence)
