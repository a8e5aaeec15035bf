"""B-splines read at scattered points.

Gathering each tap for many points at once is several times faster than scipy's loop, and gives
the derivatives for little more.
"""

import numpy as np

# More would leave the processor's cache; with fewer, threads queue for the GIL.
POINTS_AT_ONCE = 131_072
# For each degree, the weight of each tap as a polynomial in the distance past the first.
_POLYNOMIALS = {
    2: np.array([[1, -2, 1], [1, 2, -2], [0, 0, 1]]) / 2,
    3: np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6,
}
# The order of the derivative along (k, j, i).
VALUE = ((0, 0, 0),)
SLOPES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
CURVATURES = ((2, 0, 0), (0, 2, 0), (0, 0, 2))
Orders = tuple[tuple[int, int, int], ...]


class Spline:
    """Beyond the array, its outermost coefficients go on."""

    def __init__(self, coefficients: np.ndarray, degree: int) -> None:
        self._last = np.array(coefficients.shape, np.float32)[:, None] - 1
        padded = np.pad(coefficients.astype(np.float32, copy=False), 2, mode="edge")
        self._flat, self._strides = padded.ravel(), (padded[0].size, padded.shape[2], 1)
        self._degree = degree

    @classmethod
    def through(cls, values: np.ndarray) -> "Spline":
        """The cubic spline that has these values at the voxels."""
        for _ in range(3):
            values = np.moveaxis(values, 2, 0).astype(np.float32, order="C")
            _solve_for_cubic(values)
        return cls(values, 3)

    def at(self, index: np.ndarray, orders: Orders = VALUE) -> np.ndarray:
        """[order, point], for the indices [k j i, point]."""
        starts = range(0, max(index.shape[1], 1), POINTS_AT_ONCE)
        parts = [self._at(index[:, start : start + POINTS_AT_ONCE], orders) for start in starts]
        return np.concatenate(parts, axis=1)

    def _at(self, index: np.ndarray, orders: Orders) -> np.ndarray:
        places = np.clip(index, 0, self._last) + (5 - self._degree) / 2
        first = places.astype(np.intp)
        past = (places - first).astype(np.float32)
        corners = first[0] * self._strides[0] + first[1] * self._strides[1] + first[2]
        weights = {
            (axis, order): self._weights(past[axis], order)
            for axis in range(3)
            for order in {each[axis] for each in orders}
        }

        def summed(axis: int, offset: int) -> dict[tuple[int, ...], np.ndarray]:
            """Over the taps along `axis` and the later axes, for the orders along those."""
            if axis == 3:
                return {(): self._flat[offset:].take(corners, mode="wrap")}
            totals: dict[tuple[int, ...], np.ndarray] = {}
            for tap in range(self._degree + 1):
                inner = summed(axis + 1, offset + tap * self._strides[axis])
                for rest in {each[axis:] for each in orders}:
                    term = inner[rest[1:]] * weights[axis, rest[0]][tap]
                    totals[rest] = np.add(totals[rest], term, out=term) if tap else term
            return totals

        totals = summed(0, 0)
        return np.array([totals[each] for each in orders])

    def _weights(self, past: np.ndarray, order: int) -> np.ndarray:
        terms = np.polynomial.polynomial.polyder(_POLYNOMIALS[self._degree].T, order)
        columns = terms.astype(np.float32)[:, :, None]
        weights = np.repeat(columns[-1], len(past), axis=1)
        for column in columns[-2::-1]:
            weights *= past
            weights += column
        return weights


def _solve_for_cubic(planes: np.ndarray) -> None:
    """Undoes (1, 4, 1) / 6 along the first axis, in place, by elimination on whole planes."""
    pivots = np.full(len(planes), 4, np.float32)
    np.add.at(pivots, [0, -1], 1)  # The outermost coefficients go on.
    planes *= 6
    planes[0] /= pivots[0]
    for k in range(1, len(planes)):
        pivots[k] -= 1 / pivots[k - 1]
        planes[k] -= planes[k - 1]
        planes[k] /= pivots[k]
    for k in reversed(range(len(planes) - 1)):
        planes[k] -= planes[k + 1] / pivots[k]
