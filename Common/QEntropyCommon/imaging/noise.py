"""Noise: how much there is, and how to remove it without blurring edges. Any contrast."""

import itertools

import numpy as np

from QEntropyCommon.imaging.robust import spread_about_zero
from QEntropyCommon.system.parallel import by_slabs

# Neighbours farther away than this, such as the next thick slice, show other anatomy.
REACH_MM = 2.3
# Patches that differ by this many times what noise alone explains start to lose weight.
STRENGTH = 0.9
PATCH_VOXELS = 7


def estimate_noise(values: np.ndarray, inside: np.ndarray, spacing_mm: np.ndarray) -> float:
    """The standard deviation of the noise where `inside` is true; `spacing_mm` is (k, j, i).

    It is read from the second difference along both axes of the finest plane, which smooth
    anatomy and straight edges do not reach.
    """
    detail, kept = values, inside
    for axis in np.argsort(np.round(spacing_mm, 2), kind="stable")[:2]:
        detail = np.diff(detail, 2, axis)
        along = np.moveaxis(kept, axis, 0)
        kept = np.moveaxis(along[2:] & along[1:-1] & along[:-2], 0, axis)
    gain = 6  # The root of the summed squares of (1, −2, 1) ⊗ (1, −2, 1).
    return spread_about_zero(detail[kept]) / gain


def near_axes(spacing_mm: np.ndarray) -> np.ndarray:
    """Along which axes a neighbour shows the same anatomy; always the finest two."""
    return spacing_mm <= max(REACH_MM, float(np.median(spacing_mm)))


def denoise(values: np.ndarray, noise: float, spacing_mm: np.ndarray) -> np.ndarray:
    """Non-local means over the 26 neighbours, comparing patches of a voxel and its six faces.

    `noise` is its standard deviation; the result is float32.
    """
    values = values.astype(np.float32, copy=False)
    if noise <= 0:
        return values
    steps = itertools.product(
        *((-1, 0, 1) if is_near else (0,) for is_near in near_axes(spacing_mm))
    )
    offsets = np.array([offset for offset in steps if offset > (0, 0, 0)])
    scale = np.float32(1 / (np.sqrt(2 * PATCH_VOXELS) * STRENGTH * noise))
    return by_slabs(lambda slab: _non_local_means(slab, offsets, scale), values, halo=2)


def _non_local_means(slab: np.ndarray, offsets: np.ndarray, scale: np.float32) -> np.ndarray:
    """Works on the flattened slab, where a neighbour is a fixed step away."""
    padded = np.ascontiguousarray(np.pad(slab, 2, mode="edge")) * scale
    strides = np.array(padded.strides) // padded.itemsize
    flat = padded.ravel()
    shift, weights = np.zeros_like(flat), np.ones_like(flat)
    for step in offsets @ strides:
        difference = flat[step:] - flat[:-step]
        squared = np.square(difference)
        likeness = 1 - squared
        for stride in strides:
            likeness[stride:] -= squared[:-stride]
            likeness[:-stride] -= squared[stride:]
        # The lower limit keeps the weights clear of subnormal numbers, which are slow.
        weight = np.exp(np.clip(likeness, -20, 0, out=likeness), out=likeness)
        weights[step:] += weight
        weights[:-step] += weight
        difference *= weight
        shift[step:] -= difference
        shift[:-step] += difference
    return slab + (shift / weights / scale).reshape(padded.shape)[2:-2, 2:-2, 2:-2]
