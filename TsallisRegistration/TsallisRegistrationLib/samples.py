"""Where a scan is sampled. Points lie off the voxel grid, which would otherwise attract it."""

import numpy as np
from scipy import ndimage

from .rigid import mapped
from .scan import Scan
from .volume import Volume

# The head's outline is information only if the air beside it is sampled too.
AIR_VOXELS = 2
# Steps of the R3 sequence (inverse powers of the root of x⁴ = x + 1), which fills a cube evenly.
EVEN_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)[:, None]
EDGE_POWER = 2.0
# With this much of the head in both scans, few samples are wasted outside the other one.
MOSTLY_WITHIN = 0.7


def _allowed(scan: Scan, grid: Volume, pose: np.ndarray) -> np.ndarray:
    """The voxels of `grid` that `pose` carries into the scan and its mask, or next to them."""
    centres = np.indices(grid.values.shape, np.float32).reshape(3, -1)
    allowed = scan.allows(mapped(pose @ grid.to_world, centres))
    return ndimage.maximum_filter(allowed.reshape(grid.values.shape), 3)


def _drawn(scan: Scan, grid: Volume, weights: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` allowed points (3 × N, mm), as dense in each voxel as its weight."""
    if scan.mask is not None:
        weights = weights * _allowed(scan, grid, np.eye(4))
    running = np.cumsum(weights, dtype=np.float64)
    numbers = np.arange(count) + 0.5
    cells = np.searchsorted(running, numbers * (running[-1] / count))
    jitter = EVEN_STEPS * numbers
    indices = np.array(np.unravel_index(cells, weights.shape)) + (jitter - np.floor(jitter) - 0.5)
    points_mm = mapped(grid.to_world, indices.astype(np.float32))
    return points_mm.compress(scan.allows(points_mm), axis=1)


def over_head(scan: Scan, count: int) -> np.ndarray:
    """Points spread evenly over the head and the air next to it."""
    return _drawn(scan, scan.coarse, ndimage.maximum_filter(scan.head, 2 * AIR_VOXELS + 1), count)


def on_edges(scan: Scan, count: int, other: Scan, pose: np.ndarray) -> np.ndarray:
    """Points as dense as the scan's gradient is steep: flat tissue says nothing about position."""
    steepness = np.sqrt(sum(slope**2 for slope in np.gradient(scan.middle.values)))
    weights = steepness**EDGE_POWER
    if other.mask is not None or scan.share_within(other, pose) < MOSTLY_WITHIN:
        weights *= _allowed(other, scan.middle, pose)
    return _drawn(scan, scan.middle, weights, count)
