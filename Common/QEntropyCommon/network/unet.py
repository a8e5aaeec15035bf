"""A residual U-Net at 2, 4 and 8 voxels, then a perceptron at each voxel.

A planar one keeps to each plane, and so can afford a level at single voxels in place of the
perceptron. Its kind, widths and depths are those of its weights. A scan is [k, j, i, channel].
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from QEntropyCommon.network import layers

Weights = Mapping[str, np.ndarray]

# Each side of a scan must be a multiple of this.
SIDE_MULTIPLE = 8
NEIGHBOURS = tuple(itertools.product((-1, 0, 1), repeat=3))
# Sites are taken in rows of this length, for the reason that `layers` gives.
ROW = 64


def read_weights(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


@cache
def shipped_weights(path: Path) -> Weights:
    return read_weights(path)


def _numbered(weights: Weights, stem: str) -> Iterator[str]:
    return itertools.takewhile(weights.__contains__, (f"{stem}{n}" for n in itertools.count()))


def features_of(
    scan: np.ndarray, weights: Weights, context: np.ndarray | None = None
) -> np.ndarray:
    """What the U-Net sees in a scan, at its finest level. `context` lies at every other voxel."""

    def layer(name: str) -> tuple[np.ndarray, np.ndarray]:
        return weights[name], weights[f"{name}_bias"]

    values, skipped = scan, []
    for level, halving in enumerate(_numbered(weights, "halve")):
        values = layers.halved(np.maximum(values, 0) if level else scan, *layer(halving))
        if context is not None and context.shape[:3] == values.shape[:3]:
            layers.add_product(values, context, *layer("context"))
        for name in _numbered(weights, f"down{level}_"):
            values = layers.refined(values, *layer(name))
        skipped.append(values)
    skipped.pop()
    for level in reversed(range(len(skipped))):
        coarse, values = np.maximum(values, 0, out=values), skipped.pop()
        layers.add_doubled(values, coarse, *layer(f"double{level}"))
        for name in _numbered(weights, f"up{level}_"):
            values = layers.refined(values, *layer(name))
    return values


def planar_logits(planes: np.ndarray, context: np.ndarray, weights: Weights) -> np.ndarray:
    """A planar network's outputs [k, j, i, channel]."""
    features = np.maximum(features_of(planes, weights, context), 0)
    return np.asarray(features @ weights["output"] + weights["output_bias"])


def logits_in(
    scan: np.ndarray, features: np.ndarray, box: Sequence[slice], weights: Weights
) -> np.ndarray:
    """The outputs [channel, k, j, i] at the voxels `box`, from their features and neighbours.

    The scan's outermost voxels, which lack some neighbours, must not be in the box.
    """
    places = [np.arange(length)[part] for length, part in zip(scan.shape[:3], box, strict=True)]
    for axis, own in enumerate(places):
        nearest = features.take(own // 2, axis)
        features = features.take(own // 2 + 2 * (own % 2) - 1, axis)
        features -= nearest
        features *= 0.25
        features += nearest
    depth, rows, columns, channels = features.shape
    values = np.empty((len(weights["voxel0"]), depth, rows, columns), np.float32)
    values[:channels] = np.moveaxis(features, 3, 0)
    sources = itertools.product(np.moveaxis(scan, 3, 0), NEIGHBOURS)
    for channel, (source, shifts) in enumerate(sources, channels):
        moved = zip(places, shifts, box, strict=True)
        near = tuple(slice(own[0] + by, own[-1] + by + 1, part.step) for own, by, part in moved)
        values[channel] = source[near]
    return _perceived(values.reshape(len(values), depth * rows, columns), weights).reshape(
        -1, depth, rows, columns
    )


def logits_at(
    scan: np.ndarray, features: np.ndarray, sites: np.ndarray, weights: Weights
) -> np.ndarray:
    """The same outputs [channel, site] at the scattered voxels `sites` [k j i, site]."""
    count = sites.shape[1]
    sites = np.pad(sites, ((0, 0), (0, -count % ROW)), mode="edge")
    flat, seen = features.reshape(-1, features.shape[-1]), np.float32(0)
    for far in itertools.product((0, 1), repeat=3):
        corner = sites // 2 + np.array(far)[:, None] * (2 * (sites % 2) - 1)
        weight = np.float32(0.25 ** sum(far) * 0.75 ** (3 - sum(far)))
        seen = seen + weight * flat.take(np.ravel_multi_index(corner, features.shape[:3]), 0)
    steps = np.array(NEIGHBOURS) @ (scan.shape[1] * scan.shape[2], scan.shape[2], 1)
    around = np.ravel_multi_index(sites, scan.shape[:3]) + steps[:, None]
    near = np.moveaxis(scan.reshape(-1, scan.shape[-1]).take(around, 0), 2, 0)
    values = np.concatenate([np.transpose(seen), *near])
    logits = _perceived(values.reshape(len(values), -1, ROW), weights)
    return logits.reshape(len(logits), -1)[:, :count]


def _perceived(values: np.ndarray, weights: Weights) -> np.ndarray:
    """The perceptron, on [input, row, column]."""
    if layers.BLAS_HAS_ONE_THREAD:
        values = values.reshape(len(values), 1, -1)
    values = values.swapaxes(0, 1)
    for name in ("voxel0", "voxel1", "output"):
        values = np.ascontiguousarray(weights[name].T) @ values
        values += weights[f"{name}_bias"][:, None]
        if name != "output":
            np.maximum(values, 0, out=values)
    return np.ascontiguousarray(values.swapaxes(0, 1))
