"""The network in numpy: a residual U-Net at 4, 8 and 16 mm, then a perceptron at each voxel.

Arrays have their channels last, and their other axes run up, back and left. A kernel is stored
as [k, j, i, in, out], so that every layer is a matrix product. Those are made one row of voxels at
a time, which keeps them in the processor's cache and too small for the BLAS library's own threads.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from QEntropyCommon.system.parallel import in_parallel

Weights = Mapping[str, np.ndarray]

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
VOXEL_MM = 2.0
# Three halvings: each side of the input must be a multiple of this.
SIDE_MULTIPLE = 8
# The scan is divided by this percentile of its voxels above the mean, and clipped at the ceiling.
BRIGHT_PERCENTILE, CEILING = 90, 2.5
# The residual convolutions at each level, from the finest, on the way down and on the way up.
BLOCKS_DOWN, BLOCKS_UP = (1, 2, 4), (2, 2)


def read_weights(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


@cache
def shipped_weights() -> Weights:
    return read_weights(WEIGHTS_FILE)


def normalised(values: np.ndarray) -> np.ndarray:
    """A scan on the network's grid, scaled as the network expects."""
    bright = np.percentile(values[values >= values.mean(dtype=np.float64)], BRIGHT_PERCENTILE)
    return np.clip(values / np.float32(max(bright, 1e-30)), 0, CEILING)


def convolved(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Cross-correlation with a 3 × 3 × 3 kernel, taking zeros beyond the edges.

    The three taps along i are laid side by side, so that each j is one product. Along k, Winograd's
    F(2, 3) gives two planes from four such sums instead of six.
    """
    depth, rows, columns, channels = values.shape
    padded = np.pad(values, ((1, 1 + depth % 2), (1, 1), (1, 1), (0, 0)))
    before, middle, after = kernel.reshape(3, 3, 3 * channels, -1)
    mixed = before, (before + middle + after) / 2, (before - middle + after) / 2, after
    result = np.empty((depth + depth % 2, rows, columns, kernel.shape[-1]), np.float32)

    def in_plane(plane: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        windows = sliding_window_view(plane.reshape(rows + 2, -1), 3 * channels, axis=1)
        triples = np.ascontiguousarray(windows[:, ::channels]).reshape(-1, 3 * channels)
        total = triples[: rows * columns] @ matrices[0]
        total += triples[columns:-columns] @ matrices[1]
        total += triples[2 * columns :] @ matrices[2]
        return total.reshape(rows, columns, -1)

    def fill(k: int) -> None:
        a, b, c, d = padded[k : k + 4]
        first, second, third, last = map(in_plane, (a - c, b + c, c - b, b - d), mixed)
        np.add(first + second, third, out=result[k])
        np.subtract(second - third, last, out=result[k + 1])

    in_parallel(fill, range(0, depth, 2))
    return result[:depth]


def halved(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Cross-correlation at every other voxel, with a kernel 2 or 4 voxels wide."""
    width = len(kernel)
    padded = np.pad(values, [(width // 2 - 1,) * 2] * 3 + [(0, 0)])
    windows = sliding_window_view(padded, (width,) * 3, (0, 1, 2))[::2, ::2, ::2]
    return _product(np.moveaxis(windows, 3, -1), kernel.reshape(-1, kernel.shape[-1]))


def doubled(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Transposed convolution: each voxel becomes eight."""
    depth, rows, columns, channels = values.shape
    eights = _product(values, np.moveaxis(kernel, 3, 0).reshape(channels, -1))
    spread = eights.reshape(depth, rows, columns, 2, 2, 2, -1).transpose(0, 3, 1, 4, 2, 5, 6)
    return spread.reshape(2 * depth, 2 * rows, 2 * columns, -1)


def _product(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Plane by plane, so that a strided view is never copied whole."""
    result = np.empty((*values.shape[:3], matrix.shape[1]), np.float32)
    for plane, out in zip(values, result, strict=True):
        np.matmul(plane.reshape(-1, len(matrix)), matrix, out=out.reshape(-1, matrix.shape[1]))
    return result


def _relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0)


def features_of(scan: np.ndarray, weights: Weights) -> np.ndarray:
    """What the U-Net sees in a normalised scan, at every other voxel."""

    def refined(values: np.ndarray, stage: str, count: int) -> np.ndarray:
        for name in (f"{stage}_{block}" for block in range(count)):
            values += convolved(_relu(values), weights[name])
            values += weights[f"{name}_bias"]
        return values

    values, skipped = scan[..., None], []
    for level, count in enumerate(BLOCKS_DOWN):
        values = halved(_relu(values), weights[f"halve{level}"]) + weights[f"halve{level}_bias"]
        values = refined(values, f"down{level}", count)
        skipped.append(values)
    for level, count in reversed(list(enumerate(BLOCKS_UP))):
        values = doubled(_relu(values), weights[f"double{level}"]) + weights[f"double{level}_bias"]
        values = refined(values + skipped[level], f"up{level}", count)
    return values


def logits_at(
    scan: np.ndarray, features: np.ndarray, box: Sequence[slice], weights: Weights
) -> np.ndarray:
    """The outputs [channel, k, j, i] at the voxels `box`, from their features and 27 intensities.

    The scan's outermost voxels, which lack some neighbours, must not be in the box.
    """
    places = [np.arange(length)[part] for length, part in zip(scan.shape, box, strict=True)]
    for axis, own in enumerate(places):
        nearest = features.take(own // 2, axis)
        features = features.take(own // 2 + 2 * (own % 2) - 1, axis)
        features -= nearest
        features *= 0.25
        features += nearest
    depth, rows, columns, channels = features.shape
    values = np.empty((channels + 27, depth, rows, columns), np.float32)
    values[:channels] = np.moveaxis(features, 3, 0)
    for channel, shifts in enumerate(itertools.product((-1, 0, 1), repeat=3), channels):
        moved = zip(places, shifts, box, strict=True)
        near = tuple(slice(own[0] + by, own[-1] + by + 1, part.step) for own, by, part in moved)
        values[channel] = scan[near]
    for name in ("voxel0", "voxel1", "output"):
        values = weights[name].T @ values.reshape(len(values), -1)
        values += weights[f"{name}_bias"][:, None]
        if name != "output":
            np.maximum(values, 0, out=values)
    return values.reshape(-1, depth, rows, columns)
