"""What a contrast agent brightens: first the choroid plexus, and the vessels in the sulci."""

import numpy as np

from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import bounding_box
from QEntropyCommon.imaging.reach import within
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import GREY, Part

# Arteries can be bright without it, but nothing in a ventricle outshines white matter by this.
PLEXUS_OVER_WHITE, NOISE_SD = 0.1, 2.0
VENTRICLE_SHARE = 0.3
# Enhanced scans show two to three times this much, and plain ones half of it at most.
LARGEST_PLAIN_ML = 0.07
# Cortex never outshines white matter by this. A vessel that does brightens its neighbours too.
VESSEL_OVER_WHITE, VESSEL_HALO_MM, SURFACE_SHARE = 0.06, 1.2, 0.7


def is_enhanced(values: np.ndarray, white: float, noise: float, anatomy: Anatomy, box: Box) -> bool:
    """`values` are corrected for shading, and `white` is white matter's level in them."""
    share = anatomy.share([Part.LATERAL_VENTRICLE])
    part = box.grid.covering(anatomy.grid.cropped(bounding_box(share > VENTRICLE_SHARE, 1)))
    if not values[part].size:
        return False
    ventricles = regrid(share, anatomy.grid, box.grid.cropped(part)) > VENTRICLE_SHARE
    limit = white + max(PLEXUS_OVER_WHITE * white, NOISE_SD * noise)
    return bool((values[part][ventricles] > limit).sum() * box.voxel_ml > LARGEST_PLAIN_ML)


def vessels(values: np.ndarray, white: float, anatomy: Anatomy, box: Box) -> np.ndarray:
    """The enhancing vessels and membranes on the brain's surface, which would pass for tissue."""
    surface = anatomy.share((Part.OUTSIDE, Part.OUTER_CSF, *GREY), box.grid) > SURFACE_SHARE
    bright = surface & (values > (1 + VESSEL_OVER_WHITE) * white)
    return surface & within(bright, VESSEL_HALO_MM, box.spacing_mm)
