"""A network's layers in numpy.

Arrays have their channels last, and their other axes run up, back and left. A kernel is stored
as [k, j, i, in, out], so that every layer is a matrix product. Those are made one row of voxels at
a time, too small for the BLAS library's own threads, which would fight ours; where it has none, as
in the commands, a plane at a time is faster.
"""

import os

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from QEntropyCommon import BLAS_LIMITS
from QEntropyCommon.system.parallel import in_parallel

BLAS_HAS_ONE_THREAD = all(os.environ.get(name) == "1" for name in BLAS_LIMITS)
PLANES_AT_ONCE = 16


def _winograd() -> tuple[np.ndarray, ...]:
    """A product of polynomials from their values at five points and at infinity, transposed."""

    def values_of(terms: int) -> np.ndarray:
        return np.vstack(
            [np.vander([0, 1, -1, 2, -0.5], terms, increasing=True), np.eye(terms)[-1]]
        )

    matrices = values_of(3), np.linalg.inv(values_of(6)).T, values_of(4).T
    return tuple(np.ascontiguousarray(matrix, np.float32) for matrix in matrices)


_OF_KERNEL, _OF_PLANES, _OF_SUMS = _winograd()


def convolved(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Cross-correlation with a 3 × 3 × 3 or 1 × 3 × 3 kernel, taking zeros beyond the edges.

    The three taps along i are laid side by side, so that each j is one product. Along k, Winograd's
    F(4, 3) gives four planes from six such sums instead of twelve.
    """
    depth, rows, columns, channels = values.shape
    if len(kernel) == 1:
        padded = np.pad(values, ((0, 0), (1, 1), (1, 1), (0, 0)))
        taps = kernel.reshape(1, 3, 3 * channels, -1)
        return np.concatenate([_within_planes(plane[None], taps) for plane in padded])
    padded = np.pad(values, ((1, 1 + -depth % 4), (1, 1), (1, 1), (0, 0)))
    mixed = np.tensordot(_OF_KERNEL, kernel.reshape(3, 3, 3 * channels, -1), 1)
    result = np.empty((len(padded) - 2, rows, columns, kernel.shape[-1]), np.float32)

    def fill(k: int) -> None:
        planes = np.empty((6, *padded.shape[1:]), np.float32)
        _mix(_OF_PLANES, padded[k : k + 6], planes)
        _mix(_OF_SUMS, _within_planes(planes, mixed), result[k : k + 4])

    in_parallel(fill, range(0, depth, 4))
    return result[:depth]


def _within_planes(planes: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Each padded plane with its own kernel [j, i and in, out]."""
    channels = planes.shape[-1]
    windows = sliding_window_view(planes.reshape(*planes.shape[:2], -1), 3 * channels, axis=2)
    triples = np.ascontiguousarray(windows[:, :, ::channels])
    sums = _times(triples[:, :-2], taps[:, 0])
    sums += _times(triples[:, 1:-1], taps[:, 1])
    sums += _times(triples[:, 2:], taps[:, 2])
    return sums


def _mix(matrix: np.ndarray, planes: np.ndarray, out: np.ndarray) -> None:
    source, target = (one.reshape(*one.shape[:2], -1).swapaxes(0, 1) for one in (planes, out))
    np.matmul(matrix, source, out=target)


def _times(planes: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Each plane by its own matrix."""
    count, rows, columns = planes.shape[:3]
    pieces = planes.reshape(count, 1 if BLAS_HAS_ONE_THREAD else rows, -1, matrices.shape[1])
    return np.asarray(pieces @ matrices[:, None]).reshape(count, rows, columns, -1)


def halved(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Cross-correlation at every other voxel, along the axes where the kernel's width is even."""
    widths = kernel.shape[:3]
    padded = np.pad(values, [*(((width - 1) // 2,) * 2 for width in widths), (0, 0)])
    every = tuple(slice(None, None, 2 - width % 2) for width in widths)
    windows = sliding_window_view(padded, widths, (0, 1, 2))[every]
    return product(np.moveaxis(windows, 3, -1), kernel.reshape(-1, kernel.shape[-1]))


def doubled(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Transposed convolution: each voxel becomes eight, or four within its plane."""
    depth, rows, columns, channels = values.shape
    parts = product(values, np.moveaxis(kernel, 3, 0).reshape(channels, -1))
    spread = parts.reshape(depth, rows, columns, len(kernel), 2, 2, -1)
    return spread.transpose(0, 3, 1, 4, 2, 5, 6).reshape(
        len(kernel) * depth, 2 * rows, 2 * columns, -1
    )


def product(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Plane by plane, so that a strided view is never copied whole."""
    result = np.empty((*values.shape[:3], matrix.shape[1]), np.float32)

    def fill(start: int) -> None:
        for k in range(start, min(start + PLANES_AT_ONCE, len(values))):
            result[k] = _times(values[k : k + 1], matrix[None])[0]

    in_parallel(fill, range(0, len(values), PLANES_AT_ONCE))
    return result
