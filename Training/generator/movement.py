"""A head that moves while its k-space is filled, one plane after another."""

import numpy as np
from scipy import fft
from scipy.spatial.transform import Rotation

from Training.generator.fields import interpolated, log_uniform

# The head turns about the top of the neck: up, back and left from the middle of the thalami.
PIVOT_MM = np.array([-65, 15, 0])
# The standard deviation of a path, in mm at the brain; a degree moves it by about 1.3 mm.
EXTENTS_MM, DEGREES_PER_MM = (0.25, 4.0), 0.75


def path_of(count: int, rng: np.random.Generator) -> np.ndarray:
    """Over time, with a spread of 1: a restless head, a drift, nods, or a few jerks."""
    time, kind = np.linspace(0, 1, count), rng.integers(4)
    if kind == 0:
        path = np.convolve(rng.standard_normal(count), np.ones(rng.integers(1, 6)), "same")
    elif kind == 1:
        path = rng.uniform(0, 2) * time + np.cumsum(rng.standard_normal(count)) / count**0.5
    elif kind == 2:
        beats = rng.uniform(2, count / 4) * time + 0.1 * np.cumsum(rng.standard_normal(count))
        path = np.maximum(np.sin(2 * np.pi * beats), rng.uniform(-1, 0.7))
    else:
        starts = rng.uniform(0.2, 0.8, rng.integers(1, 6))
        path = rng.standard_normal(len(starts)) @ (time > starts[:, None])
    return (path - path.mean()) / (path.std() + 1e-9)


def moved(
    signal: np.ndarray,
    mm: np.ndarray,
    voxel_mm: float,
    rng: np.random.Generator,
    extent_mm: float | None = None,
) -> np.ndarray:
    """`mm` is each voxel's place from the thalami. The head stays where the middle planes saw it.

    Shifts are exact. A turn is interpolated between the still head and its two extremes.
    """
    extent_mm, axis = extent_mm or log_uniform(rng, *EXTENTS_MM), int(rng.integers(3))
    count = signal.shape[axis]
    paths = np.array([path_of(count, rng) for _ in range(2)])
    paths -= paths[:, count // 2 - 2 : count // 2 + 3].mean(axis=1, keepdims=True)
    paths = fft.ifftshift(paths, axes=1)
    along = [-1 if other == axis else 1 for other in range(3)]

    degrees = paths[0] * extent_mm * DEGREES_PER_MM * rng.uniform(0, 1)
    direction, spectrum = rng.normal(0, (0.5, 0.3, 1)), fft.fftn(signal)
    still, arms = spectrum.copy(), mm - PIVOT_MM[:, None, None, None].astype(np.float32)
    for extreme in (min(degrees.min(), -1e-3), max(degrees.max(), 1e-3)):
        vector = extreme * direction / np.linalg.norm(direction)
        turn = (Rotation.from_rotvec(vector, degrees=True).as_matrix() - np.eye(3)).astype("f4")
        points = np.indices(signal.shape, np.float32) + np.tensordot(turn / voxel_mm, arms, 1)
        points = points.clip(0, np.array(signal.shape, "f4")[:, None, None, None] - 1)
        weights = (degrees / extreme).clip(0).astype(np.float32).reshape(along)
        spectrum += weights * (fft.fftn(interpolated(signal, points)) - still)
    shifts = rng.normal(0, 0.45 * extent_mm / voxel_mm, (3, 2)) @ paths
    for other, shift in enumerate(shifts):
        frequencies = fft.fftfreq(signal.shape[other]).reshape(
            [-1 if n == other else 1 for n in range(3)]
        )
        spectrum *= np.exp(-2j * np.pi * frequencies * shift.reshape(along)).astype(np.complex64)
    return np.abs(fft.ifftn(spectrum))
