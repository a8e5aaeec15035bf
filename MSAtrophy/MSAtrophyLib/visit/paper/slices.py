"""The paper's slice interpolation, and the way back to the T1's own voxels."""

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import regridded, resampled, voxels

SLICE_PARTS = 3  # two new slices between any two original ones
THICK = 1.25  # a slice this many times the pixel size is interpolated; the paper's were 1.5 and 3


class FineGrid:
    """A grid with three slices for each thick one, the middle one being the original."""

    def __init__(self, grid: sitk.Image) -> None:
        spacing = np.array(grid.GetSpacing())
        parts = np.ones(3, int)
        if spacing.max() > THICK * np.median(spacing):
            parts[spacing.argmax()] = SLICE_PARTS
        self.grid = regridded(grid, (spacing / parts).tolist())
        self.spacing_mm = (spacing / parts)[::-1]
        self._blocks = np.transpose([grid.GetSize(), parts])[::-1].ravel()

    def take(self, image: sitk.Image) -> np.ndarray:
        """A scan on any grid, placed by its header and interpolated linearly."""
        return voxels(resampled(image, self.grid))

    def spread(self, coarse: np.ndarray) -> np.ndarray:
        """Each original voxel's value in all of its parts."""
        blocks = np.broadcast_to(coarse[:, None, :, None, :, None], self._blocks)
        return blocks.reshape(self.grid.GetSize()[::-1])

    def share(self, region: np.ndarray) -> np.ndarray:
        """The share of each original voxel that lies in `region`."""
        return region.reshape(self._blocks).mean(axis=(1, 3, 5), dtype=np.float32)

    def middle(self, values: np.ndarray) -> np.ndarray:
        """The values on the original slices."""
        k, j, i = self._blocks[1::2] // 2
        return values.reshape(self._blocks)[:, k, :, j, :, i]
