"""From the anatomy and the user's choices to the part of the scan that is classified."""

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.grids import regrid, regrid_mask
from QEntropyCommon.imaging.morphology import bounding_box, dilated, filled
from QEntropyCommon.imaging.noise import estimate_noise
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.classified import Head
from QEntropySegmentationLib.prepared import Prepared

SMALLEST_CAVITY_ML = 100
# In the network's voxels from the cavity: rough stripping leaves nothing beyond the first, and
# the scalp lies within the second.
LEFT_BY_STRIPPING, SCALP_REACH = 3, 9
# Between those, a scan with its skull has more than this share of the brain's mean signal.
LEAST_SCALP_SIGNAL = 0.12
# A stripped scan's non-zero voxels are its mask if this share of them lies near the cavity.
CLEAN_BACKGROUND_SHARE = 0.8
# The cavity's edge is moved no farther than this from the anatomy's.
MARGIN_MM = 6


def is_stripped(scan: Prepared, anatomy: Anatomy) -> bool:
    """Whether the scalp is missing round the cavity."""
    cavity = anatomy.cavity > 0.5
    shell = dilated(cavity, SCALP_REACH) & ~dilated(cavity, LEFT_BY_STRIPPING)
    if not (cavity.any() and shell.any()):
        return False
    values = regrid(scan.values, scan.box.grid, anatomy.grid) * _reached(scan, anatomy)
    return bool(values[shell].mean() < LEAST_SCALP_SIGNAL * values[cavity].mean())


def _reached(scan: Prepared, anatomy: Anatomy) -> np.ndarray:
    reached = np.zeros(anatomy.grid.shape, bool)
    reached[anatomy.grid.covering(scan.box.grid)] = True
    return reached


def head_of(
    scan: Prepared, anatomy: Anatomy, given: np.ndarray | None, stripped: bool, contrast: str
) -> Head:
    """`given` is the user's mask, on the scan's box."""
    mask, is_final, grid = given, given is not None, scan.box.grid
    if mask is None:
        if anatomy.cavity_ml < SMALLEST_CAVITY_ML:
            raise InputError(
                f"No head was found in the scan; give a {contrast}-weighted scan of a whole head."
            )
        mask = regrid_mask(anatomy.cavity, anatomy.grid, grid)
        if stripped:
            near = regrid_mask(dilated(anatomy.cavity > 0.5, LEFT_BY_STRIPPING), anatomy.grid, grid)
            if is_final := bool(near[scan.signal].mean() > CLEAN_BACKGROUND_SHARE):
                mask = filled(scan.signal & near)
    part = bounding_box(mask, np.ceil(MARGIN_MM / scan.box.spacing_mm).astype(int))
    values, mask = scan.values[part], mask[part]
    noise = estimate_noise(values, mask, scan.box.spacing_mm)
    return Head(scan.box.cropped(part), values, noise, anatomy, mask, is_final, given is not None)
