"""Morphology by whole voxels of an isotropic grid.

Shifted slices do a step in a millisecond, where scipy's and ITK's filters take a hundred.
"""

import numpy as np
from scipy import ndimage

from QEntropyCommon.system.parallel import by_slabs

Slices = tuple[slice, ...]
# Steps over faces (0), edges (1) and corners (2), in the mixture that best resembles a ball.
BALL_STEPS = (0, 1, 0, 2, 0)
# For labelling: voxels that share a face, an edge or a corner are one patch.
TOUCHING = np.ones((3, 3, 3), bool)


def _spread(source: np.ndarray, target: np.ndarray, axis: int) -> np.ndarray:
    """Raises `target`, which is contiguous, to the two neighbours in `source` along `axis`."""
    # One long shift is several times faster than many short rows; what wraps round is undone.
    step = int(np.prod(target.shape[axis + 1 :]))
    flat_source, flat_target, ends = source.ravel(), target.ravel(), np.moveaxis(target, axis, 0)
    ahead, behind = slice(step, None), slice(-step)
    for end, into, out_of in ((0, ahead, behind), (-1, behind, ahead)):
        kept = ends[end].copy()
        np.maximum(flat_target[into], flat_source[out_of], out=flat_target[into])
        ends[end] = kept
    return target


def _along(values: np.ndarray, axis: int) -> np.ndarray:
    return _spread(values, values.copy(), axis)


def neighbour_maximum(values: np.ndarray, reach: int = 0) -> np.ndarray:
    """The maximum over a voxel and its 6, 18 or 26 neighbours, for a `reach` of 0, 1 or 2."""
    if reach == 0:
        result = values.copy()
        for axis in range(3):
            _spread(values, result, axis)
        return result
    line = _along(values, 0)
    plane = _along(line, 1)
    if reach == 2:
        return _along(plane, 2)
    cross = _spread(values, line, 1)
    return _spread(cross, plane, 2)


def dilated(mask: np.ndarray, steps: int, within: np.ndarray | None = None) -> np.ndarray:
    """`mask` grown by about `steps` voxels; only along paths through `within`, if given."""
    for step in range(steps):
        grown = neighbour_maximum(mask, BALL_STEPS[step % len(BALL_STEPS)])
        mask = grown if within is None else mask | (grown & within)
    return mask


def eroded(mask: np.ndarray, steps: int) -> np.ndarray:
    """The edge of the array does not erode."""
    return ~dilated(~mask, steps)


def closed(mask: np.ndarray, steps: int) -> np.ndarray:
    """Padded, so that a mask near the edge of the array does not stick to it."""
    inner = (slice(steps, -steps),) * mask.ndim
    return eroded(dilated(np.pad(mask, steps), steps), steps)[inner]


def largest_parts(mask: np.ndarray, share: float = 1.0) -> np.ndarray:
    """The connected parts that have at least `share` of the largest one's size."""
    parts, count = ndimage.label(mask)
    if count < 2:
        return mask
    members = parts[mask]
    sizes = np.bincount(members)
    kept = np.zeros_like(mask)
    kept[mask] = (sizes >= share * sizes.max())[members]
    return kept


def filled(mask: np.ndarray) -> np.ndarray:
    """`mask` with its cavities, including those that only the top or bottom slice opens."""
    outside = ~np.pad(mask, ((0, 0), (1, 1), (1, 1)))
    parts, _ = ndimage.label(outside)
    return (parts != parts[0, 0, 0])[:, 1:-1, 1:-1]


def bounding_box(mask: np.ndarray, margins: int | np.ndarray = 0) -> Slices:
    """The box round a mask, with `margins` voxels more along each axis; all of it if empty."""
    box, shadow = [], np.asarray(mask.any(axis=0))
    lines = mask.any(axis=(1, 2)), shadow.any(axis=1), shadow.any(axis=0)
    for occupied, margin in zip(lines, np.broadcast_to(margins, 3), strict=True):
        found = np.flatnonzero(occupied | ~occupied.any())
        stop = min(found[-1] + 1 + margin, occupied.size)
        box.append(slice(int(max(found[0] - margin, 0)), int(stop)))
    return tuple(box)


def widened(box: Slices, margins: int | np.ndarray, shape: tuple[int, ...]) -> Slices:
    """`box` with `margins` voxels more along each axis, as far as an array of `shape` reaches."""
    sides = zip(box, np.broadcast_to(margins, 3).tolist(), shape, strict=True)
    return tuple(slice(max(at.start - by, 0), min(at.stop + by, end)) for at, by, end in sides)


def blurred(values: np.ndarray, passes: int | np.ndarray = 1) -> np.ndarray:
    """The binomial filter (1, 2, 1) / 4 along each axis: a variance of half a voxel² a pass."""
    each = np.broadcast_to(passes, values.ndim)
    return by_slabs(lambda slab: _binomial(slab, each), values, halo=int(each[0]))


def _binomial(values: np.ndarray, passes: np.ndarray) -> np.ndarray:
    result = values.astype(np.float32, order="C")
    flat = result.ravel()
    for axis in np.repeat(range(values.ndim), passes):
        along = np.moveaxis(result, axis, 0)
        if len(along) > 1:
            ends = [2 * along[end] + (along[end] + along[near]) for end, near in ((0, 1), (-1, -2))]
            # As in `_spread`, the ends are put right after one long shift.
            step = int(np.prod(result.shape[axis + 1 :]))
            pairs = flat[step:] + flat[:-step]
            np.add(pairs[step:], pairs[:-step], out=flat[step:-step])
            along[0], along[-1] = ends
            result *= 0.25
    return result
