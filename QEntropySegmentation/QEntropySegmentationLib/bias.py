"""The RF bias field: a smooth gain, fitted as a polynomial in its logarithm. Any contrast."""

import itertools
from collections.abc import Sequence

import numpy as np

from QEntropySegmentationLib.levels import SAMPLE_MM, midpoints, sampled, sampling, tissue_levels
from QEntropySegmentationLib.morphology import BALL_STEPS, neighbour_maximum

# Higher degrees follow the anatomy, such as the deep grey matter, and not the coil.
DEGREE = 3
# The degree of each round: the field is bent only once the tissues are roughly known.
DEGREES = (1, 2, 2, 2, *[DEGREE] * 6)
# Choosing the nearest tissue hides part of each error, so a longer step settles sooner.
OVERSHOOT = 1.5
# Grey matter is thin and seldom pure, but it is all there is at the edge of the brain.
MIDDLE_WEIGHT = 0.6
# The edge of the bright tissue counts little, unless large voxels leave too little of it pure.
VOXEL_MM3, EDGE_WEIGHTS = (3, 6), (0.02, 1)
# No part of the brain is farther than about this many samples (of 2 mm) from white matter.
ENVELOPE_SAMPLES = 6
# Keeps the fit solvable when the region is too thin to fix every term.
RIDGE = 1e-6


def fit_field(log_ratio: np.ndarray, weights: np.ndarray, degree: int = DEGREE) -> np.ndarray:
    """The gain exp(p), where the polynomial p is the weighted least-squares fit to `log_ratio`.

    Everywhere the gain stays within the range it has where the weights are positive.
    """
    axes, used = _axes(weights.shape), weights > 0
    log_field = _evaluated(_fitted(np.where(used, log_ratio, 0), weights, axes, degree), axes)
    return np.exp(np.clip(log_field, log_field[used].min(), log_field[used].max()))


def envelope_gain(values: np.ndarray, inside: np.ndarray, degree: int) -> np.ndarray:
    """A rough gain, from the brightest of `values` near each voxel of a grid of about 2 mm.

    It needs no classes, so however strong the shading it cannot take one tissue for another.
    """
    envelope = np.where(inside, values, 0)
    for step in range(ENVELOPE_SAMPLES):
        envelope = neighbour_maximum(envelope, BALL_STEPS[step % len(BALL_STEPS)])
    used = inside & (envelope > 0)
    if not used.any():
        return np.ones(values.shape, np.float32)
    usual = np.median(envelope[used])
    # Large ventricles leave dark gaps in the envelope, which must not count.
    used &= envelope > usual / 2
    return fit_field(np.log(np.where(used, envelope / usual, 1)), used.astype(np.float32), degree)


def estimate_bias(
    values: np.ndarray,
    inside: np.ndarray,
    spacing_mm: np.ndarray,
    *,
    is_t1: bool = False,
    sample_mm: float = SAMPLE_MM,
) -> np.ndarray:
    """The gain to divide `values` by, with a geometric mean of 1 over the brain, `inside`.

    Alternates finding three tissues with fitting the field that makes the brighter two uniform.
    With `is_t1` it starts from the envelope of the white matter, which copes with stronger fields.
    """
    every, axes = sampling(spacing_mm, sample_mm), _axes(values.shape)
    sampled_axes = [axis[part] for axis, part in zip(axes, every, strict=True)]
    samples, chosen = sampled(values, inside, spacing_mm, sample_mm), inside[every]
    log_ratio, weights = np.zeros((2, *chosen.shape))
    log_gain, cuts = np.zeros_like(samples.values), None
    edge_weight = np.interp(spacing_mm.prod(), VOXEL_MM3, EDGE_WEIGHTS)
    if is_t1:
        log_ratio[chosen] = samples.darkest_neighbours
        log_gain = np.log(envelope_gain(log_ratio, chosen, 1)[chosen])
    for degree in DEGREES:
        corrected = samples.divided(np.exp(log_gain))
        levels = tissue_levels(corrected, cuts)
        if not 0 < levels[1] < levels[2]:
            return np.ones(values.shape, np.float32)
        cuts = tuple(midpoints(levels))
        bright = corrected.values > cuts[1]
        nearest = np.where(bright, levels[2], levels[1])
        # A voxel counts less the farther it is from its tissue, and not at all midway between.
        distance = (corrected.values - nearest) / (levels[2] - levels[1]) * 2
        mixed = np.where(bright, edge_weight, MIDDLE_WEIGHT)
        trust = np.where(corrected.darkest_neighbours > cuts[1], 1, mixed)
        weights[chosen] = samples.flatness * trust * np.maximum(1 - distance**2, 0) * nearest**2
        log_ratio[chosen] = log_gain + OVERSHOOT * (corrected.values / nearest - 1)
        coefficients = _fitted(log_ratio, weights, sampled_axes, degree)
        log_gain = _evaluated(coefficients, sampled_axes)[chosen]
        offset = log_gain.mean()
        log_gain -= offset
    return np.exp(np.clip(_evaluated(coefficients, axes) - offset, log_gain.min(), log_gain.max()))


def _axes(shape: Sequence[int]) -> list[np.ndarray]:
    return [np.linspace(-1, 1, length) for length in shape]


def _powers(axes: Sequence[np.ndarray], highest: int) -> list[np.ndarray]:
    return [np.vander(axis, highest + 1, increasing=True) for axis in axes]


def _contracted(values: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """A matrix applied along each axis; by einsum, whose sums do not depend on threads."""
    values = np.einsum("kji,ka->aji", values, matrices[0])
    values = np.einsum("aji,jb->abi", values, matrices[1])
    return np.einsum("abi,ic->abc", values, matrices[2])


def _fitted(
    log_ratio: np.ndarray, weights: np.ndarray, axes: Sequence[np.ndarray], degree: int
) -> np.ndarray:
    """The coefficient of kᵃ·jᵇ·iᶜ at [a, b, c]. The normal equations are moments of the weights."""
    exponents = itertools.product(range(degree + 1), repeat=3)
    terms = np.array([term for term in exponents if sum(term) <= degree])
    moments = _contracted(weights, _powers(axes, 2 * degree))
    normal = moments[tuple(np.moveaxis(terms[:, None] + terms, -1, 0))]
    normal += (RIDGE * moments[0, 0, 0] + np.finfo(float).tiny) * np.eye(len(terms))
    right = _contracted(weights * log_ratio, _powers(axes, degree))[tuple(terms.T)]
    coefficients = np.zeros((degree + 1,) * 3, np.float32)
    coefficients[tuple(terms.T)] = np.linalg.solve(normal, right)
    return coefficients


def _evaluated(coefficients: np.ndarray, axes: Sequence[np.ndarray]) -> np.ndarray:
    powers = _powers(axes, len(coefficients) - 1)
    return _contracted(coefficients, [np.ascontiguousarray(p.T, np.float32) for p in powers])
