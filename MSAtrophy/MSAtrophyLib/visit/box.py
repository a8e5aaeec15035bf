"""The part of a scan that is worth computing on, as arrays in one fixed orientation."""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.geometry import axial, like, spacing_kji, stored_like, voxels

MARGIN_MM = 6.0  # room for every filter that looks across the region's edge


def bounds(region: np.ndarray, margin: np.ndarray | int = 0) -> tuple[slice, ...]:
    """The slices that hold `region`, with `margin` more voxels on each side; all of it if empty."""
    found = ndimage.find_objects(region.view(np.uint8))
    tight = found[0] if found else [slice(0, length) for length in region.shape]
    return tuple(
        slice(max(part.start - more, 0), min(part.stop + more, length))
        for part, more, length in zip(tight, np.broadcast_to(margin, 3), region.shape, strict=True)
    )


class Box:
    """The voxels round a region, as arrays whose axes run up, back and left."""

    def __init__(self, region: sitk.Image) -> None:
        self._original, self._upright = region, axial(region)
        self.spacing_mm = spacing_kji(self._upright)
        margin = np.ceil(MARGIN_MM / self.spacing_mm).astype(int)
        self._slices = bounds(voxels(self._upright) != 0, margin)
        self.grid = self._upright[self._slices[::-1]]

    def take(self, image: sitk.Image) -> np.ndarray:
        """The box's part of an image on the original grid."""
        return voxels(axial(image)[self._slices[::-1]])

    def put(self, values: np.ndarray) -> sitk.Image:
        """`values` on the original grid, with zero outside the box."""
        whole = np.zeros(self._upright.GetSize()[::-1], values.dtype)
        whole[self._slices] = values
        return stored_like(like(whole, self._upright), self._original)
