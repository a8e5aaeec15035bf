"""Makes two aligned T1s agree wherever the anatomy cannot have changed.

What differs between visits besides anatomy is taken to be a smooth gain, the sharpness along
each axis, and the levels of CSF and grey matter beside white. All are read away from the brain's
edge, so that atrophy is not matched away. Intensities are in units of white matter's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.change.boundary.averaging import LocalAverage
from QEntropyCommon.imaging.fields import fit_field
from QEntropyCommon.imaging.morphology import blurred, eroded
from QEntropyCommon.parallel import in_parallel

# Real rescans differ in shading on this scale, finer than a polynomial can follow.
GAIN_SIGMA_MM = 6.0
# On the scale from CSF (0) to grey matter (1): below the first is pure CSF, above the second brain.
PURE_CSF, PURE_BRAIN = 0.25, 0.9
# Brighter than this are fat and flowing blood.
BRIGHTEST_TISSUE = 1.2
# A voxel counts as one tissue within this share of the step from grey to white.
TISSUE_WIDTH = 0.4
# Interpolation rings this far into the CSF from a wall, so none is read near a wall that moved.
WALL_REACH_VOXELS = 3
FEWEST_CSF_VOXELS = 50


@dataclass(frozen=True)
class Matched:
    scans: tuple[np.ndarray, np.ndarray]
    smooth: np.ndarray
    """Their mean, lightly smoothed."""
    noise_gap: float
    """The second scan's noise variance less the first's."""
    blur_gap_mm2: float
    """The largest difference, along any axis, in the variance of the scans' point spread."""


def match(
    first: np.ndarray,
    second: np.ndarray,
    inside: np.ndarray,
    levels: tuple[float, float],
    spacing_mm: float,
) -> Matched:
    """`inside` is where both scans show only brain and CSF; `levels` are CSF's and GM's."""
    csf, gm = levels
    smooth, smooth_gap = in_parallel(blurred, ((first + second) / 2, second - first))
    # Where an edge has swept past, the mean of the scans can look like any tissue.
    unswept = abs(smooth_gap) < (gm - csf) / 2
    brain = (
        inside
        & eroded(unswept, 1)
        & eroded(smooth > csf + PURE_BRAIN * (gm - csf), 1)
        & (smooth < BRIGHTEST_TISSUE)
    )
    still = eroded(unswept, WALL_REACH_VOXELS)
    fluid = inside & still & eroded(smooth < csf + PURE_CSF * (gm - csf), 1)
    slope = np.square(np.gradient(smooth)).sum(axis=0)
    # On a slope, a slight shift would pass for a change in gain.
    flat = (brain / (1 + slope / (np.median(slope[brain]) + 1e-12))).astype(np.float32)

    ratio = np.clip((second - first) / np.maximum(smooth, 0.1), -0.3, 0.3)
    half_gain = np.sqrt(fit_field(ratio, flat * smooth**2, 3))
    first, second = first * half_gain, second / half_gain
    mean = (first + second) / 2

    local = LocalAverage(flat * smooth**2, GAIN_SIGMA_MM / spacing_mm)

    def without_gain(difference: np.ndarray) -> np.ndarray:
        return difference - smooth * local.of(flat * smooth * difference)

    by_csf = np.clip((gm - smooth) / np.float32(gm - csf), 0, 1)
    by_gm = np.minimum(1 - by_csf, np.clip((1 - smooth) / np.float32(1 - gm), 0, 1))
    difference, *shapes = in_parallel(without_gain, (second - first, by_csf, by_gm))

    def purity(level: float) -> np.ndarray:
        nearness = 1 - abs(smooth[brain] - level) / (TISSUE_WIDTH * (1 - gm))
        return flat[brain] ** 2 * np.maximum(nearness, 1e-9)

    grey, white = purity(gm), purity(1)

    # The scans weighted by their precision: noise in that mix is independent of their difference.
    spread = np.cov(mean[brain], difference[brain], aweights=white)
    lean = np.float32(np.clip(spread[0, 1] / (spread[1, 1] + 1e-12), -0.5, 0.5))
    between = brain & (smooth > gm) & (smooth < 1)
    blur = _blur_gap(difference, mean, smooth - lean * blurred(difference), between)
    for axis, amount in enumerate(blur):
        difference -= np.float32(amount) * _curvature(mean, axis)

    def level_gaps(values: np.ndarray) -> list[float]:
        on_grey, on_white = (np.average(values[brain], weights=w) for w in (grey, white))
        on_fluid = values[fluid].mean() if fluid.sum() >= FEWEST_CSF_VOXELS else 0
        return [on_fluid, on_grey - gm * on_white]

    effects = np.transpose([level_gaps(shape) for shape in shapes])
    amounts = np.linalg.lstsq(effects, level_gaps(difference), rcond=None)[0]
    for amount, shape in zip(amounts, shapes, strict=True):
        difference -= np.float32(amount) * shape

    # Anatomy is common to both scans, so only unequal noise correlates their mean and difference.
    noise_gap = 2 * np.cov(mean[brain], difference[brain], aweights=white)[0, 1]
    return Matched(
        (mean - difference / 2, mean + difference / 2),
        smooth,
        float(noise_gap),
        float(2 * abs(blur).max() * spacing_mm**2),
    )


def _curvature(values: np.ndarray, axis: int) -> np.ndarray:
    return ndimage.correlate1d(values, [1, -2, 1], axis)


def _blur_gap(
    difference: np.ndarray, mean: np.ndarray, smooth: np.ndarray, region: np.ndarray
) -> np.ndarray:
    """The b of difference ≈ Σ b·∂²mean, for each axis; the smoothed mean keeps noise out of it."""

    def terms(values: np.ndarray) -> np.ndarray:
        level = smooth[region]
        curvatures = [_curvature(values, axis)[region] for axis in range(3)]
        return np.array([*curvatures, level, np.ones_like(level)], np.float64)

    instruments, regressors = in_parallel(terms, (smooth, mean))
    return np.linalg.lstsq(
        instruments @ regressors.T, instruments @ difference[region], rcond=None
    )[0][:3]
