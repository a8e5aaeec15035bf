"""The network's mean answer over several views of a scan.

Its answer varies a little with where its coarse voxels fall, and with left and right.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from QEntropyCommon.imaging.morphology import Slices, bounding_box
from QEntropyCommon.network import unet
from QEntropyCommon.system.parallel import in_parallel
from QEntropySegmentationLib.anatomy import network
from QEntropySegmentationLib.anatomy.parts import OUTPUTS, RIGHT_CHANNEL, Part

# A view shows at least this many voxels round its box, less its shift.
CONTEXT = 5
# More would leave the processor's cache; with fewer, threads queue for the GIL.
VOXELS_AT_ONCE = 8000


class View(NamedTuple):
    shift: tuple[int, int, int]
    step: int
    """Along the last axis: −1 to mirror."""


def mean_outputs(
    scan: np.ndarray,
    box: Slices,
    weights: unet.Weights,
    views: Sequence[View],
    wanted: np.ndarray | None = None,
) -> np.ndarray:
    """The parts' shares in the voxels `box`, and then the other logits, along a first axis.

    In each slab, what lies beyond the rectangle round the `wanted` voxels is taken as outside.
    """
    starts, shape = np.array([side.start for side in box]), np.array(scan[box].shape)
    size = shape + 2 * CONTEXT
    size += -size % unet.SIDE_MULTIPLE
    needed = np.ones(shape, bool) if wanted is None else wanted
    padded = np.pad(scan, margin := int((size - shape).max()))

    def seen(view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        before = (size - shape) // 2 + view.shift
        first = starts + margin - before
        own = padded[tuple(map(slice, first, first + size))][..., :: view.step, None].copy()
        if view.step < 0:
            before[2] = size[2] - shape[2] - before[2]
        return own, unet.features_of(own, weights), before

    totals, looks = np.zeros((OUTPUTS, *shape), np.float32), in_parallel(seen, views)
    thickness = max(VOXELS_AT_ONCE // needed[0].size, 1)

    def fill(k: int) -> None:
        slab = slice(k, min(k + thickness, len(needed)))
        for view, (own, features, before) in zip(views, looks, strict=True):
            part = (slab, *bounding_box(needed[slab, :, :: view.step])[1:])
            pairs = zip(part, before.tolist(), strict=True)
            on_view = [slice(side.start + by, side.stop + by) for side, by in pairs]
            logits = unet.logits_in(own, features, on_view, weights)
            network.to_shares(logits[:RIGHT_CHANNEL])
            # In the mirror, the sides are exchanged.
            logits[RIGHT_CHANNEL] *= view.step
            totals[..., :: view.step][(slice(None), *part)] += logits
        totals[:, slab] /= len(views)
        totals[Part.OUTSIDE, slab] += ~totals[:RIGHT_CHANNEL, slab].any(axis=0)

    in_parallel(fill, range(0, len(needed), thickness))
    return totals
