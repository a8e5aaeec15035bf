"""A FLAIR in units of normal white matter, and what the anatomy expects of each voxel."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.system.parallel import by_slabs
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import VENTRICLES, Part

# Grey matter that is normally as bright as a faint lesion.
BRIGHT_PARTS = (
    *(Part.CORTEX, Part.CEREBELLAR_CORTEX, Part.HIPPOCAMPUS),
    *(Part.AMYGDALA, Part.ACCUMBENS, Part.CAUDATE),
)
# Parts that host lesions, but have levels of their own and suffer from flow artefacts.
DEEP_PARTS = (
    *(Part.BRAINSTEM, Part.VENTRAL_DIENCEPHALON, Part.CEREBELLAR_WHITE_MATTER),
    *(Part.THALAMUS, Part.PUTAMEN),
)
PURE_WHITE, PURE_PART, PURE_GREY = 0.9, 0.6, 0.8
# A core must outlast this blur, as specks of noise and small vessels do not.
CORE_SIGMA_MM = 0.7
# As shares of white matter's signal: its least spread, and the level under which fluid is mixed in.
LEAST_SPREAD, FLUID_BELOW = 0.04, 0.87


@dataclass(frozen=True)
class Surroundings:
    """Arrays on one grid. Shares run from 0 to 1, and are blurred like the FLAIR's slices."""

    signal: np.ndarray
    smooth: np.ndarray
    spread: float
    """The standard deviation of `smooth` in normal white matter."""
    cortex_level: float
    covered: np.ndarray
    bright_grey: np.ndarray
    deep: np.ndarray
    outer: np.ndarray
    """The share of what lies outside the brain."""
    ventricles: np.ndarray
    fluid: np.ndarray
    """The ventricles, out to the FLAIR's own edge of them."""
    spacing_mm: np.ndarray


def surroundings_of(
    flair: np.ndarray,
    covered: np.ndarray,
    flair_voxel_mm: np.ndarray,
    grey: np.ndarray,
    anatomy: Anatomy,
    grid: Grid,
) -> Surroundings:
    """From a denoised FLAIR without shading, and the T1's fraction of `grey` matter."""
    white = covered & (anatomy.share([Part.WHITE_MATTER], grid) > PURE_WHITE)
    cortex = covered & (anatomy.share([Part.CORTEX], grid) > PURE_PART) & (grey > PURE_GREY)
    if not (white.any() and cortex.any()) or (level := np.median(flair[white])) <= 0:
        raise InputError("The FLAIR shows none of the T1's grey or white matter; check both scans.")
    signal = flair / level
    signal /= _deep_levels(signal, covered, anatomy, grid)
    sigma = CORE_SIGMA_MM / grid.spacing_mm

    def smoothed(values: np.ndarray) -> np.ndarray:
        return by_slabs(
            lambda slab: ndimage.gaussian_filter(slab, sigma, truncate=2), values, halo=3
        )

    # CSF beside a lesion counts no more against it than white matter does.
    smooth = smoothed(signal.clip(FLUID_BELOW))
    # Lesions only brighten, so the darker half tells the normal spread.
    low, middle = np.percentile(smooth[white], (16, 50))
    solid = signal[cortex & (signal > FLUID_BELOW)]

    def as_sliced(parts: tuple[Part, ...]) -> np.ndarray:
        share = anatomy.share(parts, grid)
        widths = np.round(flair_voxel_mm / grid.spacing_mm).astype(int).clip(1)
        return ndimage.uniform_filter(share, np.where(widths > 1, widths | 1, 1))

    ventricles = anatomy.share(VENTRICLES, grid)
    return Surroundings(
        signal,
        smooth,
        max(float(middle - low), LEAST_SPREAD),
        max(float(np.median(solid)), 1) if solid.size else 1,
        covered,
        as_sliced(BRIGHT_PARTS),
        anatomy.share(DEEP_PARTS, grid),
        as_sliced((Part.OUTSIDE, Part.OUTER_CSF)),
        ventricles,
        neighbour_maximum(ventricles > 0.3) & (signal < FLUID_BELOW) | (ventricles > PURE_PART),
        grid.spacing_mm,
    )


def _deep_levels(
    signal: np.ndarray, covered: np.ndarray, anatomy: Anatomy, grid: Grid
) -> np.ndarray:
    """1, or a deep part's own median where that is brighter."""
    coarse, reached = (regrid(values, grid, anatomy.grid) for values in (signal, covered))
    levels = np.ones_like(coarse)
    for share in (anatomy.shares[part] for part in DEEP_PARTS):
        if (own := coarse[(share > PURE_PART) & (reached > 0.9)]).size:
            levels += share * max(np.median(own) - 1, 0)
    return regrid(levels, anatomy.grid, grid)
