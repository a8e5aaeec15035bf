"""A measure between two lists of values, made differentiable by a Parzen window."""

from functools import cache

import numpy as np

from TsallisRegistrationLib.measures import similarity

# Values are shared linearly between sub-bins, which are then smoothed as a table: the effect
# of a cubic Parzen window on every sample, at the cost of a linear one.
SUB_BINS = 4


@cache
def _window(bins: int) -> np.ndarray:
    """Cubic B-spline weights from each sub-bin (rows) to each bin (columns)."""
    away = np.abs(np.arange(bins * SUB_BINS + 2)[:, None] / SUB_BINS - np.arange(-1, bins + 3))
    return (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6


class ParzenMeasure:
    """Compares constant `values` with others that change. All run from 0 to 1."""

    def __init__(self, values: np.ndarray, bins: int, measure: str, q: float = 1.0) -> None:
        self._bins, self._measure, self._q, self._window = bins, measure, q, _window(bins)
        self._rows = (np.clip(values, 0, 1) * (bins - 1) + 0.5).astype(np.intp) * len(self._window)

    def value(self, others: np.ndarray) -> float:
        return self._compare(others)[0]

    def value_and_slopes(self, others: np.ndarray) -> tuple[float, np.ndarray]:
        """The measure, and its derivative by each of `others`."""
        value, by_count, cells = self._compare(others)
        by_cell = np.diff((by_count @ self._window.T).ravel()) * (self._bins * SUB_BINS)
        return value, by_cell.astype(np.float32).take(cells) * ((others > 0) & (others < 1))

    def _compare(self, others: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The measure, its derivative by each bin's count, and each sample's lower sub-bin."""
        position = np.clip(others, 0, 1) * (self._bins * SUB_BINS)
        lower = np.floor(position)
        cells = self._rows + lower.astype(np.intp)
        size = self._bins * len(self._window)
        passed_up = np.bincount(cells, position - lower, size)
        counts = np.bincount(cells, minlength=size) - passed_up
        counts[1:] += passed_up[:-1]
        joint = counts.reshape(self._bins, -1) @ self._window
        return (*similarity(joint, self._measure, self._q), cells)
