"""Where pure CSF, grey and white matter can be read in both of two aligned scans."""

from dataclasses import dataclass

import numpy as np

from QEntropyCommon.imaging.morphology import eroded
from QEntropyCommon.system.parallel import in_parallel

# On the scale from CSF (0) to grey matter (1): below the first is pure CSF, above the second brain.
PURE_CSF, PURE_BRAIN = 0.25, 0.9
# Brighter than this are fat and flowing blood.
BRIGHTEST_TISSUE = 1.2
# A voxel counts as one tissue within this share of the step from grey to white.
TISSUE_WIDTH = 0.4
# Interpolation rings this far into the CSF from a wall, so none is read near a wall that moved.
WALL_REACH_VOXELS = 3


@dataclass(frozen=True)
class Sample:
    """Voxels of one tissue, by their flat indices, with weights that sum to 1."""

    sites: np.ndarray
    weights: np.ndarray

    def mean(self, values: np.ndarray) -> float:
        return float(np.sum(values.take(self.sites) * self.weights))

    def covariance(self, one: np.ndarray, other: np.ndarray) -> float:
        product = one.take(self.sites) * other.take(self.sites)
        return float(np.sum(product * self.weights)) - self.mean(one) * self.mean(other)


@dataclass(frozen=True)
class Samples:
    flatness: np.ndarray
    """Zero outside the brain, and low on a slope, where a slight shift would pass for a gain."""
    fluid_sites: np.ndarray
    grey: Sample
    white: Sample

    @classmethod
    def of(
        cls, smooth: np.ndarray, gap: np.ndarray, inside: np.ndarray, levels: tuple[float, float]
    ) -> "Samples":
        """From the scans' mean and difference, both lightly smoothed."""
        csf, gm = levels
        # Where an edge has swept past, the mean of the scans can look like any tissue.
        unswept = abs(gap) < (gm - csf) / 2
        brain = (
            inside
            & eroded(unswept, 1)
            & eroded(smooth > csf + PURE_BRAIN * (gm - csf), 1)
            & (smooth < BRIGHTEST_TISSUE)
        )
        still = eroded(unswept, WALL_REACH_VOXELS)
        fluid = inside & still & eroded(smooth < csf + PURE_CSF * (gm - csf), 1)
        along = in_parallel(lambda axis: np.square(np.gradient(smooth, axis=axis)), range(3))
        slope = along[0] + along[1] + along[2]
        flatness = (brain / (1 + slope / (np.median(slope[brain]) + 1e-12))).astype(np.float32)

        def pure(level: float) -> Sample:
            nearness = 1 - abs(smooth - level) / np.float32(TISSUE_WIDTH * (1 - gm))
            sites = np.flatnonzero(brain & (nearness > 0))
            trust = np.square(flatness.take(sites), dtype=np.float64) * nearness.take(sites)
            return Sample(sites, trust / max(trust.sum(), 1e-12))

        return cls(flatness, np.flatnonzero(fluid), *in_parallel(pure, (gm, 1)))
