"""Neighbourhoods measured in millimetres, on voxels of any shape."""

import numpy as np
from scipy import ndimage

from QEntropyCommon.imaging.morphology import bounding_box


def ball(radius_mm: float, spacing_mm: np.ndarray) -> np.ndarray:
    """A structuring element of the voxels whose centres lie within `radius_mm`."""
    radius_mm *= 1 + 1e-4  # a neighbour at exactly the radius is in, however the header rounds
    reach = (radius_mm / spacing_mm).astype(int)
    offsets_mm = (np.indices(tuple(2 * reach + 1)).T - reach) * spacing_mm
    distances_mm = np.linalg.norm(offsets_mm, axis=-1).T
    return distances_mm <= radius_mm


def within(region: np.ndarray, distance_mm: float, spacing_mm: np.ndarray) -> np.ndarray:
    """The voxels at most `distance_mm` from `region`."""
    element = ball(distance_mm, spacing_mm)
    box, near = bounding_box(region, np.array(element.shape) // 2), np.zeros_like(region)
    near[box] = ndimage.binary_dilation(region[box], element)
    return near
