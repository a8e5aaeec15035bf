"""Arrays on axis-aligned grids, between which resampling is one axis at a time."""

from dataclasses import dataclass

import numpy as np

from QEntropyCommon.imaging.morphology import Slices
from QEntropyCommon.system.parallel import in_parallel

LARGE_VOXEL_COUNT, SLICES_PER_TASK = 2_000_000, 8


@dataclass(frozen=True)
class Grid:
    """Voxel centres lie at `origin_mm + index · spacing_mm`. The axes run up, back and left."""

    shape: tuple[int, ...]
    spacing_mm: np.ndarray
    origin_mm: np.ndarray

    def positions(self, axis: int) -> np.ndarray:
        return self.origin_mm[axis] + self.spacing_mm[axis] * np.arange(self.shape[axis])

    def cropped(self, box: Slices) -> "Grid":
        shape = tuple(part.stop - part.start for part in box)
        shift = self.spacing_mm * [part.start for part in box]
        return Grid(shape, self.spacing_mm, self.origin_mm + shift)

    @property
    def extent_mm(self) -> np.ndarray:
        return self.spacing_mm * self.shape

    def resized(self, spacing_mm: np.ndarray) -> "Grid":
        """Voxels of another size over the same field of view."""
        shape = np.maximum(np.round(self.extent_mm / spacing_mm + 0.01), 1).astype(int)
        origin = self.origin_mm + (spacing_mm - self.spacing_mm) / 2
        return Grid(tuple(shape.tolist()), spacing_mm, origin)

    def isotropic(self, size_mm: float) -> "Grid":
        return self.resized(np.full(3, size_mm))

    def covering(self, other: "Grid", margin: int = 0) -> Slices:
        """The voxels whose centres lie in the field of view of `other`, and `margin` more."""
        low = other.origin_mm - other.spacing_mm / 2 - self.origin_mm
        ends = np.ceil(np.round(np.array([low, low + other.extent_mm]) / self.spacing_mm, 3))
        ends += [[-margin], [margin]]
        return tuple(slice(*pair) for pair in np.clip(ends, 0, self.shape).astype(int).T.tolist())

    def needed_for(self, other: "Grid") -> Slices:
        """The voxels that resampling onto `other` reads; never none."""
        pairs = zip(self.covering(other, 2), self.shape, strict=True)
        return tuple(slice(min(at.start, length - 1), max(at.stop, 1)) for at, length in pairs)


def regrid(values: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """float32: averages onto larger voxels, interpolates onto others, and extends the edges.

    The result may be a view of `values`.
    """
    part = source.needed_for(target)
    values, source = values[part], source.cropped(part)
    if np.prod(target.shape) <= LARGE_VOXEL_COUNT:
        return _regridded(values, source, target)
    result = np.empty(target.shape, np.float32)
    # Only the first axis is left for the slabs, which then stay in the processor's cache.
    planes = Grid(
        (len(values), *target.shape[1:]),
        np.append(source.spacing_mm[0], target.spacing_mm[1:]),
        np.append(source.origin_mm[0], target.origin_mm[1:]),
    )
    values = _regridded(values, source, planes)

    def fill(start: int) -> None:
        slab = result[start : start + SLICES_PER_TASK]
        part = tuple(slice(at, at + n) for at, n in zip((start, 0, 0), slab.shape, strict=True))
        slab[:] = _regridded(values, planes, target.cropped(part))

    in_parallel(fill, range(0, len(result), SLICES_PER_TASK))
    return result


def _regridded(values: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    result: np.ndarray = values.astype(np.float32, copy=False)
    # The last axis is the slowest to index, so it goes when the array is smallest.
    for axis in (2, 1, 0) if target.spacing_mm.prod() < source.spacing_mm.prod() else (0, 1, 2):
        size = source.spacing_mm[axis]
        indices = np.round((target.positions(axis) - source.origin_mm[axis]) / size, 3)
        ratio = target.spacing_mm[axis] / size
        count = max(1, int(np.ceil(ratio - 0.3)))
        offsets = ((np.arange(count) + 0.5) / count - 0.5) * ratio
        parts = [_interpolated(result, indices + offset, axis) for offset in offsets]
        result = parts[0] if count == 1 else sum(parts[1:], parts[0]) / np.float32(count)
    return result


def nearest(values: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """Each voxel of `target` takes the value of the voxel that holds its centre."""
    for axis in range(3):
        indices = (target.positions(axis) - source.origin_mm[axis]) / source.spacing_mm[axis]
        values = values.take(
            np.floor(np.round(indices, 3) + 0.5).astype(np.intp), axis, mode="clip"
        )
    return values


def regrid_mask(mask: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    return regrid(mask, source, target) >= 0.5


def _interpolated(values: np.ndarray, indices: np.ndarray, axis: int) -> np.ndarray:
    indices = np.clip(np.round(indices, 3), 0, values.shape[axis] - 1)
    if np.array_equal(indices, np.arange(values.shape[axis])):
        return values
    below = indices.astype(np.intp)
    result = values.take(below, axis)
    if (weights := (indices - below).astype(np.float32)).any():
        step = values.take(below + 1, axis, mode="clip")
        step -= result
        step *= weights.reshape([-1 if other == axis else 1 for other in range(3)])
        result += step
    return result
