"""A first, coarse look at a head, which tells where to outline and how the scan is shaded.

The network's edge moves by a twentieth of a millimetre with a coil's shading, which is several
millilitres of cavity. So it outlines a scan from which the shading has been taken.
"""

import numpy as np
from scipy import ndimage

from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import largest_parts
from QEntropyCommon.imaging.shading import shading_of
from QEntropyCommon.network import unet
from QEntropyCommon.system.parallel import in_parallel
from QEntropySegmentationLib.anatomy import network
from QEntropySegmentationLib.anatomy.parts import GREY, PURE_SHARE, RIGHT_CHANNEL, WHITE, Part

# It asks at every other voxel. Outlines are then drawn only within this many of those.
STEP, MARGIN = 2, 2


def glanced(scan: np.ndarray, contrast: str) -> tuple[np.ndarray, np.ndarray]:
    """The scan without its shading, and the voxels near its cavity.

    Those are never the scan's outermost voxels, and all the others if no cavity is found.
    """
    weights, every = network.weights_for(contrast), slice(1, -1, STEP)
    features = unet.features_of(scan[..., None], weights)

    def plane(k: int) -> np.ndarray:
        found = unet.logits_in(scan[..., None], features, (slice(k, k + 1), every, every), weights)
        network.to_shares(found[:RIGHT_CHANNEL])
        return found

    shares = np.concatenate(in_parallel(plane, range(len(scan))[every]), axis=1)
    cavity = largest_parts(shares[Part.OUTSIDE] < 0.5)
    near = ndimage.maximum_filter(cavity | ~cavity.any(), 2 * MARGIN + 1)
    for axis in range(3):
        near = near.repeat(STEP, axis)
    white, grey = (cavity & (shares[list(parts)].sum(0) > PURE_SHARE) for parts in (WHITE, GREY))
    return _levelled(scan, white, grey, contrast), np.pad(near, 1)


def _levelled(scan: np.ndarray, white: np.ndarray, grey: np.ndarray, contrast: str) -> np.ndarray:
    values = scan[(slice(1, -1, STEP),) * 3]
    fine = Grid(scan.shape, np.full(3, network.VOXEL_MM), np.zeros(3))
    sparse = Grid(values.shape, STEP * fine.spacing_mm, fine.spacing_mm)
    gain = shading_of(values, (white, grey), sparse.spacing_mm)
    if not white.any() or (level := np.median(values[white] / gain[white])) <= 0:
        return scan
    gain *= level / network.WHITE_LEVELS[contrast]
    return np.minimum(scan / regrid(gain, sparse, fine), network.CEILING)
