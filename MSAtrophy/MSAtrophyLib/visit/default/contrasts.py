"""Refines the T1's tissue fractions with what the T2 and FLAIR add, boundary by boundary.

Near a boundary each series is regressed on the T1's fractions. With r a voxel's residuals, R
their covariance, d the series' contrasts across the boundary and v the variance of the T1's own
fraction, the best linear correction is v d' R^-1 r. So a noisy, thick-sliced or misaligned series
counts for little, and a T1 with poor contrast leans on the others.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from QEntropyCommon.imaging.morphology import blurred
from QEntropyCommon.imaging.robust import level_and_spread

BOUNDARIES = (("csf", "gm"), ("gm", "wm"))
NEARBY = 0.08  # a tissue with this share of a voxel's neighbourhood may be in the voxel
LARGEST_SAY = 0.7  # the T1 always keeps some say, since its grid is the result's
OUTLIER_SD = 3.0  # residuals are clipped here: vessels and faint lesions fit no tissue
FEWEST_VOXELS = 1000


def refined_fractions(
    fractions: Mapping[str, np.ndarray],
    t1: np.ndarray,
    others: Sequence[np.ndarray],
    usable: np.ndarray,
) -> dict[str, np.ndarray]:
    """New csf, gm and wm fractions; only `usable` voxels change, and each keeps its sum."""
    refined = {key: share.copy() for key, share in fractions.items()}
    nearby = {key: blurred(share) for key, share in fractions.items()}
    for first, second in BOUNDARIES:
        zone = usable & (nearby[first] > NEARBY) & (nearby[second] > NEARBY)
        pure = [t1[usable & (nearby[key] > 0.8)] for key in (first, second)]
        if min(zone.sum(), *map(len, pure)) < FEWEST_VOXELS:
            continue
        (dark, _), (bright, spread) = map(level_and_spread, pure)
        (third,) = set(fractions) - {first, second}
        shares = [fractions[key][zone] for key in (second, third)]
        contrasts, residuals = _regressed(np.array([scan[zone] for scan in others]), shares)
        gain = np.linalg.pinv(_products(residuals, residuals)) @ contrasts
        gain *= min((spread / (bright - dark)) ** 2, LARGEST_SAY / max(gain @ contrasts, 1e-12))
        shift = np.einsum("c,cn->n", gain.astype(np.float32), residuals)
        shift = np.clip(shift, -refined[second][zone], refined[first][zone])
        refined[first][zone] -= shift
        refined[second][zone] += shift
    return refined


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Mean products of rows; by einsum, whose sums do not depend on threads."""
    return np.einsum("an,bn->ab", first, second, dtype=float) / first.shape[1]


def _regressed(scans: np.ndarray, shares: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each scan's (row's) slope on the first share, and its clipped residuals."""
    design = np.array([*shares, np.ones_like(shares[0])])
    slopes = np.linalg.pinv(_products(design, design)) @ _products(design, scans)
    residuals = scans - np.einsum("ac,an->cn", slopes.astype(np.float32), design)
    for row in residuals:
        level, spread = level_and_spread(row)
        np.clip(row - level, -OUTLIER_SD * spread, OUTLIER_SD * spread, out=row)
    return slopes[0], residuals
