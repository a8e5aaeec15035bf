"""Arrays on axis-aligned grids, between which resampling is one axis at a time."""

from dataclasses import dataclass

import numpy as np

from QEntropySegmentationLib.morphology import Box


@dataclass(frozen=True)
class Grid:
    """Voxel centres lie at `origin_mm + index · spacing_mm`. The axes run up, back and left."""

    shape: tuple[int, ...]
    spacing_mm: np.ndarray
    origin_mm: np.ndarray

    def positions(self, axis: int) -> np.ndarray:
        return self.origin_mm[axis] + self.spacing_mm[axis] * np.arange(self.shape[axis])

    def cropped(self, box: Box) -> "Grid":
        shape = tuple(part.stop - part.start for part in box)
        shift = self.spacing_mm * [part.start for part in box]
        return Grid(shape, self.spacing_mm, self.origin_mm + shift)

    def isotropic(self, size_mm: float) -> "Grid":
        """Cubic voxels over the same field of view."""
        extent = self.spacing_mm * self.shape
        shape = np.maximum(np.round(extent / size_mm + 0.01), 1).astype(int)
        origin = self.origin_mm + (size_mm - self.spacing_mm) / 2
        return Grid(tuple(shape.tolist()), np.full(3, size_mm), origin)


def regrid(values: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """float32: averages onto larger voxels, interpolates onto others, and extends the edges.

    The result may be `values` itself.
    """
    result: np.ndarray = values.astype(np.float32, copy=False)
    # The last axis is the slowest to index, so it goes when the array is smallest.
    for axis in (2, 1, 0) if np.prod(target.shape) > values.size else (0, 1, 2):
        size = source.spacing_mm[axis]
        indices = np.round((target.positions(axis) - source.origin_mm[axis]) / size, 3)
        ratio = target.spacing_mm[axis] / size
        count = max(1, int(np.ceil(ratio - 0.3)))
        offsets = ((np.arange(count) + 0.5) / count - 0.5) * ratio
        parts = [_interpolated(result, indices + offset, axis) for offset in offsets]
        result = parts[0] if count == 1 else sum(parts[1:], parts[0]) / np.float32(count)
    return result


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
