"""The difference in sharpness between two scans, read where grey matter meets white."""

import numpy as np

from QEntropyCommon.imaging.morphology import blurred
from QEntropyCommon.system.parallel import by_slabs, in_parallel

# More sites than this add time but no precision.
MOST_SITES = 250_000


class Sharpness:
    """Fits difference ≈ Σ b·∂², along each axis, of the scans' mean and of its smoothed copy.

    Two scales follow the ringing of a head that moved. Each is fitted through the next, smoother
    one, which keeps the scans' noise out of b.
    """

    def __init__(self, mean: np.ndarray, smooth: np.ndarray, sites: np.ndarray) -> None:
        self._scales = (mean, smooth)
        self._sites = sites[:: len(sites) // MOST_SITES + 1]
        bends = in_parallel(self._curvatures, (mean, smooth, blurred(smooth, 2)))
        level = smooth.take(self._sites)
        regressors, self._instruments = (
            np.array([*bends[n], *bends[n + 1], level, np.ones_like(level)], np.float64)
            for n in range(2)
        )
        self._inverse = np.linalg.pinv(self._instruments @ regressors.T, 1e-10)

    def _curvatures(self, values: np.ndarray) -> list[np.ndarray]:
        def beside(step: int) -> np.ndarray:
            return values.take(self._sites + step, mode="clip")

        twice = 2 * beside(0)
        return [beside(by) + beside(-by) - twice for by in (values[0].size, values.shape[2], 1)]

    def remove_gap(self, difference: np.ndarray) -> np.ndarray:
        """In place; gives half of what the variance of the point spread grew by along each axis."""
        moments = self._instruments @ difference.take(self._sites)
        amounts = (self._inverse @ moments)[:6].reshape(2, 3).astype(np.float32)

        def gap(mean: np.ndarray, smooth: np.ndarray) -> np.ndarray:
            total = np.zeros_like(mean)
            for axis, (sharp, soft) in enumerate(amounts.T):
                mixed = np.moveaxis(sharp * mean + soft * smooth, axis, 0)
                np.moveaxis(total, axis, 0)[1:-1] += np.diff(mixed, 2, 0)
            return total

        difference -= by_slabs(gap, *self._scales, halo=1, thickness=16)
        return np.asarray(amounts.sum(axis=0))
