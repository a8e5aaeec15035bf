"""The network in numpy: a residual U-Net at 4, 8 and 16 mm, then a perceptron at each voxel.

Arrays have their channels last, and their other axes run up, back and left. A kernel is stored
as [k, j, i, in, out], so that every layer is a matrix product. Those are made one row of voxels at
a time, too small for the BLAS library's own threads, which would fight ours; where it has none, as
in the commands, a plane at a time is faster.
"""

import itertools
import os
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from QEntropyCommon import BLAS_LIMITS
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
BLAS_HAS_ONE_THREAD = all(os.environ.get(name) == "1" for name in BLAS_LIMITS)


def read_weights(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


@cache
def shipped_weights() -> Weights:
    return read_weights(WEIGHTS_FILE)


def _winograd() -> tuple[np.ndarray, ...]:
    """A product of polynomials from their values at five points and at infinity, transposed."""

    def values_of(terms: int) -> np.ndarray:
        return np.vstack(
            [np.vander([0, 1, -1, 2, -0.5], terms, increasing=True), np.eye(terms)[-1]]
        )

    matrices = values_of(3), np.linalg.inv(values_of(6)).T, values_of(4).T
    return tuple(np.ascontiguousarray(matrix, np.float32) for matrix in matrices)


_OF_KERNEL, _OF_PLANES, _OF_SUMS = _winograd()


def normalised(values: np.ndarray) -> np.ndarray:
    """A scan on the network's grid, scaled as the network expects."""
    bright = np.percentile(values[values >= values.mean(dtype=np.float64)], BRIGHT_PERCENTILE)
    return np.clip(values / np.float32(max(bright, 1e-30)), 0, CEILING)


def convolved(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Cross-correlation with a 3 × 3 × 3 kernel, taking zeros beyond the edges.

    The three taps along i are laid side by side, so that each j is one product. Along k, Winograd's
    F(4, 3) gives four planes from six such sums instead of twelve.
    """
    depth, rows, columns, channels = values.shape
    padded = np.pad(values, ((1, 1 + -depth % 4), (1, 1), (1, 1), (0, 0)))
    mixed = np.tensordot(_OF_KERNEL, kernel.reshape(3, 3, 3 * channels, -1), 1)
    result = np.empty((len(padded) - 2, rows, columns, kernel.shape[-1]), np.float32)

    def fill(k: int) -> None:
        planes = np.empty((6, rows + 2, (columns + 2) * channels), np.float32)
        _mix(_OF_PLANES, padded[k : k + 6], planes)
        windows = sliding_window_view(planes, 3 * channels, axis=2)
        triples = np.ascontiguousarray(windows[:, :, ::channels])
        sums = _times(triples[:, :rows], mixed[:, 0])
        sums += _times(triples[:, 1:-1], mixed[:, 1])
        sums += _times(triples[:, 2:], mixed[:, 2])
        _mix(_OF_SUMS, sums, result[k : k + 4])

    in_parallel(fill, range(0, depth, 4))
    return result[:depth]


def _mix(matrix: np.ndarray, planes: np.ndarray, out: np.ndarray) -> None:
    source, target = (one.reshape(*one.shape[:2], -1).swapaxes(0, 1) for one in (planes, out))
    np.matmul(matrix, source, out=target)


def _times(planes: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Each plane by its own matrix."""
    count, rows, columns = planes.shape[:3]
    pieces = planes.reshape(count, 1 if BLAS_HAS_ONE_THREAD else rows, -1, matrices.shape[1])
    return np.asarray(pieces @ matrices[:, None]).reshape(count, rows, columns, -1)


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
        out[:] = _times(plane[None], matrix[None])[0]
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
    values = values.reshape(len(values), 1 if BLAS_HAS_ONE_THREAD else depth * rows, -1)
    values = values.swapaxes(0, 1)
    for name in ("voxel0", "voxel1", "output"):
        values = np.ascontiguousarray(weights[name].T) @ values
        values += weights[f"{name}_bias"][:, None]
        if name != "output":
            np.maximum(values, 0, out=values)
    return np.ascontiguousarray(values.swapaxes(0, 1)).reshape(-1, depth, rows, columns)
