"""What scanners, and the programs that follow them, do to a head's signal."""

import numpy as np
from scipy import ndimage

from QEntropyCommon.imaging.morphology import eroded
from QEntropySegmentationLib.anatomy.network import CEILING, VOXEL_MM
from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.body import Body
from Training.generator.fields import share_of, smooth_noise
from Training.heads.materials import PART_OF

THICKEST_SLICE_MM = 7.5


def acquired(signal: np.ndarray, body: Body, rng: np.random.Generator) -> np.ndarray:
    side = len(signal)
    is_ratio = rng.random() < 0.13
    signal = _mp2rage(signal, body, rng) if is_ratio else signal * _shading(body.mm, rng)
    if rng.random() < 0.08:  # Movement leaves a ghost.
        ghost = np.roll(signal, rng.choice((-3, -2, -1, 1, 2, 3)), rng.integers(3))
        signal = signal + rng.uniform(0.05, 0.25) * (ghost - signal)
    if rng.random() < 0.35:
        signal = ndimage.gaussian_filter(signal, rng.uniform(0.25, 0.55))
    elif rng.random() < 0.4:
        signal = signal + rng.uniform(0, 0.7) * (signal - ndimage.gaussian_filter(signal, 0.7))
    # Averaging finer voxels lessens their noise, but not the floor that it lifts the air to.
    noise = 0.07 * rng.random() ** 2
    floor = noise * rng.uniform(0.5, 2.5)
    noisy = np.hypot(signal + noise * rng.standard_normal((side,) * 3, np.float32), floor)
    signal = np.where(signal > 0.01, noisy, 0) if rng.random() < 0.3 else noisy
    if rng.random() < 0.27:
        signal = _thick_slices(signal, rng)
    if rng.random() < 0.05:
        signal = np.minimum(signal, rng.uniform(0.85, 1.3))
    return np.clip(signal * np.exp(rng.triangular(-0.95, -0.03, 0.3)), 0, CEILING).astype(
        np.float32
    )


def _shading(mm: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Any smooth field, and the bright centre of 7 T or the bright rim of an array coil."""
    field = np.exp(0.3 * rng.random() ** 1.5 * smooth_noise(rng, 3, mm.shape[1]))
    if rng.random() < 0.3:
        off_centre = mm - rng.normal(0, 10, (3, 1, 1, 1)).astype(np.float32)
        bump = np.exp(-(off_centre**2).sum(axis=0) / (2 * rng.uniform(40, 65) ** 2))
        field *= np.exp(rng.uniform(-0.5, 1.2) * (bump - 0.55))
    return field


def _mp2rage(signal: np.ndarray, body: Body, rng: np.random.Generator) -> np.ndarray:
    """A ratio of two images: less shading, a bounded range, and noise where there is no signal."""
    signal = signal * _shading(body.mm, rng) ** rng.random()
    silent = 1 / (1 + (signal / rng.uniform(0.06, 0.2)) ** 4)
    # The fluid under the skull is often nulled too.
    silent *= ~eroded(share_of(PART_OF > 0, body.materials) > 0.5, int(rng.integers(3)))
    noise = rng.uniform(0.5, 0.8) + rng.uniform(0.08, 0.35) * rng.standard_normal(signal.shape)
    if rng.random() < 0.5:  # As when it was scanned at this very resolution.
        silent = rng.random(signal.shape) < silent
    return np.clip(signal + silent * (noise - signal), 0, rng.uniform(1.15, 1.45))


def _thick_slices(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Averaged into slices, perhaps with gaps between them, and interpolated back."""
    step, axis = rng.uniform(2.4, THICKEST_SLICE_MM) / VOXEL_MM, rng.choice((0, 0, 0, 1, 2))
    fine = np.arange(len(signal))
    apart = np.abs(np.arange(-rng.uniform(0, step / 2), len(signal) + step, step)[:, None] - fine)
    averaging = np.clip(step * rng.uniform(0.7, 1) / 2 + 0.5 - apart, 1e-9, 1)
    averaging /= averaging.sum(axis=1, keepdims=True)
    matrix = np.maximum(1 - apart.T / step, 0) @ averaging
    return np.moveaxis(np.tensordot(matrix.astype(np.float32), signal, (1, axis)), 0, axis)


def kept_voxels(body: Body, rng: np.random.Generator) -> np.ndarray:
    """What is left by skull stripping, defacing and a short field of view."""
    kept, (up, back, left) = body.within.copy(), body.mm
    if rng.random() < 0.2:
        # From a mask that shaves the cortex to one that leaves some dura.
        parts = rng.choice((Part.OUTSIDE, Part.OUTER_CSF, Part.OUTER_CSF)) < PART_OF
        region = share_of(parts, body.materials)
        level = rng.uniform(0.15, 0.5) + 0.05 * smooth_noise(rng, 8, len(kept))
        smooth = ndimage.gaussian_filter(region, rng.uniform(0.8, 2))
        kept &= ndimage.binary_fill_holes((smooth > level) | (region > 0.6))
    elif rng.random() < 0.2:
        angle = np.radians(rng.uniform(25, 60))
        kept &= -back * np.cos(angle) - up * np.sin(angle) < rng.uniform(50, 85)
    if rng.random() < 0.25:
        kept &= up + rng.normal(0, 0.15) * back > -rng.uniform(45, 85)
    if rng.random() < 0.08:
        kept &= up < rng.uniform(50, 80)
    if rng.random() < 0.05:
        kept &= np.abs(left) < rng.uniform(60, 80)
    return kept
