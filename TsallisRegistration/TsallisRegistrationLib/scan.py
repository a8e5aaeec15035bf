"""A scan made ready for registration: its values from 0 to 1, at three resolutions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .intensities import intensity_limits, without_raised_padding
from .resampling import regridded
from .rigid import mapped
from .volume import Volume

FINE_MM, MIDDLE_MM, COARSE_MM = 1.3, 3.0, 6.0
FINE_SIGMA_MM = 0.6
FINE_THICK = 0.5
MIDDLE_SIGMA_MM, COARSE_SIGMA_MM = 1.3, 2.5
# Above air, its noise and a PET's scatter; below all soft tissue.
HEAD_LEVEL = 0.15


@dataclass(frozen=True)
class Scan:
    fine: Volume
    middle: Volume
    coarse: Volume
    mask: Volume | None

    @classmethod
    def of(cls, volume: Volume, mask: Volume | None = None) -> "Scan":
        volume = without_raised_padding(volume)
        low, high = intensity_limits(volume.values)
        spacing_mm = np.maximum(FINE_MM, volume.spacing_mm * FINE_THICK)
        fine = regridded(volume, spacing_mm, FINE_SIGMA_MM, limits=(low, high), sharp=True)
        values = fine.values
        values -= low
        values /= high - low
        middle = regridded(fine, MIDDLE_MM, MIDDLE_SIGMA_MM)
        return cls(fine, middle, regridded(middle, COARSE_MM, COARSE_SIGMA_MM), mask)

    def allows(self, points_mm: np.ndarray) -> np.ndarray:
        """Which points lie in the field of view, and in the mask if there is one."""
        allowed = self.fine.contains(mapped(self.fine.to_index, points_mm))
        if self.mask is not None:
            indices = mapped(self.mask.to_index, points_mm)
            allowed &= self.mask.contains(indices, margin=0.5) & (self.mask.nearest(indices) != 0)
        return allowed

    @cached_property
    def head(self) -> np.ndarray:
        """The coarse voxels of the largest bright object, so without a separate table."""
        values = self.coarse.values
        parts, _ = ndimage.label(values >= min(HEAD_LEVEL, values.max()))
        return parts == np.bincount(parts.ravel())[1:].argmax() + 1

    @cached_property
    def head_points_mm(self) -> np.ndarray:
        return mapped(self.coarse.to_world, np.array(np.nonzero(self.head), np.float32))

    @cached_property
    def centre_mm(self) -> np.ndarray:
        return self.head_points_mm.mean(axis=1, dtype=np.float64)

    @cached_property
    def usable_points_mm(self) -> np.ndarray:
        """The head's coarse voxel centres within the mask; their number measures its size."""
        return self.head_points_mm.compress(self.allows(self.head_points_mm), axis=1)

    def share_within(self, other: "Scan", pose: np.ndarray) -> float:
        """The share of this head that `pose` carries into the other scan's field of view."""
        indices = mapped(other.fine.to_index @ pose, self.head_points_mm)
        return float(other.fine.contains(indices, margin=0.5).mean())

    def is_smaller_than(self, other: "Scan") -> bool:
        return self.usable_points_mm.size <= other.usable_points_mm.size
