"""The paper's joint histogram: a count for every fixed voxel that has a moving value.

Near the end of a climb the steps are so small that few voxels change bin. A window around the
current pose recounts only those that could, which gives the same counts several times sooner.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.paper.pyramid import BINS
from TsallisRegistrationLib.transforms.rigid import HEAD_RADIUS_MM, mapped, motion, shift

OUTSIDE = BINS * BINS
BLOCK = 16384
# A window serves poses up to this many steps from its middle.
WINDOW_STEPS = 2
# The bound on the moving scan's slope holds this far from a point.
BOUNDED_VOXELS = 0.5
# More than single precision's error in a position.
ROUNDING_VOXELS = 2e-4


@dataclass(frozen=True)
class _Window:
    """Within `reach_mm` of `step_mm` only `points` can change bin; the rest count as `settled`."""

    step_mm: np.ndarray
    reach_mm: float
    points: np.ndarray
    rows: np.ndarray
    settled: np.ndarray

    def covers(self, step_mm: np.ndarray, reach_mm: float) -> bool:
        away = np.linalg.norm((step_mm - self.step_mm).reshape(2, 3), axis=1).sum()
        return bool(away + reach_mm <= self.reach_mm)


class JointHistogram:
    """Of two volumes in bin units, NaN where masked, as `start` takes a step about `centre_mm`."""

    def __init__(
        self, fixed: Volume, moving: Volume, start: np.ndarray, centre_mm: np.ndarray
    ) -> None:
        self._moving = moving
        self._to_index = moving.to_index @ start @ shift(centre_mm)
        used = ~np.isnan(fixed.values)
        indices = np.indices(used.shape, np.float32).reshape(3, -1).compress(used.ravel(), axis=1)
        points = mapped(shift(-centre_mm) @ fixed.to_world, indices)
        rows = np.clip(fixed.values[used], 0, BINS - 1).astype(np.int16) * BINS
        self._windows = [_Window(np.zeros(6), np.inf, points, rows, np.zeros(OUTSIDE + 1, int))]

    def counts(self, step_mm: np.ndarray) -> np.ndarray:
        """Fixed bins (rows) by moving bins (columns)."""
        window = next(w for w in reversed(self._windows) if w.covers(step_mm, 0))
        to_index, total = self._to_index @ motion(step_mm), window.settled.copy()
        for start in range(0, len(window.rows), BLOCK):
            block = slice(start, start + BLOCK)
            cells, _ = self._cells(mapped(to_index, window.points[:, block]), window.rows[block])
            total += np.bincount(cells, minlength=OUTSIDE + 1)
        return total[:OUTSIDE].reshape(BINS, BINS)

    def expect(self, step_mm: np.ndarray, stride_mm: float) -> None:
        """Prepares to count poses within `stride_mm` of `step_mm`."""
        reach_mm, last = WINDOW_STEPS * stride_mm, self._windows[-1]
        if last.reach_mm <= reach_mm and last.covers(step_mm, stride_mm):
            return
        while not self._windows[-1].covers(step_mm, reach_mm):
            self._windows.pop()
        reach_voxels = reach_mm * float(np.linalg.norm(self._to_index[:3, :3], 2))
        if reach_voxels < BOUNDED_VOXELS:
            self._windows.append(self._narrowed(step_mm, reach_mm, reach_voxels))

    def _cells(self, indices: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = self._moving.interpolate(indices)
        inside = self._moving.contains(indices) & ~np.isnan(values)
        columns = np.fmax(np.fmin(values, BINS - 1), 0).astype(np.int16)
        return np.where(inside, rows + columns, OUTSIDE), values

    @cached_property
    def _steepest(self) -> Volume:
        """An upper bound on the interpolated slope, per voxel, within a voxel of each centre."""
        squares = np.zeros_like(self._moving.values)
        for axis in range(3):
            ends = self._moving.values.take([-1], axis)
            rises = np.abs(np.diff(self._moving.values, axis=axis, append=ends))
            # Beside a mask's edge nothing is settled.
            rises[np.isnan(rises)] = BINS / ROUNDING_VOXELS
            squares += ndimage.maximum_filter(rises, np.where(np.arange(3) == axis, 2, 3)) ** 2
        return Volume(np.sqrt(squares), self._moving.to_world)

    def _narrowed(self, step_mm: np.ndarray, reach_mm: float, reach_voxels: float) -> _Window:
        wider = self._windows[-1]
        to_index, settled = self._to_index @ motion(step_mm), wider.settled.copy()
        unsettled = np.empty(len(wider.rows), bool)
        for start in range(0, len(unsettled), BLOCK):
            block = slice(start, start + BLOCK)
            points = wider.points[:, block]
            indices = mapped(to_index, points)
            cells, values = self._cells(indices, wider.rows[block])
            leverage = np.maximum(np.linalg.norm(points, axis=0) / HEAD_RADIUS_MM, 1)
            travel = reach_voxels * leverage + ROUNDING_VOXELS
            to_next_bin = np.abs(values - np.clip(np.rint(values), 1, BINS - 1))
            depth = np.minimum(indices, self._moving.last_index - indices).min(axis=0)
            stays = (travel * self._steepest.nearest(indices) < to_next_bin) & (depth > travel)
            stays = (stays & (travel < BOUNDED_VOXELS)) | (depth < -travel)
            settled += np.bincount(cells[stays], minlength=OUTSIDE + 1)
            unsettled[block] = ~stays
        points = wider.points.compress(unsettled, axis=1)
        return _Window(step_mm, reach_mm, points, wider.rows[unsettled], settled)
