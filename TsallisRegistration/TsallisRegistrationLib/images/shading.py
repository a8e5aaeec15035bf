"""Removes a coil's shading, which otherwise shifts the result by a few tenths of a millimetre."""

import numpy as np

from TsallisRegistrationLib.images.volume import Volume

PAIRS = 12_000
# Far enough for the shading to show above the noise, near enough to stay in one tissue.
PAIR_LENGTH_MM = 15.0
# Darker points are air, bone or noise; brighter ones may have been clipped.
TISSUE_RANGE = (0.15, 0.98)
# Points of one tissue differ by about this much in log value; GM and WM by several times more.
SAME_TISSUE_LOG_RATIO = 0.04
ROUNDS = 8
FEWEST_PAIRS = 200
# Coils shade by under 0.4 % a millimetre; a steeper fit has found anatomy instead.
STEEPEST_PER_MM = 0.004


def shading_per_mm(volume: Volume, head_points_mm: np.ndarray) -> np.ndarray:
    """The vector c of a gain exp(c · point), from nearby points that seem to be of one tissue.

    It is a robust fit (Geman–McClure) to the pairs' log ratios, favouring pairs away from edges.
    """
    random = np.random.default_rng(0)
    first = random.choice(head_points_mm, PAIRS, axis=1)
    offsets = random.standard_normal(first.shape, np.float32)
    offsets *= PAIR_LENGTH_MM / np.linalg.norm(offsets, axis=0)
    # Centring the pair on the point treats its two ends alike.
    ends = [volume.with_gradient(first + side * offsets) for side in (0.5, -0.5)]
    values = np.array([value for value, _ in ends])
    tissue = ((values > TISSUE_RANGE[0]) & (values < TISSUE_RANGE[1])).all(axis=0)
    if np.count_nonzero(tissue) < FEWEST_PAIRS:
        return np.zeros(3)
    values, offsets = values.compress(tissue, axis=1), offsets.compress(tissue, axis=1)
    steepness = np.array([np.linalg.norm(gradient, axis=0)[tissue] for _, gradient in ends])
    roughness = (steepness / values).sum(axis=0)
    flatness = _falling(roughness / max(np.percentile(roughness, 25), 1e-6))
    log_ratios, slope = np.log(values[0] / values[1]), np.zeros(3)
    for _ in range(ROUNDS):
        misfit = log_ratios - np.einsum("i,in->n", slope, offsets)
        weighted = offsets * (flatness * _falling(misfit / SAME_TISSUE_LOG_RATIO))
        normal = np.einsum("in,jn->ij", weighted, offsets)
        slope = np.linalg.lstsq(normal, np.einsum("in,n->i", weighted, log_ratios))[0]
    return slope * STEEPEST_PER_MM / max(float(np.linalg.norm(slope)), STEEPEST_PER_MM)


def _falling(sizes: np.ndarray) -> np.ndarray:
    return 1 / (1 + sizes**2) ** 2


def divide_out(volume: Volume, slope_per_mm: np.ndarray, centre_mm: np.ndarray) -> None:
    """Divides the volume, in place, by exp(slope · (point − centre))."""
    steps = slope_per_mm @ volume.to_world[:3, :3]
    at_origin = slope_per_mm @ (volume.to_world[:3, 3] - centre_mm)
    a, b, c = np.ix_(*(np.arange(length) for length in volume.values.shape))
    values = volume.values
    values *= np.exp(-at_origin - steps[0] * a).astype(np.float32)
    values *= np.exp(-steps[1] * b - steps[2] * c).astype(np.float32)
