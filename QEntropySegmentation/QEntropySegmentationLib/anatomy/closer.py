"""A second look at the ventricles and the deep nuclei, whose small volumes must repeat closely.

The network is asked again, in more views, on the corrected scan with its lesions filled.
"""

from dataclasses import replace

import numpy as np

from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import blurred, bounding_box, largest_parts
from QEntropyCommon.network import unet
from QEntropySegmentationLib.anatomy import network
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import NUCLEI, RIGHT_CHANNEL, VENTRICLES, Part
from QEntropySegmentationLib.anatomy.views import CONTEXT, View, mean_outputs

VIEWS = (View((-1, -1, -1), 1), View((0, 0, 0), -1), View((0, 1, 2), 1), View((1, 2, -1), -1))
# The new answer fades out over this many voxels round the deep parts.
FADE = 3
# Pieces smaller than this share of the largest, such as a lone occipital horn, are left as found.
SMALLEST_PIECE = 0.05
# A lesion is filled from the tissue round it: what has this share of white matter's signal,
# averaged by this many passes. Where less than the least weight is near, white matter takes over.
DARKEST_TISSUE, FILL_PASSES, LEAST_WEIGHT = 0.5, 4, 0.01


def looked_closer(anatomy: Anatomy, t1: np.ndarray, lesion: np.ndarray, grid: Grid) -> Anatomy:
    """`t1` is free of shading, with white matter at 1; `lesion` is each voxel's share of one."""
    deep = anatomy.share((*VENTRICLES, *NUCLEI, Part.VENTRAL_DIENCEPHALON)) > 0.5
    if anatomy.turned or not deep.any():
        return anatomy
    if lesion.any():
        t1 = _filled(t1, lesion, grid, anatomy.grid)
    part = bounding_box(largest_parts(deep, SMALLEST_PIECE), FADE)
    shape, margin = deep[part].shape, CONTEXT + unet.SIDE_MULTIPLE
    round_it = anatomy.grid.cropped(
        tuple(slice(at.start - margin, at.stop + margin) for at in part)
    )
    scan = np.clip(regrid(t1, grid, round_it), 0, network.CEILING)
    mean = mean_outputs(
        scan, tuple(slice(margin, margin + n) for n in shape), network.weights_for("T1"), VIEWS
    )
    k, j, i = (
        np.minimum(np.minimum(at + 1, at[::-1] + 1) / FADE, 1) for at in map(np.arange, shape)
    )
    fade = (k[:, None, None] * j[:, None] * i).astype(np.float32)
    shares = anatomy.shares.copy()
    inner = shares[(slice(None), *part)]
    inner += fade * (mean[:RIGHT_CHANNEL] - inner)
    return replace(anatomy, shares=shares)


def _filled(t1: np.ndarray, lesion: np.ndarray, grid: Grid, coarse: Grid) -> np.ndarray:
    healthy = (t1 > DARKEST_TISSUE) & (lesion == 0)
    total, weight = (
        blurred(regrid(values, grid, coarse), FILL_PASSES) + np.float32(LEAST_WEIGHT)
        for values in (t1 * healthy, healthy)
    )
    return t1 + lesion * (regrid(total / weight, coarse, grid) - t1).clip(0)
