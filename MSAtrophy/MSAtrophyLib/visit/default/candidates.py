"""Bright islands on the FLAIR that white matter surrounds.

Cortex is as bright as a faint lesion, but at any threshold its bright parts border on more
cortex. A lesion borders on white matter at some threshold, even if it touches the cortex.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.summary import TOUCHING
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.parallel import in_parallel

# Threshold, in SDs above grey matter -> the share of an island's border that must be white
# matter. Little cortex is very bright, so the higher thresholds need less.
WHITE_BORDER = {0.0: 0.75, 1.0: 0.7, 2.0: 0.65, 3.5: 0.55, 6.0: 0.45}
# The T1 takes the halo of a confluent lesion for grey matter, so an island this large and bright
# needs less white matter, if it borders on a ventricle and stays clear of the brain's surface.
CONFLUENT_ML, CONFLUENT_SD = 1.0, 2.0
CONFLUENT_WHITE_BORDER, CONFLUENT_RIM_BORDER, CONFLUENT_CORTEX_SHARE = 0.25, 0.03, 0.25
# The choroid plexus borders mostly on the ventricle; a lesion does so on one side only.
MOST_RIM_BORDER = 0.6


@dataclass(frozen=True)
class Surroundings:
    white: np.ndarray
    rim: np.ndarray
    """The ventricles with their lining, which neither hold an island nor count against one."""
    cortex: np.ndarray
    """The layer next to the peripheral CSF."""
    voxel_ml: float


def islands(scores: np.ndarray, cores: np.ndarray, around: Surroundings) -> np.ndarray:
    """The islands that hold some of `cores`; `scores` is in SDs above grey matter."""
    found = in_parallel(lambda level: _islands_at(level, scores, cores, around), WHITE_BORDER)
    return np.logical_or.reduce(found)


def _islands_at(
    level: float, scores: np.ndarray, cores: np.ndarray, around: Surroundings
) -> np.ndarray:
    bright = (scores > level) & ~around.rim
    numbers, count = ndimage.label(bright, TOUCHING)
    nearest = neighbour_maximum(numbers, 2)
    border = (nearest > 0) & ~bright

    def tally(owners: np.ndarray) -> np.ndarray:
        return np.bincount(owners, minlength=count + 1)

    whole, on_rim = tally(nearest[border]), tally(nearest[border & around.rim])
    on_white = tally(nearest[border & around.white & ~around.rim])
    members = numbers[bright]
    size = tally(members)
    confluent = (size * around.voxel_ml > CONFLUENT_ML) & (level >= CONFLUENT_SD)
    confluent &= on_rim > CONFLUENT_RIM_BORDER * whole
    confluent &= tally(numbers[bright & around.cortex]) < CONFLUENT_CORTEX_SHARE * size
    needed = np.where(confluent, CONFLUENT_WHITE_BORDER, WHITE_BORDER[level])
    kept = (on_white > needed * (whole - on_rim)) & (on_rim <= MOST_RIM_BORDER * whole)
    bright[bright] = (kept & (tally(numbers[cores & bright]) > 0))[members]
    return bright
