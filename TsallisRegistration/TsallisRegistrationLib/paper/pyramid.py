"""The paper's preparation: one resolution for both scans, cubic voxels, a Gaussian pyramid."""

import numpy as np

from TsallisRegistrationLib.images.intensities import intensity_limits
from TsallisRegistrationLib.images.resampling import FWHM_PER_SIGMA, regridded
from TsallisRegistrationLib.images.volume import Volume

# The published values.
LEVELS_MM = (6.0, 3.0, 1.5)
BINS = 64
# In voxels. Halving again and again after a blur of σ = 1 voxel leaves σ = 1/√3 voxels.
PYRAMID_FWHM = FWHM_PER_SIGMA / 3**0.5


def resolution_mm(volume: Volume, given_mm: float) -> np.ndarray:
    """Full width at half maximum along each array axis: the voxel size, or more if given."""
    return np.maximum(volume.spacing_mm, given_mm)


def matched_resolution_mm(
    own: Volume, own_mm: np.ndarray, other: Volume, other_mm: np.ndarray, pose: np.ndarray
) -> np.ndarray:
    """The coarser of the two scans' resolutions along each axis of `own`."""
    cosines = (pose[:3, :3] @ own.axes).T @ other.axes
    return np.maximum(own_mm, np.sqrt(cosines**2 @ other_mm**2))


def pyramid(volume: Volume, own_mm: np.ndarray, wanted_mm: np.ndarray) -> list[Volume]:
    """The volume in bin units at each of `LEVELS_MM`, blurred from `own_mm` to `wanted_mm`."""
    low, high = intensity_limits(volume.values)
    levels = []
    for level_mm in LEVELS_MM:
        # Gaussian widths add in squares.
        blur_mm = np.sqrt(np.maximum(wanted_mm, PYRAMID_FWHM * level_mm) ** 2 - own_mm**2)
        level = regridded(volume, level_mm, blur_mm / FWHM_PER_SIGMA, limits=(low, high))
        levels.append(Volume((level.values - low) * (BINS / (high - low)), level.to_world))
    return levels
