"""A first look at the scan on a coarse grid: the head, a rough brain, and its shading."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from QEntropyCommon.errors import InputError
from QEntropySegmentationLib.bias import envelope_gain, estimate_bias
from QEntropySegmentationLib.brain import BRIDGE_MM, tissue_range
from QEntropySegmentationLib.levels import sampled, tissue_levels
from QEntropySegmentationLib.morphology import (
    closed,
    dilated,
    eroded,
    filled,
    largest_parts,
    neighbour_maximum,
)
from QEntropySegmentationLib.volume import Grid, regrid, regrid_mask

# Fine enough to show the skull; every other voxel is enough for levels and shading.
COARSE_MM, SAMPLE_MM = 2.0, 4.0
# The head is whatever is brighter than this share of its brighter tissues.
HEAD_LEVEL = 0.3
# The middle of the head's top 12 cm is the middle of the brain, however long the neck.
CROWN_MM = 120
# An ellipsoid (up, back, left) about that point holds all three tissues and no skull.
SEED_RADII_MM = (42, 60, 48)
# Scalp and skull together are nowhere thinner than this.
COVER_MM = 6
# Large voxels blur the cortex, and the shading is not yet well known.
ROUGH_LENIENCE = 0.96
# The skull darkens the layers under the scalp to less than this share of the scalp.
SKULL_DARKNESS = 0.85
DEEPEST_SKULL_MM = 24
# A scan this much of whose tissue is brain has lost its skull, whatever else remains.
STRIPPED_BRAIN_SHARE = 0.9
# No brain is larger than this, even when scaled to a template, nor any head smaller.
LARGEST_BRAIN_ML, SMALLEST_HEAD_ML = 2700, 100


def _steps(length_mm: float) -> int:
    return round(length_mm / COARSE_MM)


@dataclass(frozen=True)
class Survey:
    """Arrays on `grid`."""

    grid: Grid
    head: np.ndarray
    brain: np.ndarray
    """With its sulci and ventricles; good to a few millimetres."""
    gain: np.ndarray
    has_skull: bool

    def inside(self, region: np.ndarray, depth_mm: float, grid: Grid) -> np.ndarray:
        """What lies `depth_mm` or more inside `head` or `brain`, on another grid."""
        return regrid_mask(eroded(region, _steps(depth_mm)), self.grid, grid)


def survey(values: np.ndarray, grid: Grid) -> Survey:
    coarse = grid.isotropic(COARSE_MM)
    values = regrid(values, grid, coarse)
    low, high = np.percentile(values, (2, 99.5))
    bright = np.percentile(values[values >= low + 0.1 * (high - low)], 75)
    tissue = values > low + HEAD_LEVEL * (bright - low)
    head = filled(closed(largest_parts(tissue, 0.1), _steps(COVER_MM)))
    covered = eroded(head, _steps(COVER_MM))
    if covered.sum() * COARSE_MM**3 < 1000 * SMALLEST_HEAD_ML:
        raise InputError("No head was found in the scan; give a T1-weighted scan of a whole head.")
    seed = _seed(covered, head)
    brain = _rough_brain(values, covered, seed)
    mostly_brain = dilated(brain, 1)[tissue & head].mean() > STRIPPED_BRAIN_SHARE
    too_large = head.sum() * COARSE_MM**3 > 1000 * LARGEST_BRAIN_ML
    has_skull = too_large or (not mostly_brain and _has_dark_shell(values, head, seed))
    gain = estimate_bias(values, brain, coarse.spacing_mm, is_t1=True, sample_mm=SAMPLE_MM)
    return Survey(coarse, head, brain, gain, bool(has_skull))


def _seed(covered: np.ndarray, head: np.ndarray) -> np.ndarray:
    areas = head.sum(axis=(1, 2))
    top = np.flatnonzero(areas > 0.1 * areas.max())[-1]
    base = max(0, top - _steps(CROWN_MM))
    middle = np.argwhere(head[base:]).mean(axis=0) + np.array([base, 0, 0])
    indices = np.ix_(*map(np.arange, head.shape))
    terms = zip(indices, middle, SEED_RADII_MM, strict=True)
    seed = covered & (sum(((n - at) * COARSE_MM / radius) ** 2 for n, at, radius in terms) < 1)
    return seed if seed.sum() > 0.01 * covered.sum() else covered


def _rough_brain(values: np.ndarray, covered: np.ndarray, seed: np.ndarray) -> np.ndarray:
    """Alternates a freer fit of the shading with a wider search for the brain."""
    brain, bridge = seed, _steps(BRIDGE_MM)
    floor = -neighbour_maximum(-values)  # Without thin bright things such as vessels.
    for degree in (1, 2, 2, 3):
        flat = values / envelope_gain(floor, brain, degree)
        low, high = tissue_range(
            tissue_levels(sampled(flat, brain, np.full(3, COARSE_MM), SAMPLE_MM))
        )
        tissue = (flat > ROUGH_LENIENCE * low) & (flat < high)
        parts, count = ndimage.label(eroded(tissue, bridge) & covered)
        seeded = np.bincount(parts[seed], minlength=count + 1)
        seeded[0] = 0
        core = (seeded > 0.2 * seeded.max())[parts]
        brain = dilated(filled(closed(dilated(core, 2 * bridge, tissue), 2 * bridge)), 1)
        if brain.sum() < 0.8 * seed.sum():
            # Another contrast than T1: go on with the inside of the head, and warn later.
            return eroded(covered, _steps(COVER_MM)) | seed
    return brain


def _has_dark_shell(values: np.ndarray, head: np.ndarray, seed: np.ndarray) -> bool:
    """Whether, above the brain's middle, a dark layer lies beneath a brighter one."""
    middle = int(np.argwhere(seed)[:, 0].mean())
    remaining, upper, layers = head[middle:], values[middle:], []
    for _ in range(_steps(DEEPEST_SKULL_MM)):
        deeper = eroded(remaining, 1)
        if (layer := remaining & ~deeper).any():
            layers.append(np.median(upper[layer]))
        remaining = deeper
    return bool(np.any(layers < SKULL_DARKNESS * np.maximum.accumulate(layers)))
