"""Where a scan is sampled. Points lie off the voxel grid, which would otherwise attract it."""

import numpy as np
from scipy import ndimage

from TsallisRegistrationLib.images.scan import Scan
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.transforms.rigid import mapped

# The head's outline is information only if the air beside it is sampled too.
AIR_VOXELS, WIDE_AIR_VOXELS = 2, 6
# Steps of the R3 sequence (inverse powers of the root of x⁴ = x + 1), which fills a cube evenly.
EVEN_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)[:, None]


def _allowed(scan: Scan, grid: Volume, pose: np.ndarray) -> np.ndarray:
    """The voxels of `grid` that `pose` carries into the scan and its mask, or next to them."""
    centres = np.indices(grid.values.shape, np.float32).reshape(3, -1)
    allowed = scan.allows(mapped(pose @ grid.to_world, centres))
    return ndimage.maximum_filter(allowed.reshape(grid.values.shape), 3)


def _drawn(scan: Scan, region: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` allowed points (3 × N, mm), spread evenly over coarse voxels."""
    if scan.mask is not None:
        region = region & _allowed(scan, scan.coarse, np.eye(4))
    voxels = np.array(np.nonzero(region), np.float32)
    if not voxels.size:
        return voxels
    numbers = np.arange(count) + 0.5
    chosen = voxels.take((numbers * (voxels.shape[1] / count)).astype(np.intp), axis=1)
    jitter = EVEN_STEPS * numbers
    chosen += jitter - np.floor(jitter) - 0.5
    points_mm = mapped(scan.coarse.to_world, chosen)
    return points_mm.compress(scan.allows(points_mm), axis=1)


def in_head(scan: Scan, count: int) -> np.ndarray:
    return _drawn(scan, scan.head, count)


def over_head(scan: Scan, count: int) -> np.ndarray:
    """Points spread evenly over the head and the air next to it."""
    return _drawn(scan, ndimage.maximum_filter(scan.head, 2 * AIR_VOXELS + 1), count)


def in_overlap(scan: Scan, count: int, other: Scan, pose: np.ndarray) -> np.ndarray:
    """Points spread evenly over the head and a wide rim of air, where the other scan has them.

    Favouring edges is worse on real scans: the steepest is the scalp's fat, which MR displaces.
    """
    region = ndimage.maximum_filter(scan.head, 2 * WIDE_AIR_VOXELS + 1)
    return _drawn(scan, region & _allowed(other, scan.coarse, pose), count)
