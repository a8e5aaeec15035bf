"""The head's own axes, from its symmetry and shape. Arrays run up, back and left."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from QEntropySegmentationLib.morphology import blurred

SYMMETRY_POINTS = 5000
START_DEGREES = np.arange(-30, 31, 6.0)  # rolls and yaws tried; the minimum is about 10° wide
# The cranial cavity's long axis runs down and back, this far from a usual axial plane.
LONG_AXIS_DEGREES = 15.0
STANDARD_VOLUME_ML = 1500.0  # positions are scaled to a cavity of this size


@dataclass(frozen=True)
class HeadFrame:
    """Rows of `axes` point up, back and left, scaled to a standard head about `origin_mm`."""

    origin_mm: np.ndarray
    axes: np.ndarray

    def positions(self, sites: tuple[np.ndarray, ...], spacing_mm: np.ndarray) -> np.ndarray:
        """Up, back and left (rows) of voxels given as by `np.nonzero`, in standard mm."""
        return np.einsum("ab,nb->an", self.axes, np.transpose(sites) * spacing_mm - self.origin_mm)


def head_frame(picture: np.ndarray, inside: np.ndarray, spacing_mm: np.ndarray) -> HeadFrame:
    """The origin is the cavity's centroid, moved onto the plane in which `picture` mirrors best."""
    sites = np.argwhere(inside)
    few = sites[:: max(len(sites) // SYMMETRY_POINTS, 1)]
    middle = sites.mean(axis=0) * spacing_mm
    left, origin = _symmetry_plane(blurred(picture), few, middle, spacing_mm)
    across = np.eye(3) - np.outer(left, left)
    long_axis = np.linalg.eigh(across @ np.cov((sites * spacing_mm).T) @ across)[1][:, -1]
    long_axis *= np.copysign(1, long_axis[1])
    pitch = np.radians(LONG_AXIS_DEGREES)
    back = np.cos(pitch) * long_axis + np.sin(pitch) * np.cross(long_axis, left)
    scale = np.cbrt(STANDARD_VOLUME_ML * 1000 / (len(sites) * spacing_mm.prod()))
    return HeadFrame(origin, scale * np.array([np.cross(back, left), back, left]))


def _symmetry_plane(
    picture: np.ndarray, sites: np.ndarray, middle_mm: np.ndarray, spacing_mm: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The plane's unit normal, and its point nearest to `middle_mm`."""
    values, points = picture[tuple(sites.T)], sites * spacing_mm

    def plane(tilts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From roll and yaw in degrees, and a shift in mm."""
        normal = np.array([*np.tan(np.radians(tilts[:2])), 1])
        normal /= np.linalg.norm(normal)
        return normal, middle_mm + tilts[2] * normal

    def asymmetry(tilts: np.ndarray) -> float:
        normal, point = plane(tilts)
        mirrored = points - 2 * np.outer((points - point) @ normal, normal)
        found = ndimage.map_coordinates(picture, (mirrored / spacing_mm).T, order=1)
        return float(np.mean(np.square(found - values)))

    starts = (np.array([roll, yaw, 0]) for roll in START_DEGREES for yaw in START_DEGREES)
    start = min(starts, key=asymmetry)
    options = {"initial_simplex": start + np.vstack([np.zeros(3), 3 * np.eye(3)]), "xatol": 0.05}
    return plane(optimize.minimize(asymmetry, start, method="Nelder-Mead", options=options).x)
