"""Places that no ordinary head has: cavities, masses and voids of signal."""

from dataclasses import dataclass, replace

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.geometry import apply_matrix
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import Grid, nearest, regrid
from QEntropyCommon.imaging.morphology import blurred, bounding_box, dilated, eroded
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.anatomy.outline import Anatomy, large_places
from QEntropySegmentationLib.anatomy.parts import BRAIN
from QEntropySegmentationLib.anatomy.tissues import ramp

CODE = "unusual_anatomy"
# The network's outline of such a place falls up to this many of its voxels short.
MARGIN_VOXELS = 3
# On the way from a cavity's signal to grey matter's, noise gives way to tissue between these.
TISSUE_SHARES = (0.3, 0.7)
# No tissue of the brain has this much of white matter's signal on a T1.
BRIGHTEST_TISSUE = 1.2
# Thirds of the cavity's box, from the bottom and from the front.
HEIGHTS, DEPTHS = ("lower", "middle", "upper"), ("front", "centre", "back")


@dataclass(frozen=True)
class Unusual:
    mask: sitk.Image
    """On the anatomy's grid: 1 in the largest place, 2 in the next, and so on."""
    notice: Notice


def with_bright_places(anatomy: Anatomy, t1: np.ndarray, white: float, grid: Grid) -> Anatomy:
    """The network overlooks an enhancing mass, which the measured level of white matter shows."""
    bright = regrid(t1, grid, anatomy.grid) > BRIGHTEST_TISSUE * white
    thick = dilated(eroded(bright, 2) & (anatomy.share(BRAIN) > 0.5), 3, bright)
    return replace(anatomy, unusual=large_places(anatomy.unusual | thick))


def near_unusual(anatomy: Anatomy, grid: Grid) -> np.ndarray:
    if not anatomy.unusual.any():
        return np.zeros(grid.shape, bool)
    return nearest(dilated(anatomy.unusual, MARGIN_VOXELS), anatomy.grid, grid)


def beside_cavities(
    values: np.ndarray, levels: np.ndarray, anatomy: Anatomy, grid: Grid
) -> np.ndarray | np.float32:
    """From 0 in a place that is mostly fluid, to 1 in tissue. Such fluid has a level of its own."""
    if not anatomy.unusual.any():
        return np.float32(1)
    numbers, count = ndimage.label(anatomy.unusual)
    coarse, places = regrid(values, grid, anatomy.grid), np.arange(1, count + 1)
    is_dark = ndimage.median(coarse, numbers, places) < levels[:2].mean()
    fluid = np.isin(numbers, places[is_dark]) & (coarse < levels[1])
    total, weight = (blurred(one, 4 * MARGIN_VOXELS) for one in (coarse * fluid, fluid))
    own = regrid(total / np.maximum(weight, 1e-9), anatomy.grid, grid)
    tissue = ramp((values - own) / np.maximum(levels[1] - own, 1e-9), TISSUE_SHARES)
    return np.where(nearest(dilated(fluid, MARGIN_VOXELS), anatomy.grid, grid), tissue, 1)


def unusual_in(anatomy: Anatomy, box: Box) -> Unusual | None:
    if not anatomy.unusual.any():
        return None
    numbers, _ = ndimage.label(anatomy.unusual)
    sizes_ml = np.bincount(numbers.ravel())[1:] * anatomy.grid.spacing_mm.prod() / 1000
    mask, texts = np.zeros(numbers.shape, np.uint8), []
    for rank, index in enumerate(np.argsort(-sizes_ml), 1):
        mask[place := numbers == index + 1] = rank
        texts.append(f"{sizes_ml[index]:.0f} mL {_where(place, anatomy, box)}")
    message = (
        f"The head is unlike an ordinary one in about {' and '.join(texts)}, as with an infarct, "
        "a resection, a mass or metal. Fluid or lost signal there counts as CSF, and a mass as "
        "brain; check the picture before comparing these volumes with others."
    )
    return Unusual(box.placed(mask, anatomy.grid), Notice(CODE, message))


def _where(place: np.ndarray, anatomy: Anatomy, box: Box) -> str:
    centre = np.argwhere(place).mean(axis=0)
    height, depth, _ = (
        int(np.clip(3 * (at - side.start) / (side.stop - side.start), 0, 2))
        for at, side in zip(centre, bounding_box(anatomy.cavity > 0.5), strict=True)
    )
    # The network cannot tell the side of what is missing, but the brain's middle can.
    middle = np.average(np.arange(place.shape[2]), weights=anatomy.cavity.sum(axis=(0, 1)))
    side = "left" if centre[2] > middle else "right"
    left, back, up = apply_matrix(box.matrix_for(anatomy.grid), centre[::-1])
    return (
        f"on the {side}, at the {HEIGHTS[height]} {DEPTHS[depth]} "
        f"(R {-left:.0f}, A {-back:.0f}, S {up:.0f} mm)"
    )
