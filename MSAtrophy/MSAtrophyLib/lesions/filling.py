"""A T1 whose lesions look like the tissue that they replaced, for other programs to segment."""

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.regions.outlines import CEREBRUM
from MSAtrophyLib.visit.regions.table import numbers_of
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, view, voxels
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.tissues import LESION

# A voxel with this share of lesion is visibly darker.
LEAST_SHARE = 0.15
NEEDS_LESIONS = (
    "Filling needs the default method, a T1, and a FLAIR or a lesion mask; give them, or leave it "
    "out."
)


def check_fillable(method: str, *, has_lesions: bool) -> None:
    if method == "paper" or not has_lesions:
        raise InputError(NEEDS_LESIONS)


def filled_t1(result: Measurement) -> sitk.Image:
    """Lesions take white matter's level, or a deep structure's own, with shading and noise.

    Every other voxel keeps its value.
    """
    t1, regions = result.segmentation, result.structures
    if t1 is None or regions is None or result.lesions is None:
        raise InputError(NEEDS_LESIONS)
    box, shares = t1.box, result.fractions
    share = shares.on(box, "lesion")
    numbers = shares.box.moved(regions.numbers, box)
    lesion = (share > LEAST_SHARE) & (numbers > 0) | (box.take_labels(result.labels) == LESION)
    healthy, levels = ~neighbour_maximum(lesion), np.full(256, t1.tissue_means["wm"], np.float32)
    for number in set(np.unique(numbers[lesion])) - {0, *numbers_of(*CEREBRUM)}:
        if (rest := t1.found.values[healthy & (numbers == number)]).size:
            levels[number] = np.median(rest)
    level, where = box.put(levels[numbers] * t1.found.gain), box.put(lesion)
    values, filled = voxels(t1.scan.original), view(where) > 0
    noise = np.random.default_rng(0).normal(t1.scan.air, t1.noise, filled.sum())
    values[filled] = view(level)[filled] + noise
    return like(values, t1.scan.original)
