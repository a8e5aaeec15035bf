"""A scan made ready for registration: its values from 0 to 1, at three resolutions."""

import numpy as np
from scipy import ndimage

from TsallisRegistrationLib.images.intensities import intensity_limits
from TsallisRegistrationLib.images.resampling import regridded
from TsallisRegistrationLib.images.shading import divide_out, shading_per_mm
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.transforms.rigid import mapped

# Voxel sizes. Thicker slices are kept as they are: finer ones would add time and no accuracy.
FINE_MM, MIDDLE_MM, COARSE_MM = 1.3, 3.0, 6.0
# Just under half a voxel of blur stops aliasing and most of the noise.
SIGMA_IN_VOXELS = 0.44
# Above air, its noise and a PET's scatter; below all soft tissue.
HEAD_LEVEL = 0.15
# Fine edges are 1.5 to 2.2 times as steep as middle ones in MR and CT, and 1.1 to 1.2 in PET.
BLURRY_BELOW = 1.35


class Scan:
    """`head` marks the coarse voxels of the largest bright object, so not a separate table."""

    def __init__(self, volume: Volume, mask: Volume | None = None) -> None:
        self.mask = mask
        low, high = intensity_limits(volume.values)
        spacing_mm = np.maximum(FINE_MM, volume.spacing_mm)
        self.fine = regridded(
            volume, spacing_mm, SIGMA_IN_VOXELS * FINE_MM, limits=(low, high), sharp=True
        )
        values = self.fine.values
        values -= low
        values /= high - low
        self.middle = regridded(self.fine, MIDDLE_MM, SIGMA_IN_VOXELS * MIDDLE_MM)
        self.coarse = regridded(self.middle, COARSE_MM, SIGMA_IN_VOXELS * COARSE_MM)

        parts, _ = ndimage.label(self.coarse.values >= min(HEAD_LEVEL, self.coarse.values.max()))
        self.head = parts == np.bincount(parts.ravel())[1:].argmax() + 1
        self.head_mm = mapped(self.coarse.to_world, np.array(np.nonzero(self.head), np.float32))
        self.centre_mm = self.head_mm.mean(axis=1, dtype=np.float64)
        self.usable_voxels = np.count_nonzero(self.allows(self.head_mm))

        fine, middle = (
            np.linalg.norm(level.with_gradient(self.head_mm)[1], axis=0)
            for level in (self.fine, self.middle)
        )
        self.is_blurry = bool((fine**2).sum() < BLURRY_BELOW**2 * (middle**2).sum())
        # Highest in MR: most of a CT's brain is flat, and a PET's voxels are large.
        self.detail = float(np.percentile(fine, 25) / np.sqrt(spacing_mm.prod()))
        if not self.is_blurry:
            divide_out(self.fine, shading_per_mm(self.fine, self.head_mm), self.centre_mm)

    def allows(self, points_mm: np.ndarray) -> np.ndarray:
        """Which points lie in the field of view, and in the mask if there is one."""
        allowed = self.fine.contains(mapped(self.fine.to_index, points_mm))
        return allowed if self.mask is None else allowed & self.mask.marks(points_mm)

    def share_within(self, other: "Scan", pose: np.ndarray) -> float:
        """The share of this head that `pose` carries into the other scan's field of view."""
        indices = mapped(other.fine.to_index @ pose, self.head_mm)
        return float(other.fine.contains(indices, margin=0.5).mean())
