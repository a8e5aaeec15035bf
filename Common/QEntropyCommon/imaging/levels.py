"""The intensities of three pure tissues, from dark to bright. Any contrast."""

from dataclasses import dataclass

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.morphology import eroded
from QEntropyCommon.imaging.noise import near_axes

# Voxels this far apart are enough to fix three intensities and a smooth field.
SAMPLE_MM = 2.0
# Nearer than this many samples to the region's surface, a dark voxel may be bone or air.
INTERIOR_SAMPLES = 4
FINE_BINS = 1024
# The medians settle to a fraction of a bin in about ten rounds.
ROUNDS, SETTLED_BINS = 30, 0.05
# A start is kept within these percentiles, so that no tissue can take another's place.
START_PERCENTILES = ((3, 25), (45, 80))
# Two levels within this share of the range have split the plentiful CSF of a shrunken brain.
SAME_TISSUE = 0.12
# Little enough to matter only when no voxel lies wholly in one tissue.
IMPURE_WEIGHT = 1e-4
# Mixing can only brighten the darkest tissue, so its level lies below its median.
DARK_QUANTILE = 0.3


@dataclass(frozen=True)
class Samples:
    """Voxels of a region, with what their neighbours say about their purity."""

    values: np.ndarray
    darkest_neighbours: np.ndarray
    brightest_neighbours: np.ndarray
    flatness: np.ndarray
    """From 1 inside a uniform tissue to 0 on an edge."""
    interior: np.ndarray

    def divided(self, gain: np.ndarray) -> "Samples":
        scaled = (self.values, self.darkest_neighbours, self.brightest_neighbours)
        values, darkest, brightest = (intensities / gain for intensities in scaled)
        return Samples(values, darkest, brightest, self.flatness, self.interior)


def sampling(spacing_mm: np.ndarray, sample_mm: float = SAMPLE_MM) -> tuple[slice, ...]:
    """An index that takes about one voxel every `sample_mm`."""
    return tuple(slice(None, None, max(1, round(sample_mm / size))) for size in spacing_mm)


def sampled(
    values: np.ndarray, inside: np.ndarray, spacing_mm: np.ndarray, sample_mm: float = SAMPLE_MM
) -> Samples:
    every, near = sampling(spacing_mm, sample_mm), near_axes(spacing_mm)
    if not inside[every].any():
        raise InputError("The mask is too thin to hold a brain; give a mask of the cranium.")
    chosen = inside[every]
    brightest = _maximum_around(values, every, near)[chosen]
    darkest = -_maximum_around(-values, every, near)[chosen]
    own, spread = values[every][chosen], brightest - darkest
    scale = np.median(spread) + 1e-3 * np.abs(own).mean() + 1e-20
    flatness = 1 / np.hypot(1, spread / scale)
    return Samples(own, darkest, brightest, flatness, eroded(chosen, INTERIOR_SAMPLES)[chosen])


def _maximum_around(values: np.ndarray, every: tuple[slice, ...], near: np.ndarray) -> np.ndarray:
    """Over each sampled voxel and its neighbours along the `near` axes."""
    for axis, part in enumerate(every):
        at = np.arange(values.shape[axis])[part]
        behind, own, ahead = (
            values.take(at + step * near[axis], axis, mode="clip") for step in (-1, 0, 1)
        )
        values = np.maximum(np.maximum(behind, own, out=own), ahead, out=own)
    return values


def midpoints(levels: np.ndarray) -> np.ndarray:
    return (levels[:-1] + levels[1:]) / 2


def tissue_levels(samples: Samples, start: tuple[float, float] | None = None) -> np.ndarray:
    """Alternates the median of each class with cuts midway between the medians.

    Mixed voxels pull the outer classes inwards, so those count only voxels whose neighbours
    are all in the class. In the middle class they come from both sides and cancel.
    """
    low, *limits, high = np.percentile(samples.values, [0.01, *np.ravel(START_PERCENTILES), 99])
    lowest, highest = np.reshape(limits, (2, 2)).T
    cuts = (lowest + highest) / 2 if start is None else np.clip(start, lowest, highest)
    width = max(high - low, 1e-6 * abs(high), 1e-20) / FINE_BINS
    edges = low + width * np.arange(FINE_BINS + 1)
    bins = np.clip((samples.values - low) / width, 0, FINE_BINS - 1).astype(np.intp)

    def cumulative(weights: np.ndarray) -> np.ndarray:
        return np.append(0, np.cumsum(np.bincount(bins, weights, FINE_BINS) + 1e-9))

    def quantile(totals: np.ndarray, first: float, last: float, share: float = 0.5) -> float:
        below, up_to = np.interp([first, last], edges, totals)
        return float(np.interp(below + share * (up_to - below), totals, edges))

    def pure(members: np.ndarray) -> np.ndarray:
        return cumulative(members) + IMPURE_WEIGHT * everything

    everything = cumulative(np.ones(len(bins)))

    def settled(cuts: np.ndarray) -> np.ndarray:
        for _ in range(ROUNDS):
            dark = pure(samples.interior & (samples.brightest_neighbours < cuts[0]))
            bright = pure(samples.darkest_neighbours > cuts[1])
            levels = np.array([
                quantile(dark, -np.inf, cuts[0], DARK_QUANTILE),
                quantile(everything, *cuts),
                quantile(bright, cuts[1], np.inf),
            ])  # fmt: skip
            if np.abs(midpoints(levels) - cuts).max() < SETTLED_BINS * width:
                break
            cuts = midpoints(levels)
        return levels

    levels = settled(cuts)
    if levels[1] - levels[0] < SAME_TISSUE * (levels[2] - levels[0]):
        return settled(levels[0] + (levels[2] - levels[0]) * np.array([1, 2]) / 3)
    return levels
