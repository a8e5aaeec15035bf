"""A measure on fixed sample points as a smooth function of the pose, with its gradient."""

from functools import cache

import numpy as np

from ..measures import similarity
from ..rigid import HEAD_RADIUS_MM, mapped, motion, shift, step_gradient
from ..volume import Volume

# Values are shared linearly between sub-bins, which are then smoothed as a table: the effect
# of a cubic Parzen window on every sample, at the cost of a linear one.
SUB_BINS = 4
# Samples handled at once, so that the temporary arrays stay in the processor's cache.
BLOCK = 8192


@cache
def _parzen_window(bins: int) -> np.ndarray:
    """Cubic B-spline weights from each sub-bin (rows) to each bin (columns)."""
    away = np.abs(np.arange(bins * SUB_BINS + 2)[:, None] / SUB_BINS - np.arange(-1, bins + 3))
    return (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6


class Objective:
    """Compares `values` (0 to 1) at `points_mm` with `other` at `pose(points)`.

    The points stay the same while the pose moves, so no sample enters or leaves with a jump.
    A step is three shifts and three turns about the points' centre, all in mm.
    """

    def __init__(
        self,
        points_mm: np.ndarray,
        values: np.ndarray,
        other: Volume,
        pose: np.ndarray,
        *,
        bins: int,
        measure: str,
        q: float,
    ) -> None:
        self._centre_mm = points_mm.mean(axis=1, dtype=np.float64).astype(np.float32)
        self._points = points_mm - self._centre_mm[:, None]
        self._placed = pose @ shift(self._centre_mm)
        self._to_index = other.to_index @ self._placed
        self._other, self._bins, self._measure, self._q = other, bins, measure, q
        self.sample_count = len(values)
        self._window = _parzen_window(bins)
        self._rows = (np.clip(values, 0, 1) * (bins - 1) + 0.5).astype(np.intp) * len(self._window)

    def pose(self, step_mm: np.ndarray) -> np.ndarray:
        return self._placed @ motion(step_mm) @ shift(-self._centre_mm)

    def value(self, step_mm: np.ndarray) -> float:
        return self._compare(self._read(step_mm))[0]

    def value_and_gradient(self, step_mm: np.ndarray) -> tuple[float, np.ndarray]:
        value, pulls = self._pulls(step_mm)
        by_matrix = np.empty((3, 4))
        by_matrix[:, :3] = np.einsum("in,jn->ij", pulls, self._points)
        by_matrix[:, 3] = pulls.sum(axis=1)
        return value, step_gradient(step_mm, self._to_index[:3, :3].T @ by_matrix)

    def stiffness(self) -> np.ndarray:
        """The 6 × 6 sum of outer products of the samples' gradients at the start.

        Near a peak it has the shape of the Hessian (Fisher's identity), up to a scale.
        """
        rotation = np.eye(4)
        rotation[:3, :3] = self._to_index[:3, :3].T
        forces = mapped(rotation, self._pulls(np.zeros(6))[1])
        rows = np.vstack([forces, np.cross(self._points, forces, axis=0) / HEAD_RADIUS_MM])
        return np.einsum("in,jn->ij", rows, rows).astype(np.float64)

    def _read(self, step_mm: np.ndarray, slopes: np.ndarray | None = None) -> np.ndarray:
        to_index = self._to_index @ motion(step_mm)
        values = np.empty(self.sample_count, np.float32)
        for start in range(0, len(values), BLOCK):
            block = slice(start, start + BLOCK)
            values[block] = self._other.interpolate(
                mapped(to_index, self._points[:, block]),
                None if slopes is None else slopes[:, block],
            )
        return values

    def _compare(self, values: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The measure, its derivative by each bin's count, and each sample's lower sub-bin."""
        position = np.clip(values, 0, 1) * (self._bins * SUB_BINS)
        lower = np.floor(position)
        cells = self._rows + lower.astype(np.intp)
        size = self._bins * len(self._window)
        passed_up = np.bincount(cells, position - lower, size)
        counts = np.bincount(cells, minlength=size) - passed_up
        counts[1:] += passed_up[:-1]
        joint = counts.reshape(self._bins, -1) @ self._window
        return (*similarity(joint, self._measure, self._q), cells)

    def _pulls(self, step_mm: np.ndarray) -> tuple[float, np.ndarray]:
        """The measure, and its derivative by each sample's three indices in the other scan."""
        slopes = np.empty_like(self._points)
        values = self._read(step_mm, slopes)
        value, by_count, cells = self._compare(values)
        by_value = np.diff((by_count @ self._window.T).ravel()) * (self._bins * SUB_BINS)
        slopes *= by_value.astype(np.float32).take(cells) * ((values > 0) & (values < 1))
        return value, slopes
