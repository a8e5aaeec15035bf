"""The paper's classifier: neighbourhood vectors, PCA and on-line vector quantisation."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import ndimage

KEPT_VARIANCE = 0.95  # share of the variance that the kept principal components carry
SAMPLED_VOXELS = 200_000  # enough to fix the class means to about 0.2 % of the contrast
TRAINING_BITS = 13  # the on-line pass visits 2**13 quantiles; rarer values open no class
MOST_ROUNDS, SETTLED = 100, 1e-4  # the means have settled when they move by this share of an SD
OUTLIER_PERCENTILE = 99.9  # a few hot voxels must not take one of only two or three classes
NEIGHBOURHOOD = ndimage.generate_binary_structure(3, 1)


def quantise(
    values: NDArray[np.float32], region: NDArray[np.bool_], max_classes: int
) -> NDArray[np.uint8]:
    """Classes 1 (darkest) to at most `max_classes` inside `region`, and 0 outside.

    A voxel's vector is its own intensity and those of its six face neighbours.
    """
    classes = region.astype(np.uint8)
    if not region.any():
        return classes
    vectors = sampled_vectors(values, region)
    axes, first_sd = principal_axes(vectors)
    features = vectors @ axes
    means = settled(online_means(in_training_order(features), first_sd, max_classes), features)
    means = means[np.argsort(means[:, 0])]
    # The nearest mean maximises x.m - |m|^2 / 2, and x.m is a linear filter of the image.
    best, kernel = np.zeros(values.shape, np.float32), np.zeros(NEIGHBOURHOOD.shape)
    for number, mean in enumerate(means[1:], start=2):
        kernel[NEIGHBOURHOOD] = axes @ (mean - means[0])
        score = ndimage.correlate(values, kernel, mode="nearest")
        score -= (mean @ mean - means[0] @ means[0]) / 2
        classes[(score > best) & region] = number
        np.maximum(best, score, out=best)
    return classes


def sampled_vectors(values: NDArray[np.float32], region: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The neighbourhood vectors (rows) of a fixed subsample of the region."""
    sites = np.random.default_rng(0).choice(np.flatnonzero(region), SAMPLED_VOXELS)
    centres = np.array(np.unravel_index(np.sort(sites), values.shape))
    last = np.array(values.shape)[:, None] - 1
    columns = [
        values[tuple((centres + step[:, None]).clip(0, last))]
        for step in np.argwhere(NEIGHBOURHOOD) - 1
    ]
    vectors = np.stack(columns, axis=1).astype(np.float64)
    return np.minimum(vectors, np.percentile(columns[0], OUTLIER_PERCENTILE))


def in_training_order(features: NDArray[np.float64]) -> NDArray[np.float64]:
    """Vectors at the first component's median, then its quartiles, its eighths, and so on.

    One on-line pass never forgets its first vectors. In this order they depend on the
    histogram alone, not on the head's position or how the file is stored.
    """
    counter = np.arange(1, 2**TRAINING_BITS)
    quantiles = sum(((counter >> bit) & 1) / 2 ** (bit + 1) for bit in range(TRAINING_BITS))
    ranks = (np.asarray(quantiles) * len(features)).astype(int)
    return features[np.argsort(features[:, 0])[ranks]]


def principal_axes(vectors: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """The axes (columns) that carry 95 % of the variance, and the first one's SD."""
    variances, axes = np.linalg.eigh(np.cov(vectors, rowvar=False))
    variances, axes = variances[::-1].clip(0), axes[:, ::-1]
    kept = np.searchsorted(np.cumsum(variances), KEPT_VARIANCE * variances.sum()) + 1
    axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)  # brighter is positive
    return axes[:, :kept], math.sqrt(variances[0])


def online_means(
    features: NDArray[np.float64], new_class_distance: float, max_classes: int
) -> NDArray[np.float64]:
    """One pass: each vector moves the nearest running mean, or opens a class if far from all."""
    first, *rest = features.tolist()
    means, counts = [first], [1]
    for vector in rest:
        distances = [math.dist(vector, mean) for mean in means]
        shortest = min(distances)
        if shortest > new_class_distance and len(means) < max_classes:
            means.append(vector)
            counts.append(1)
        else:
            k = distances.index(shortest)
            counts[k] += 1
            means[k] = [m + (v - m) / counts[k] for m, v in zip(means[k], vector, strict=True)]
    return np.array(means)


def settled(means: NDArray[np.float64], features: NDArray[np.float64]) -> NDArray[np.float64]:
    """Moves each mean to the middle of its class until none moves.

    After one pass alone, where a class happened to open can change its volume by half.
    """
    tolerance = SETTLED * features[:, 0].std()
    for _ in range(MOST_ROUNDS):
        nearest = scipy.cluster.vq.vq(features, means, check_finite=False)[0]
        counts = np.bincount(nearest)
        sums = np.transpose([np.bincount(nearest, column) for column in features.T])
        previous, means = means, sums[counts > 0] / counts[counts > 0, None]
        if means.shape == previous.shape and np.abs(means - previous).max() <= tolerance:
            break
    return means
