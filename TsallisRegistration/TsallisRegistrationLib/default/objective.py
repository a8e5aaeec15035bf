"""A measure on fixed sample points as a smooth function of the pose, with its gradient."""

import numpy as np

from TsallisRegistrationLib.default.parzen import ParzenMeasure
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.transforms.rigid import (
    HEAD_RADIUS_MM,
    mapped,
    motion,
    shift,
    step_gradient,
)

# Samples handled at once, so that the temporary arrays stay in the processor's cache.
BLOCK = 16384


class Objective:
    """`measure` of the values of `other` at `pose(points_mm)`, as the pose takes a step.

    The points stay the same while the pose moves, so no sample enters or leaves with a jump.
    A step is three shifts and three turns about the points' centre, all in mm.
    """

    def __init__(
        self, points_mm: np.ndarray, other: Volume, pose: np.ndarray, measure: ParzenMeasure
    ) -> None:
        self.sample_count = points_mm.shape[1]
        self._centre_mm = points_mm.mean(axis=1, dtype=np.float64).astype(np.float32)
        self._points = points_mm - self._centre_mm[:, None]
        self._placed = pose @ shift(self._centre_mm)
        self._to_index = other.to_index @ self._placed
        self._other, self._measure = other, measure

    def pose(self, step_mm: np.ndarray) -> np.ndarray:
        return self._placed @ motion(step_mm) @ shift(-self._centre_mm)

    def value(self, step_mm: np.ndarray) -> float:
        return self._measure.value(self._read(step_mm))

    def value_and_gradient(self, step_mm: np.ndarray) -> tuple[float, np.ndarray]:
        value, pulls = self._pulls(step_mm)
        return value, self._gradient(step_mm, pulls)

    def at_start(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The value, the gradient, and the sum of outer products of the samples' own gradients.

        Near a peak that 6 × 6 sum has the shape of the Hessian (Fisher's identity).
        """
        value, pulls = self._pulls(np.zeros(6))
        forces = np.einsum("ji,jn->in", self._to_index[:3, :3].astype(np.float32), pulls)
        rows = np.vstack([forces, np.cross(self._points, forces, axis=0) / HEAD_RADIUS_MM])
        stiffness = np.einsum("in,jn->ij", rows, rows).astype(np.float64)
        return value, self._gradient(np.zeros(6), pulls), stiffness

    def _gradient(self, step_mm: np.ndarray, pulls: np.ndarray) -> np.ndarray:
        by_matrix = np.empty((3, 4))
        by_matrix[:, :3] = np.einsum("in,jn->ij", pulls, self._points)
        by_matrix[:, 3] = pulls.sum(axis=1)
        return step_gradient(step_mm, self._to_index[:3, :3].T @ by_matrix)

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

    def _pulls(self, step_mm: np.ndarray) -> tuple[float, np.ndarray]:
        """The measure, and its derivative by each sample's three indices in the other scan."""
        slopes = np.empty_like(self._points)
        value, by_value = self._measure.value_and_slopes(self._read(step_mm, slopes))
        slopes *= by_value
        return value, slopes
