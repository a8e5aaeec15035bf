"""A scan made independent of how it was stored: upright, unpadded, and free of outliers."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import axial, like, resampled, same_grid, spacing_kji, stored_like
from QEntropySegmentationLib.morphology import Box, blurred, bounding_box
from QEntropySegmentationLib.volume import Grid, regrid

# Nothing in a head is twice as bright as its brightest hundredth, save for a few hot voxels.
CEILING_PERCENTILE, CEILING_FACTOR = 99, 2.0
# Blurring leaves a quarter of the spread of pure noise, and nine tenths of a head's.
LEAST_STRUCTURE = 0.4
# Even a newborn's head is wider than this in two directions, and narrower than the largest.
SMALLEST_HEAD_MM, LARGEST_FIELD_MM = 40, 1000
SMALLEST_MASK_ML = 5


@dataclass(frozen=True)
class Prepared:
    """`values` is the part `box` of `upright`, less `air`, with zero for padding."""

    original: sitk.Image
    upright: sitk.Image
    box: Box
    grid: Grid
    values: np.ndarray
    signal: np.ndarray
    """False where the scan holds its constant padding value."""
    air: float

    def image(self, values: np.ndarray, part: Box) -> sitk.Image:
        """An array that covers `part` of `self.values`, as an image on the original's grid."""
        whole = np.zeros(self.upright.GetSize()[::-1], values.dtype)
        whole[self.box][part] = values
        return stored_like(like(whole, self.upright), self.original)

    def corrected(self, gain: np.ndarray, grid: Grid) -> sitk.Image:
        """The whole scan divided by `gain`, which lies on `grid`."""
        whole = sitk.GetArrayFromImage(self.upright)
        whole[self.box] = (whole[self.box] - self.air) / regrid(gain, grid, self.grid)
        return stored_like(like(whole, self.upright), self.original)

    def mask_array(self, mask: sitk.Image) -> np.ndarray:
        """The non-zero voxels of the user's mask, where its header places them."""
        if mask.GetDimension() != 3 or mask.GetNumberOfComponentsPerPixel() > 1:
            raise InputError("The mask is not one 3D label map; give a mask of the cranium.")
        inside = sitk.NotEqual(mask, 0)
        if not same_grid(inside, self.upright):
            inside = resampled(inside, self.upright, interpolator=sitk.sitkNearestNeighbor)
        found = sitk.GetArrayViewFromImage(inside)[self.box] > 0
        if (found & self.signal).sum() * self.grid.spacing_mm.prod() < 1000 * SMALLEST_MASK_ML:
            raise InputError(
                "The mask is empty, or nearly so, where the scan lies; give a mask of this "
                "scan's cranium."
            )
        return found


def prepare(t1: sitk.Image) -> Prepared:
    """Raises `InputError` for a scan that cannot show a head."""
    upright = axial(t1)
    whole, spacing = sitk.GetArrayViewFromImage(upright), np.round(spacing_kji(upright), 5)
    corners = whole[:: whole.shape[0] - 1, :: whole.shape[1] - 1, :: whole.shape[2] - 1]
    candidates, votes = np.unique(corners, return_counts=True)
    signal = whole != (candidates[votes.argmax()] if votes.max() > 2 else 0)
    box = bounding_box(signal)
    values, signal = whole[box], signal[box]
    extent = np.sort(spacing * values.shape)
    if min(values.shape) < 3 or extent[1] < SMALLEST_HEAD_MM or extent[2] > LARGEST_FIELD_MM:
        size = " × ".join(f"{length:.3g}" for length in extent)
        raise InputError(
            f"The scan's content measures {size} mm, which is not a head; check its voxel size."
        )
    sample = values[::2, ::2, ::2][signal[::2, ::2, ::2]]
    low, high = np.percentile(sample if sample.size else values, (5, CEILING_PERCENTILE))
    # Magnitude images have air at zero; one that was centred on its mean is put back.
    air = float(low) if low < -0.1 * (high - low) else 0.0
    values = np.where(signal, values - np.float32(air), np.float32(0))
    np.clip(values, air - high, CEILING_FACTOR * (high - air), out=values)
    thinned = values[::2, ::2, ::2]
    if not blurred(thinned).std(dtype=float) > LEAST_STRUCTURE * thinned.std(dtype=float):
        raise InputError("The scan shows only noise; give a T1-weighted scan of a head.")
    return Prepared(t1, upright, box, Grid(values.shape, spacing, np.zeros(3)), values, signal, air)
