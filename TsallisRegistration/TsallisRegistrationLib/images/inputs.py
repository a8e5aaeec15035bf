"""Checks on scans' sizes, masks and initial transforms."""

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import matrix_of
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.transforms.rigid import nearest_rotation

# Transform files round their numbers; a scale this small moves the scalp by under 0.1 mm.
RIGID_TOLERANCE = 1e-3
# Outside these a header's unit is wrong; the pyramid's voxels are set in millimetres.
SHORTEST_SCAN_MM, LARGEST_SCAN_M3 = 20.0, 1.0


def check_extent(image: sitk.Image, name: str) -> None:
    extent_mm = np.multiply(image.GetSize(), image.GetSpacing())
    if extent_mm.max() < SHORTEST_SCAN_MM or (extent_mm / 1000).prod() > LARGEST_SCAN_M3:
        size = " × ".join(f"{mm:.3g}" for mm in extent_mm)
        raise InputError(f"{name} measures {size} mm, unlike any head; correct its voxel size.")


def checked_mask(mask: sitk.Image | None, name: str) -> Volume | None:
    """The mask's non-zero voxels, on its own grid."""
    if mask is None:
        return None
    if mask.GetDimension() != 3 or mask.GetNumberOfComponentsPerPixel() != 1:
        raise InputError(f"{name} is not one 3D label map; give a mask with one value a voxel.")
    volume = Volume.viewing(mask)
    inside = np.abs(volume.values) > 0
    if not inside.any():
        raise InputError(f"{name} is empty; give a mask that is non-zero where the scans match.")
    return Volume(inside, volume.to_world)


def rigid_matrix(transform: sitk.Transform, name: str) -> np.ndarray:
    """The 4 × 4 matrix of a transform that only turns and shifts."""
    if transform.GetDimension() != 3 or not transform.IsLinear():
        raise InputError(f"{name} is not a linear 3D transform; give a rigid one.")
    matrix = matrix_of(transform)
    if np.isfinite(matrix).all():
        rotation = nearest_rotation(matrix[:3, :3])
        if np.allclose(rotation, matrix[:3, :3], rtol=0, atol=RIGID_TOLERANCE):
            matrix[:3, :3] = rotation
            return matrix
    raise InputError(f"{name} scales, shears or mirrors; give one that only turns and shifts.")
