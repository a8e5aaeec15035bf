"""What scanners, and the programs that follow them, do to a head's signal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from QEntropyCommon.imaging.morphology import blurred, eroded, filled
from QEntropySegmentationLib.anatomy.network import CEILING
from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.body import Body
from Training.generator.fields import smooth_noise

THICKEST_SLICE_MM, RATIO_CHANCE = 8.2, 0.27


@dataclass(frozen=True)
class Slices:
    """Thick slices across one axis, perhaps with gaps, as matrices to and from a patch's voxels."""

    axis: int
    averaging: np.ndarray
    interpolating: np.ndarray

    @classmethod
    def drawn(
        cls, body: Body, rng: np.random.Generator, step_mm: float = 0, axis: int | None = None
    ) -> "Slices":
        step = (step_mm or rng.uniform(2.4, THICKEST_SLICE_MM)) / body.voxel_mm
        centres = np.arange(-rng.uniform(0, step), body.side + step, step)
        apart = np.abs(centres[:, None] - np.arange(body.side))
        averaging = np.clip(step * rng.uniform(0.7, 1) / 2 + 0.5 - apart, 1e-9, 1)
        averaging /= averaging.sum(axis=1, keepdims=True)
        axis = int(rng.choice((0, 0, 0, 1, 2))) if axis is None else axis
        return cls(axis, averaging.astype("f4"), np.maximum(1 - apart.T / step, 0).astype("f4"))

    def of(
        self, values: np.ndarray, then: Callable[[np.ndarray], np.ndarray] = np.asarray
    ) -> np.ndarray:
        """Averaged into slices, which `then` may change, and interpolated back."""
        slices = then(np.tensordot(self.averaging, values, (1, self.axis)))
        return np.moveaxis(np.tensordot(self.interpolating, slices, 1), 0, self.axis)


def acquired(
    signal: np.ndarray, body: Body, rng: np.random.Generator, *, is_t1: bool
) -> np.ndarray:
    """A whole scan as the anatomy gets it, shaded and at no known scale."""
    is_ratio = is_t1 and rng.random() < RATIO_CHANCE
    signal = _mp2rage(signal, body, rng) if is_ratio else signal * _shading(body.mm, rng)
    signal = noisy(focused(signal, rng), 0.07 * rng.random() ** 2, rng)
    if body.head.slice_mm < 2 and rng.random() < (0.27 if is_t1 else 0.45):
        signal = Slices.drawn(body, rng).of(signal)
    if rng.random() < 0.05:
        signal = np.minimum(signal, rng.uniform(0.85, 1.3) * (1 if is_t1 else 1.5))
    # Brighter tissues than white matter set a FLAIR's scale.
    logs = (-0.95, -0.03, 0.3) if is_t1 else (-1.1, -0.33, 0.05)
    return np.clip(signal * np.exp(rng.triangular(*logs)), 0, CEILING).astype(np.float32)


def focused(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Perhaps blurred or sharpened."""
    change = rng.choice((rng.uniform(0, 0.65), 0, -rng.uniform(0, 0.7)), p=(0.35, 0.39, 0.26))
    return signal + float(change) * (blurred(signal) - signal)


def noisy(signal: np.ndarray, noise: float, rng: np.random.Generator) -> np.ndarray:
    """Averaging finer voxels lessens their noise, but not the floor that it lifts the air to."""
    floor = noise * rng.uniform(0.5, 2.5)
    found = np.hypot(signal + noise * rng.standard_normal(signal.shape, np.float32), floor)
    return np.where(signal > 0.01, found, 0) if rng.random() < 0.3 else found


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
    silent *= ~eroded(body.cavity > 0.5, int(rng.integers(3)))
    noise = rng.uniform(0.5, 0.8) + rng.uniform(0.08, 0.35) * rng.standard_normal(signal.shape)
    if rng.random() < 0.5:  # As when it was scanned at this very resolution.
        silent = rng.random(signal.shape) < silent
    return np.clip(signal + silent * (noise - signal), 0, rng.uniform(1.15, 1.45))


def kept_voxels(body: Body, rng: np.random.Generator) -> np.ndarray:
    """What is left by skull stripping, defacing and a short field of view."""
    kept, (up, back, left) = body.within.copy(), body.mm
    if rng.random() < 0.2:
        # From a mask that shaves the cortex to one that leaves some dura.
        region = body.cavity - body.share(Part.OUTER_CSF) * np.float32(rng.random() < 2 / 3)
        level = rng.uniform(0.15, 0.5) + 0.05 * smooth_noise(rng, 8, len(kept))
        smooth = ndimage.gaussian_filter(region, rng.uniform(0.8, 2))
        kept &= filled((smooth > level) | (region > 0.6))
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
