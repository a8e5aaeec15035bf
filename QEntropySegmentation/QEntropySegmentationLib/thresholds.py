"""Thresholds of greatest Tsallis entropy (Diniz et al. 2010)."""

from dataclasses import dataclass

import numpy as np

from QEntropyCommon.entropy import tsallis_entropy
from QEntropyCommon.errors import InputError

# The paper worked on 8-bit images.
BIN_COUNT = 256
# The thresholds follow the histogram's tails, so a few outliers must not set its range.
RANGE_PERCENTILES = (0.05, 99.95)
# Nor must fat or enhancing vessels: the range ends this far beyond the 90th percentile, in units
# of that percentile's distance from the median.
BRIGHT_TAIL = 0.6
TOO_FEW_LEVELS = (
    "The scan has too few grey levels to hold three tissues; give a T1-weighted scan, "
    "not a mask or a label map."
)


@dataclass(frozen=True)
class Histogram:
    """`counts[n]` voxels have an intensity from `edges[n]` to `edges[n + 1]`."""

    edges: np.ndarray
    counts: np.ndarray

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True)
class EntropyThreshold:
    """The best cut, and the entropy of a cut at each bin's upper edge (NaN where none exists)."""

    q: float
    intensity: float
    entropy: np.ndarray


def histogram_of(values: np.ndarray) -> Histogram:
    low, high, median, bright = np.percentile(values, (*RANGE_PERCENTILES, 50, 90))
    # No dark outlier can be far off, since magnitudes end at zero.
    low = max(values.min(), min(low, 0))
    high = min(high, bright + BRIGHT_TAIL * (bright - median))
    counts, edges = np.histogram(values, BIN_COUNT, (low, high))
    return Histogram(edges.astype(np.float64), counts)


def entropy_threshold(histogram: Histogram, q: float, above: float = -np.inf) -> EntropyThreshold:
    """Maximises S(A) + S(B) + (1 − q)·S(A)·S(B) over the bins brighter than `above`.

    A and B are the bins below and above the cut, each normalised on its own.
    At q = 1 this is Kapur's threshold.
    """
    counts = np.where(histogram.centres > above, histogram.counts, 0)
    filled = np.flatnonzero(counts)
    if len(filled) < 2:
        raise InputError(TOO_FEW_LEVELS)
    entropy = np.full(len(counts), np.nan)
    for last in range(filled[0], filled[-1]):
        dark, bright = (tsallis_entropy(part, q) for part in np.split(counts, [last + 1]))
        entropy[last] = dark + bright + (1 - q) * dark * bright
    return EntropyThreshold(q, float(histogram.edges[np.nanargmax(entropy) + 1]), entropy)


def tissue_thresholds(
    histogram: Histogram, q_csf: float, q_second: float
) -> tuple[EntropyThreshold, EntropyThreshold]:
    """The cut above CSF, then the cut between grey and white matter in what remains."""
    first = entropy_threshold(histogram, q_csf)
    return first, entropy_threshold(histogram, q_second, above=first.intensity)
