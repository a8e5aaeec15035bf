"""A network's layers in numpy.

Arrays have their channels last, and their other axes run up, back and left. A kernel is stored
as [k, j, i, in, out], so that every layer is a matrix product. Those are made one row of voxels at
a time, too small for the BLAS library's own threads, which would fight ours; where it has none, as
in the commands, a plane at a time is faster.
"""

import itertools
import os
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from QEntropyCommon import BLAS_LIMITS
from QEntropyCommon.system.parallel import in_parallel

BLAS_HAS_ONE_THREAD = all(os.environ.get(name) == "1" for name in BLAS_LIMITS)
PLANES_AT_ONCE, BLOCK_SIZE = 8, 2**18
# With fewer, windows are copied faster along i than by channels.
FEW_CHANNELS = 4


def _winograd() -> tuple[np.ndarray, ...]:
    """What transforms a kernel, six values and six products.

    It is a product of polynomials from their values at five points and at infinity, transposed.
    """

    def values_of(terms: int) -> np.ndarray:
        return np.vstack(
            [np.vander([0, 1, -1, 2, -0.5], terms, increasing=True), np.eye(terms)[-1]]
        )

    matrices = values_of(3), np.linalg.inv(values_of(6)).T, values_of(4).T
    return tuple(np.ascontiguousarray(matrix, np.float32) for matrix in matrices)


_WINOGRAD = _winograd()


def refined(values: np.ndarray, kernel: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """`values` plus the cross-correlation of their positive parts, with zeros beyond the edges.

    The kernel is 3 × 3 × 3 or 1 × 3 × 3. Along k and j, Winograd's F(4, 3) gives four sums from six
    products instead of twelve. It goes by blocks that fit the processor's cache.
    """
    depth, rows, columns, channels = values.shape
    of_kernel, of_planes, of_sums = _WINOGRAD if len(kernel) > 1 else np.ones((3, 1, 1), np.float32)
    taps = np.tensordot(of_kernel, _WINOGRAD[0] @ kernel.reshape(len(kernel), 3, -1), 1)
    taps = taps.reshape(*taps.shape[:2], 3 * channels, channels)
    planes, reach, width = len(of_sums), len(kernel) // 2, columns + 2 + -(columns + 2) % 3
    height = 4 * max(BLOCK_SIZE // (4 * planes * width * channels), 1)
    result, biases = np.empty(values.shape, np.float32), np.tile(bias, columns)

    def fill(corner: tuple[int, int]) -> None:
        k, j = corner
        at = np.s_[k : k + planes, j : j + height]
        count, length = values[at].shape[:2]
        block = np.zeros((len(taps), length + -length % 4 + 2, width, channels), np.float32)
        seen = values[max(k - reach, 0) : k + planes + reach, max(j - 1, 0) : j + height + 1]
        shown = block[max(reach - k, 0) :, max(1 - j, 0) :, 1:]
        np.maximum(seen, 0, out=shown[tuple(map(slice, seen.shape))])
        sums = _mixed(of_sums, _within_planes(_mixed(of_planes, block), taps))
        sums = sums[:count, :length, : len(biases)]
        sums += biases
        np.add(values[at], sums.reshape(values[at].shape), out=result[at])

    in_parallel(fill, itertools.product(range(0, depth, planes), range(0, rows, height)))
    return result


def _within_planes(planes: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Each padded plane [j, i and in] with its own transformed kernel [j, i and in, out]."""
    count, _, length = planes.shape
    channels, (_, of_rows, of_sums) = taps.shape[-1], _WINOGRAD
    tiles = sliding_window_view(planes, 6, axis=1)[:, ::4].swapaxes(2, 3)
    size = tiles.shape[1] * length
    mixed = np.empty((count, 6, size + 2 * channels), np.float32)
    mixed[..., size:] = 0
    np.matmul(of_rows, tiles, out=mixed[..., :size].reshape(count, 6, -1, length).swapaxes(1, 2))
    # Three voxels along i lie side by side, so every third one's window needs no copy.
    shape = (count, 6, 1 if BLAS_HAS_ONE_THREAD else tiles.shape[1], -1)
    sums = np.empty((count, 6, size), np.float32).reshape(*shape, 3, channels)
    for phase in range(3):
        windows = mixed[..., phase * channels :][..., :size].reshape(*shape, 3 * channels)
        np.matmul(windows, taps[:, :, None], out=sums[..., phase, :])
    return np.reshape(
        of_sums @ sums.reshape(count, 6, -1, length).swapaxes(1, 2), (count, -1, length)
    )


def _mixed(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Weighted sums of the planes, as [k, j, i and channel]."""
    rows = planes.reshape(*planes.shape[:2], -1)
    if matrix.size == 1:
        return rows
    result = np.empty((len(matrix), *rows.shape[1:]), np.float32)
    np.matmul(matrix, rows.swapaxes(0, 1), out=result.swapaxes(0, 1))
    return result


def halved(values: np.ndarray, kernel: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """Cross-correlation at every other voxel, along the axes where the kernel's width is even."""
    widths = kernel.shape[:3]
    if max(widths) > 2:
        values = np.pad(values, [*(((width - 1) // 2,) * 2 for width in widths), (0, 0)])
    every = tuple(slice(None, None, 2 - width % 2) for width in widths)
    windows = np.moveaxis(sliding_window_view(values, widths, (0, 1, 2))[every], 3, -1)
    result = np.empty((*windows.shape[:3], len(bias)), np.float32)
    _by_planes(windows, kernel, bias, result.__setitem__)
    return result


def add_doubled(
    total: np.ndarray, values: np.ndarray, kernel: np.ndarray, bias: np.ndarray
) -> None:
    """Transposed convolution: each voxel becomes eight of `total`, or four within its plane."""
    planes, rows, columns = len(kernel), *values.shape[1:3]

    def add(k: int, parts: np.ndarray) -> None:
        target = total[planes * k : planes * (k + 1)].reshape(planes, rows, 2, columns, -1)
        target += parts.reshape(rows, columns, planes, 2, -1).transpose(2, 0, 3, 1, 4)

    _by_planes(values, np.moveaxis(kernel, 3, 0), np.tile(bias, 4 * planes), add)


def add_product(
    total: np.ndarray, values: np.ndarray, matrix: np.ndarray, bias: np.ndarray
) -> None:
    _by_planes(values, matrix, bias, lambda k, plane: np.add(total[k], plane, out=total[k]))


def _by_planes(
    values: np.ndarray,
    matrix: np.ndarray,
    bias: np.ndarray,
    take: Callable[[int, np.ndarray], object],
) -> None:
    """Hands on each plane's product, so that no strided view is copied whole."""
    rows, columns = values.shape[1:3]
    matrix, biases = matrix.reshape(-1, len(bias)), np.tile(bias, (columns, 1))

    def fill(start: int) -> None:
        for k in range(start, min(start + PLANES_AT_ONCE, len(values))):
            if values.shape[-1] < FEW_CHANNELS:
                pieces = np.moveaxis(values[k], 1, -1).reshape(rows, -1, columns).swapaxes(1, 2)
            else:
                pieces = values[k].reshape(1 if BLAS_HAS_ONE_THREAD else rows, -1, len(matrix))
            plane = (pieces @ matrix).reshape(rows, columns, -1)
            plane += biases
            take(k, plane)

    in_parallel(fill, range(0, len(values), PLANES_AT_ONCE))
