"""What the anatomy tells a classifier of intensities."""

import numpy as np

from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import bounding_box
from QEntropyCommon.imaging.shading import shading_of
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import CENTRAL_VENTRICLES, GREY, PURE_SHARE, WHITE, Part

# Between these shares of white matter, a voxel as dark as cortex passes to dark white matter.
WHITE_SHARES = (0.8, 0.95)
# Fluid where the network expects less than this share of any is a black hole or a vessel's space.
STRAY_FLUID, CENTRAL_SHARES = 0.05, (0.3, 0.7)


def ramp(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """From 0 at the first limit to 1 at the second."""
    result = values - np.float32(limits[0])
    result /= np.float32(limits[1] - limits[0])
    return np.clip(result, 0, 1, out=result)


def surely_white(anatomy: Anatomy, grid: Grid) -> np.ndarray:
    """From 0 to 1: where no grey matter lies, so that what is as dark is a lesion or its halo."""
    return ramp(anatomy.share([Part.WHITE_MATTER], grid), WHITE_SHARES)


def central_share(anatomy: Anatomy, grid: Grid) -> np.ndarray:
    """How much of any CSF in each voxel belongs to the lateral and third ventricles."""
    near = bounding_box(anatomy.share(CENTRAL_VENTRICLES) > CENTRAL_SHARES[0] * STRAY_FLUID, 1)
    part, result = grid.covering(anatomy.grid.cropped(near)), np.zeros(grid.shape, np.float32)
    if result[part].size:
        central = anatomy.share(CENTRAL_VENTRICLES, inner := grid.cropped(part))
        other = anatomy.share((Part.OUTER_CSF, Part.FOURTH_VENTRICLE, Part.OUTSIDE), inner)
        result[part] = ramp(central / (central + other + np.float32(STRAY_FLUID)), CENTRAL_SHARES)
    return result


def first_shading(
    t1: np.ndarray, anatomy: Anatomy, box: Box, damaged: np.ndarray | None = None
) -> np.ndarray:
    """The gain that makes the anatomy's white matter and cortex each uniform, on `box`."""
    pure = [anatomy.share(parts) > PURE_SHARE for parts in (WHITE, GREY)]
    if damaged is not None and damaged.any():
        healthy = regrid(damaged, box.grid, anatomy.grid) == 0
        pure = [tissue & healthy for tissue in pure]
    gain = shading_of(regrid(t1, box.grid, anatomy.grid), pure, anatomy.grid.spacing_mm)
    return regrid(gain, anatomy.grid, box.grid)
