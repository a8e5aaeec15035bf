"""Partial volumes: how much of each tissue each voxel holds."""

import numpy as np

from QEntropySegmentationLib.levels import Samples, midpoints
from QEntropySegmentationLib.morphology import blurred
from QEntropySegmentationLib.noise import NORMAL_MEDIAN

# Amid one tissue, a voxel is taken as pure until it differs by this many spreads.
PRIOR_SPREADS = 0.9
# However uneven the tissue, the neighbours move a fraction by no more than this.
STRONGEST_PRIOR = 0.15
# Sulci are narrower than the scanner's blur, and this much unsharp masking restores their depth.
# It also sharpens unevenness, so it is halved where the spread is this share of CSF to GM.
SULCUS_SHARPENING, HALVING_SPREAD = 1.2, 0.05


def tissue_spread(samples: Samples, levels: np.ndarray) -> float:
    """The standard deviation of pure white matter: what remains of the noise, and anatomy."""
    white = samples.values[samples.darkest_neighbours > midpoints(levels)[1]]
    return float(np.median(np.abs(white - levels[2]))) / NORMAL_MEDIAN if white.size else 0.0


def tissue_fractions(
    values: np.ndarray, levels: np.ndarray, spread: float, parenchyma: np.ndarray, voxel_mm3: float
) -> np.ndarray:
    """The shares of CSF, GM and WM, along a new first axis.

    A voxel between two levels mixes those two tissues in proportion. As a spatial prior, each
    share then moves towards the tissue that prevails around it, by an amount that grows with
    `spread`, so that unevenness within a tissue does not count as mixture. What lies outside
    `parenchyma` (0 to 1) is CSF, however bright.
    """
    csf, gm, wm = levels.tolist()
    solid = (np.clip(values, csf - spread, gm + spread) - csf) / (gm - csf)
    sharpening = SULCUS_SHARPENING / (1 + (spread / (gm - csf) / HALVING_SPREAD) ** 2)
    # Large voxels are wider than the blur, and already hold the true mixture.
    sharpening /= max(voxel_mm3, 1)
    solid += sharpening * (solid - blurred(solid))
    white = (values - gm) / (wm - gm)
    solid = _with_prior(solid, spread / (gm - csf)) * parenchyma
    white = np.minimum(_with_prior(white, spread / (wm - gm)) * parenchyma, solid)
    return np.stack([1 - solid, solid - white, white])


def _with_prior(share: np.ndarray, uncertainty: float) -> np.ndarray:
    pull = min(PRIOR_SPREADS * uncertainty, STRONGEST_PRIOR)
    return np.clip(share + pull * (2 * blurred(np.clip(share, 0, 1), 2) - 1), 0, 1)
