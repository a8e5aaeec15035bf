"""A second look at the ventricles and the deep nuclei, whose small volumes must repeat closely.

The network's answer varies a little with shading and with where its coarse voxels fall. So it
is asked again on the corrected scan, with its lesions filled, shifted and mirrored, and the
answers are averaged.
"""

from dataclasses import replace

import numpy as np

from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import blurred, bounding_box, largest_parts
from QEntropyCommon.network import unet
from QEntropySegmentationLib.anatomy import network
from QEntropySegmentationLib.anatomy.outline import Anatomy, add_outputs
from QEntropySegmentationLib.anatomy.parts import NUCLEI, OUTPUTS, RIGHT_CHANNEL, VENTRICLES, Part

# The shift in voxels along each axis, and the step along the last, which is −1 to mirror.
VIEWS = (((0, 0, 0), 1), ((1, 1, 1), -1), ((1, 2, 3), 1), ((2, 3, 0), -1))
# In voxels round the deep parts: where the new answer fades out, and the context that it needs.
FADE, CONTEXT = 3, 5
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
    starts, shape = np.array([side.start for side in part]), np.array(deep[part].shape)
    size = shape + 2 * CONTEXT
    size += -size % unet.SIDE_MULTIPLE
    total = np.zeros((OUTPUTS, *shape), np.float32)
    weights = network.weights_for("T1")
    for shift, step in VIEWS:
        before = (size - shape) // 2 + shift - 1
        view = anatomy.grid.cropped(tuple(map(slice, starts - before, starts - before + size)))
        scan = np.clip(regrid(t1, grid, view), 0, network.CEILING)[..., ::step].copy()
        if step < 0:
            before[2] = size[2] - shape[2] - before[2]
        features = unet.features_of(scan[..., None], weights)
        box = tuple(map(slice, before, before + shape))
        add_outputs(total[..., ::step], scan, features, box, weights)
    k, j, i = (
        np.minimum(np.minimum(at + 1, at[::-1] + 1) / FADE, 1) for at in map(np.arange, shape)
    )
    fade = (k[:, None, None] * j[:, None] * i).astype(np.float32)
    shares = anatomy.shares.copy()
    inner = shares[(slice(None), *part)]
    inner += fade * (total[:RIGHT_CHANNEL] / len(VIEWS) - inner)
    return replace(anatomy, shares=shares)


def _filled(t1: np.ndarray, lesion: np.ndarray, grid: Grid, coarse: Grid) -> np.ndarray:
    healthy = (t1 > DARKEST_TISSUE) & (lesion == 0)
    total, weight = (
        blurred(regrid(values, grid, coarse), FILL_PASSES) + np.float32(LEAST_WEIGHT)
        for values in (t1 * healthy, healthy)
    )
    return t1 + lesion * (regrid(total / weight, coarse, grid) - t1).clip(0)
