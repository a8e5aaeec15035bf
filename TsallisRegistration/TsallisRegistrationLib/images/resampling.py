"""Blurring and regridding along a volume's own axes, in one pass over its voxels."""

import numpy as np
from scipy import sparse

from TsallisRegistrationLib.images.volume import Volume

FWHM_PER_SIGMA = 2.3548
# A Gaussian cut at three standard deviations keeps 99.7 % of its weight.
GAUSSIAN_REACH = 3.0
LANCZOS_LOBES = 3
NEGLIGIBLE_WEIGHT = 1e-4


def _axis_weights(count: int, positions: np.ndarray, sigma: float, sharp: bool) -> sparse.csr_array:
    """The matrix that blurs a row of `count` voxels by `sigma` and reads it at `positions`."""
    lobes = LANCZOS_LOBES if sharp else 1
    first = np.floor(positions).astype(int) - lobes + 1
    away = first[:, None] + np.arange(2 * lobes) - positions[:, None]
    reading = np.sinc(away) * np.sinc(away / lobes) if sharp else 1 - np.abs(away)
    reach = int(GAUSSIAN_REACH * sigma + 0.5)
    gaussian = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-6)) ** 2)
    weights = np.zeros((len(positions), 2 * (lobes + reach)))
    for offset, share in enumerate(gaussian / gaussian.sum()):
        weights[:, offset : offset + 2 * lobes] += share * reading
    weights[np.abs(weights) < NEGLIGIBLE_WEIGHT] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    rows, taps = np.nonzero(weights)
    columns = np.clip(first[rows] - reach + taps, 0, count - 1)
    return sparse.csr_array(
        (weights[rows, taps].astype(np.float32), (rows, columns)), (len(positions), count)
    )


def regridded(
    volume: Volume,
    spacing_mm: np.ndarray | float,
    sigma_mm: np.ndarray | float,
    *,
    limits: tuple[float, float] | None = None,
    sharp: bool = False,
) -> Volume:
    """Clips to `limits`, blurs by a Gaussian, and samples a centred grid of `spacing_mm`.

    Spacing and sigma are per array axis. Reading is linear, or Lanczos if `sharp`. The result
    stores its last two axes exchanged, which saves a transposition; `to_world` follows.
    """
    last = np.array(volume.values.shape) - 1
    steps = np.minimum(spacing_mm / volume.spacing_mm, last)
    counts = np.floor(last / steps + 1e-6).astype(int) + 1
    starts = (last - (counts - 1) * steps) / 2
    across, down, along = (
        _axis_weights(end + 1, start + step * np.arange(count), sigma, sharp)
        for end, start, step, count, sigma in zip(
            last, starts, steps, counts, sigma_mm / volume.spacing_mm, strict=True
        )
    )
    planes = np.empty((last[0] + 1, counts[2], counts[1]), np.float32)
    for plane, source in zip(planes, volume.values, strict=True):
        clipped = source if limits is None else np.clip(source, *limits)
        plane[:] = along @ (down @ clipped).T
    values = (across @ planes.reshape(len(planes), -1)).reshape(counts[[0, 2, 1]])
    to_source = np.diag([*steps, 1.0])
    to_source[:3, 3] = starts
    return Volume(values, (volume.to_world @ to_source)[:, [0, 2, 1, 3]])
