"""The RF bias field: the smooth gain that leaves each tissue uniform."""

from collections.abc import Sequence

import numpy as np

from QEntropyCommon.imaging.fields import Field
from QEntropyCommon.imaging.levels import midpoints, sampled, sampling, tissue_levels
from QEntropyCommon.imaging.robust import level_and_spread

# Enough for the bright centre of a 7 T scan.
DEGREE = 4
KNOWN_ROUNDS = 5
# Lesions, vessels and CSF lie beyond this many deviations and get no weight (Tukey's biweight).
OUTLIER_SD = 3.5
# Ten for each term of the field.
FEWEST_SAMPLES = 350
CLASSIFYING_ROUNDS = 5
# Choosing the nearest tissue hides part of each error, so a longer step settles sooner.
OVERSHOOT = 1.5
# Grey matter is thin and seldom pure, but it is all there is at the edge of the brain.
MIDDLE_WEIGHT = 0.6
# The edge of the bright tissue counts little, unless large voxels leave too little of it pure.
VOXEL_MM3, EDGE_WEIGHTS = (3, 6), (0.02, 1)


def shading_of(
    values: np.ndarray, tissues: Sequence[np.ndarray], spacing_mm: np.ndarray
) -> np.ndarray:
    """The gain to divide `values` by, from masks that are each mostly of one tissue.

    It needs no intensity classes, so no contrast or shading can make it confuse two tissues.
    """
    every = sampling(spacing_mm)
    samples = values[every]
    members = [tissue[every] & (samples > 0) for tissue in tissues]
    members = [member for member in members if member.sum() >= FEWEST_SAMPLES]
    if not members:
        return np.ones(values.shape, np.float32)
    logs = [np.log(samples[member]) for member in members]
    log_gain, log_ratio, weights = np.zeros((3, *samples.shape))
    for _ in range(KNOWN_ROUNDS):
        for member, own in zip(members, logs, strict=True):
            corrected = own - log_gain[member]
            level, spread = level_and_spread(corrected)
            spread = max(spread, 1e-3)
            closeness = 1 - ((corrected - level) / (OUTLIER_SD * spread)) ** 2
            log_ratio[member] = own - level
            weights[member] = (closeness.clip(0) / spread) ** 2
        field = Field.fitted(log_ratio, weights, DEGREE, values.shape, every)
        log_gain = field.at(every)
    return field.gain(log_gain[weights > 0])


def refined_shading(
    values: np.ndarray, inside: np.ndarray, spacing_mm: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """A better gain for a T1 than `start`, with a geometric mean of 1 over the brain, `inside`.

    Alternates finding three tissues with fitting the field that makes the brighter two uniform.
    """
    every = sampling(spacing_mm)
    samples, chosen = sampled(values, inside, spacing_mm), inside[every]
    log_ratio, weights = np.zeros((2, *chosen.shape))
    log_gain, cuts = np.log(start[every][chosen]), None
    edge_weight = np.interp(spacing_mm.prod(), VOXEL_MM3, EDGE_WEIGHTS)
    for _ in range(CLASSIFYING_ROUNDS):
        corrected = samples.divided(np.exp(log_gain))
        levels = tissue_levels(corrected, cuts)
        if not 0 < levels[1] < levels[2]:
            return start
        cuts = tuple(midpoints(levels))
        bright = corrected.values > cuts[1]
        nearest = np.where(bright, levels[2], levels[1])
        # A voxel counts less the farther it is from its tissue, and not at all midway between.
        distance = (corrected.values - nearest) / (levels[2] - levels[1]) * 2
        mixed = np.where(bright, edge_weight, MIDDLE_WEIGHT)
        trust = np.where(corrected.darkest_neighbours > cuts[1], 1, mixed)
        weights[chosen] = samples.flatness * trust * np.maximum(1 - distance**2, 0) * nearest**2
        log_ratio[chosen] = log_gain + OVERSHOOT * (corrected.values / nearest - 1)
        field = Field.fitted(log_ratio, weights, DEGREE, values.shape, every)
        log_gain = field.at(every)[chosen]
    return field.gain(log_gain)
