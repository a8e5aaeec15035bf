"""A scan made independent of how it was stored: upright, unpadded, and free of outliers."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, same_grid
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.morphology import blurred, bounding_box
from QEntropySegmentationLib.thresholds import TOO_FEW_LEVELS

# Nothing in a head is twice as bright as its brightest hundredth, save for a few hot voxels.
CEILING_PERCENTILE, CEILING_FACTOR = 99, 2.0
# Blurring leaves a quarter of the spread of pure noise, and nine tenths of a head's.
LEAST_STRUCTURE = 0.4
# Even a newborn's head is wider than this in two directions, and narrower than the largest.
SMALLEST_HEAD_MM, LARGEST_FIELD_MM = 40, 1000
SMALLEST_MASK_ML = 5
# Three tissues need three levels, which a sample of this size cannot miss.
FEWEST_LEVELS, LEVEL_SAMPLES = 3, 20000


@dataclass(frozen=True)
class Prepared:
    """`values` is the part `box` of `original`, less `air`, with zero for padding."""

    original: sitk.Image
    box: Box
    values: np.ndarray
    signal: np.ndarray
    """False where the scan holds its constant `padding`."""
    padding: float
    air: float

    def mask_array(self, mask: sitk.Image) -> np.ndarray:
        """The non-zero voxels of the user's mask, where its header places them."""
        if mask.GetDimension() != 3 or mask.GetNumberOfComponentsPerPixel() > 1:
            raise InputError("The mask is not one 3D label map; give a mask of the cranium.")
        inside = sitk.NotEqual(mask, 0)
        if not same_grid(inside, self.original):
            inside = resampled(inside, self.original, interpolator=sitk.sitkNearestNeighbor)
        found = self.box.take_labels(inside) > 0
        if (found & self.signal).sum() * self.box.voxel_ml < SMALLEST_MASK_ML:
            raise InputError(
                "The mask is empty, or nearly so, where the scan lies; give a mask of this "
                "scan's cranium."
            )
        return found


def prepare(t1: sitk.Image) -> Prepared:
    """Raises `InputError` for a scan that cannot show a head."""
    box = Box.of(t1)
    whole = box.take(t1)
    corners = whole[tuple(slice(None, None, max(length - 1, 1)) for length in whole.shape)]
    candidates, votes = np.unique(corners, return_counts=True)
    padding = float(candidates[votes.argmax()]) if votes.max() > 2 else 0.0
    signal = whole != padding
    content = bounding_box(signal)
    box, values, signal = box.cropped(content), whole[content], signal[content]
    extent = np.sort(box.grid.extent_mm)
    if min(values.shape) < 3 or extent[1] < SMALLEST_HEAD_MM or extent[2] > LARGEST_FIELD_MM:
        size = " × ".join(f"{length:.3g}" for length in extent)
        raise InputError(
            f"The scan's content measures {size} mm, which is not a head; check its voxel size."
        )
    sample = values[::2, ::2, ::2][signal[::2, ::2, ::2]]
    if len(np.unique(sample[:: sample.size // LEVEL_SAMPLES + 1])) < FEWEST_LEVELS:
        raise InputError(TOO_FEW_LEVELS)
    low, high = np.percentile(sample if sample.size else values, (5, CEILING_PERCENTILE))
    # Magnitude images have air at zero; one that was centred on its mean is put back.
    air = float(low) if low < -0.1 * (high - low) else 0.0
    values = (values - np.float32(air)) * signal
    np.clip(values, air - high, CEILING_FACTOR * (high - air), out=values)
    thinned = values[::2, ::2, ::2]
    if not blurred(thinned).std(dtype=float) > LEAST_STRUCTURE * thinned.std(dtype=float):
        raise InputError("The scan shows only noise; give a T1-weighted scan of a head.")
    return Prepared(t1, box, values, signal, padding, air)
