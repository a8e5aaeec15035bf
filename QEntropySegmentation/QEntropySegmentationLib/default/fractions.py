"""Partial volumes: how much of each tissue each voxel holds."""

import numpy as np

from QEntropyCommon.imaging.levels import Samples, midpoints
from QEntropyCommon.imaging.morphology import blurred
from QEntropyCommon.imaging.robust import spread_about_zero
from QEntropyCommon.system.parallel import in_parallel

# Amid one tissue, a voxel is taken as pure until it differs by this many spreads.
PRIOR_SPREADS = 0.9
# However uneven the tissue, the neighbours move a fraction by no more than this.
STRONGEST_PRIOR = 0.15
# Sulci are narrower than the scanner's blur, and this much unsharp masking restores their depth.
# It also sharpens unevenness, so it is halved where the spread is this share of CSF to GM.
SULCUS_SHARPENING, HALVING_SPREAD = 1.2, 0.05
# In slices: what one thread takes, and how far the sharpening and the prior reach together.
SLAB, HALO = 32, 3


def tissue_spread(samples: Samples, levels: np.ndarray) -> float:
    """The standard deviation of pure white matter: what remains of the noise, and anatomy."""
    white = samples.values[samples.darkest_neighbours > midpoints(levels)[1]]
    return spread_about_zero(white - levels[2])


def tissue_fractions(
    values: np.ndarray,
    levels: np.ndarray,
    spread: float,
    parenchyma: np.ndarray,
    surely_white: np.ndarray,
    voxel_mm3: float,
) -> np.ndarray:
    """The shares of CSF, GM and WM, along a new first axis.

    A voxel between two levels mixes those two tissues in proportion. As a spatial prior, each
    share then moves towards the tissue that prevails around it, by an amount that grows with
    `spread`, so that unevenness within a tissue does not count as mixture. What lies outside
    `parenchyma` is CSF, however bright, and what is `surely_white` is not grey; both run 0 to 1.
    """
    csf, gm, wm = levels.tolist()
    sharpening = SULCUS_SHARPENING / (1 + (spread / (gm - csf) / HALVING_SPREAD) ** 2)
    # Large voxels are wider than the blur, and already hold the true mixture.
    sharpening /= max(voxel_mm3, 1)
    fractions = np.empty((3, *values.shape), np.float32)

    def fill(start: int) -> None:
        at, low = slice(start, start + SLAB), max(start - HALO, 0)
        slab, own = values[low : at.stop + HALO], slice(start - low, at.stop - low)
        solid = (np.clip(slab, csf - spread, gm + spread) - csf) / (gm - csf)
        solid += sharpening * (solid - blurred(solid))
        solid = _with_prior(solid, spread / (gm - csf))[own] * parenchyma[at]
        white = _with_prior((slab - gm) / (wm - gm), spread / (wm - gm))[own] * parenchyma[at]
        white = np.minimum(white, solid, out=fractions[2, at])
        white += surely_white[at] * (solid - white)
        np.subtract(1, solid, out=fractions[0, at])
        np.maximum(solid - white, 0, out=fractions[1, at])

    in_parallel(fill, range(0, len(values), SLAB))
    return fractions


def _with_prior(share: np.ndarray, uncertainty: float) -> np.ndarray:
    pull = min(PRIOR_SPREADS * uncertainty, STRONGEST_PRIOR)
    return np.clip(share + pull * (2 * blurred(np.clip(share, 0, 1), 2) - 1), 0, 1)
