"""What every scan must satisfy, whether it comes from a file, a node or a program."""

from collections.abc import Sequence

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like

LARGEST_SIDE = 768
LARGEST_VOXEL_COUNT = LARGEST_SIDE**3
# Fewer slices than this hold no volume that could be filtered or interpolated.
FEWEST_SLICES = 4


def check_size(size: Sequence[int], name: str) -> None:
    """Refuses a grid that is flat or too large; needs only the header."""
    shape = " × ".join(str(length) for length in size)
    if len(size) < 3 or min(size) < FEWEST_SLICES:
        raise InputError(
            f"{name} is a single slice or nearly so ({shape} voxels); give the whole 3D scan."
        )
    if np.prod(size, dtype=np.float64) > LARGEST_VOXEL_COUNT:
        raise InputError(
            f"{name} has {shape} voxels, more than the limit of {LARGEST_SIDE}³ in all; "
            "crop or downsample it."
        )


def checked_scan(image: sitk.Image, name: str) -> sitk.Image:
    """`image` as 3D float32, with background in place of NaN and infinity.

    Raises `InputError`, calling the scan `name`, if it cannot be one grey-level volume.
    """
    if image.GetNumberOfComponentsPerPixel() > 1:
        raise InputError(f"{name} is a colour or vector image; give a grey-level scan.")
    size = image.GetSize()
    if (volumes := int(np.prod(size[3:]))) > 1:
        raise InputError(f"{name} holds {volumes} volumes; save the one to use as its own file.")
    check_size(size[:3], name)
    if len(size) > 3:
        image = sitk.Extract(image, [*size[:3], *[0] * len(size[3:])])
    if image.GetPixelID() != sitk.sitkFloat32:
        image = sitk.Cast(image, sitk.sitkFloat32)
    values = sitk.GetArrayViewFromImage(image)
    lowest, highest = values.min(), values.max()
    if np.isfinite(lowest) and np.isfinite(highest) and lowest < highest:
        return image
    finite = np.isfinite(values)
    # Air is zero in MR and PET, and the lowest value in CT.
    cleaned = np.where(finite, values, values.min(where=finite, initial=0))
    if cleaned.min() == cleaned.max():
        raise InputError(f"{name} is blank (every voxel has one value); give a scan of a head.")
    return like(cleaned, image)
