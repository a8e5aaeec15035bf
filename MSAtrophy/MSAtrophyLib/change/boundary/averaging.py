"""Weighted averages over a neighbourhood many voxels wide, computed on a grid half as fine."""

import numpy as np
from scipy import ndimage


def _halved(values: np.ndarray) -> np.ndarray:
    for axis in range(3):
        along = np.moveaxis(values, axis, 0)
        sums = along[::2].copy("K")
        sums[: len(along) // 2] += along[1::2]
        values = np.moveaxis(sums, 0, axis)
    return values


class LocalAverage:
    """Gives Σ(amounts) / Σ(weights) under a Gaussian, and zero far from any weight."""

    def __init__(self, weights: np.ndarray, sigma_voxels: float) -> None:
        self._sigma = sigma_voxels / 2
        total = self._summed(weights)
        self._total = total + 1e-3 * total.max() + np.finfo(np.float32).tiny

    def _summed(self, values: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(_halved(values), self._sigma, mode="constant", truncate=3)

    def of(self, amounts: np.ndarray) -> np.ndarray:
        average = (self._summed(amounts) / self._total).repeat(2, 2).repeat(2, 1).repeat(2, 0)
        return average[tuple(slice(length) for length in amounts.shape)]
