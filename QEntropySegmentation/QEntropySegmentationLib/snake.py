"""The paper's extraction: an active contour on each axial slice, started from a circle."""

import numpy as np
from scipy import ndimage

from QEntropyCommon.parallel import in_parallel

# About 1.5 mm between nodes around an adult's brain.
NODE_COUNT = 360
# The weights of stretching and bending in the contour's energy, per node.
TENSION, RIGIDITY = 0.3, 3.0
# The contour moves this far in a step at most, too little to jump over a layer of CSF.
STEP_MM = 0.5
SETTLING_STEPS = 40
# A slice with less brain than this (a coin) has no contour.
SMALLEST_AREA_MM2 = 200


def snake_mask(pressure: np.ndarray, spacing_mm: np.ndarray) -> np.ndarray:
    """The inside of each slice's contour. `pressure` pushes out at +1 and in at −1.

    The contour is r(θ) about the slice's centre of mass, and starts as the circle that
    encloses all outward pressure. Each semi-implicit step solves, by Fourier transform,
    (1 − tension·D² + rigidity·D⁴) new = r + step·pressure.
    """
    return np.stack(in_parallel(lambda plane: _enclosed(plane, spacing_mm[1:]), pressure))


def _enclosed(pressure: np.ndarray, pixel_mm: np.ndarray) -> np.ndarray:
    outward = pressure > 0
    if outward.sum() * pixel_mm.prod() < SMALLEST_AREA_MM2:
        return np.zeros_like(outward)
    centre = np.argwhere(outward).mean(axis=0)
    down, across = ((np.indices(outward.shape).T - centre) * pixel_mm).T
    distance = np.hypot(down, across)
    angles = np.linspace(-np.pi, np.pi, NODE_COUNT, endpoint=False)
    rays = np.array([np.sin(angles), np.cos(angles)]) / pixel_mm[:, None]
    second_difference = 2 - 2 * np.cos(2 * np.pi * np.fft.rfftfreq(NODE_COUNT))
    stiffness = 1 + TENSION * second_difference + RIGIDITY * second_difference**2

    radii = np.full(NODE_COUNT, distance[outward].max())
    for _ in range(round(radii[0] / STEP_MM) + SETTLING_STEPS):
        push = ndimage.map_coordinates(pressure, centre[:, None] + radii * rays, order=1, cval=-1)
        radii = np.fft.irfft(np.fft.rfft(radii + STEP_MM * push) / stiffness).clip(0)
    return distance < np.interp(np.arctan2(down, across), angles, radii, period=2 * np.pi)
