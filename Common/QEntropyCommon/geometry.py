"""Scan geometry. Points and matrices are LPS millimetres; arrays are indexed [k, j, i]."""

from collections.abc import Sequence

import numpy as np
import SimpleITK as sitk

# Headers store positions in single precision, so equal grids differ by about this much.
GRID_TOLERANCE_MM = 1e-3


def voxels(image: sitk.Image) -> np.ndarray:
    """A copy of the image's values."""
    return sitk.GetArrayFromImage(image)


def view(image: sitk.Image) -> np.ndarray:
    """The image's own values, read-only, and valid only while the image is kept."""
    return sitk.GetArrayViewFromImage(image)


def like(values: np.ndarray, grid: sitk.Image) -> sitk.Image:
    """`values` as an image on `grid`; booleans become bytes."""
    image = sitk.GetImageFromArray(values.view(np.uint8) if values.dtype == bool else values)
    image.CopyInformation(grid)
    return image


def spacing_kji(image: sitk.Image) -> np.ndarray:
    """Voxel size in mm, in the order of the array's axes."""
    return np.array(image.GetSpacing()[::-1])


def index_to_world(image: sitk.Image) -> np.ndarray:
    """The 4 × 4 matrix from (i, j, k) to LPS."""
    matrix = np.eye(4)
    matrix[:3, :3] = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
    matrix[:3, 3] = image.GetOrigin()
    return matrix


def place(image: sitk.Image, matrix: np.ndarray) -> sitk.Image:
    """Gives `image` the header whose `index_to_world` is `matrix`, and returns it."""
    spacing = np.linalg.norm(matrix[:3, :3], axis=0)
    image.SetSpacing(spacing.tolist())
    image.SetDirection((matrix[:3, :3] / spacing).ravel().tolist())
    image.SetOrigin(matrix[:3, 3].tolist())
    return image


def apply_matrix(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points of shape (..., 3) through a 4 × 4 matrix."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def voxel_volume_ml(image: sitk.Image) -> float:
    """From the determinant, which unlike the product of the spacings holds under shear."""
    return float(abs(np.linalg.det(index_to_world(image)[:3, :3]))) / 1000


def centre(image: sitk.Image) -> np.ndarray:
    """The middle of the field of view."""
    return apply_matrix(index_to_world(image), (np.array(image.GetSize()) - 1) / 2)


def corners(image: sitk.Image) -> np.ndarray:
    """The centres of the eight corner voxels, i changing fastest."""
    unit = np.array([(i, j, k) for k in (0, 1) for j in (0, 1) for i in (0, 1)])
    return apply_matrix(index_to_world(image), unit * (np.array(image.GetSize()) - 1))


def same_grid(first: sitk.Image, second: sitk.Image) -> bool:
    return first.GetSize() == second.GetSize() and np.allclose(
        corners(first), corners(second), rtol=0, atol=GRID_TOLERANCE_MM
    )


def resampled(
    image: sitk.Image,
    grid: sitk.Image,
    transform: sitk.Transform | None = None,
    *,
    interpolator: int = sitk.sitkLinear,
    outside: float = 0.0,
) -> sitk.Image:
    """`image` on `grid`; `transform` maps the grid's points to the image's."""
    mapping = sitk.Transform() if transform is None else transform
    return sitk.Resample(image, grid, mapping, interpolator, outside, image.GetPixelID())


def regridded(image: sitk.Image, spacing_mm: Sequence[float]) -> sitk.Image:
    """An empty grid over the same field of view and centre, with voxel size (i, j, k)."""
    extent = np.multiply(image.GetSize(), image.GetSpacing())
    size = np.maximum(np.round(extent / spacing_mm), 1).astype(int)
    matrix = np.eye(4)
    matrix[:3, :3] = np.reshape(image.GetDirection(), (3, 3)) * spacing_mm
    matrix[:3, 3] = centre(image) - matrix[:3, :3] @ ((size - 1) / 2)
    return place(sitk.Image(size.tolist(), sitk.sitkUInt8), matrix)


def axial(image: sitk.Image) -> sitk.Image:
    """The same voxels reordered so that i runs left, j back and k up."""
    return sitk.DICOMOrient(image, "LPS")


def matrix_of(transform: sitk.Transform) -> np.ndarray:
    """The 4 × 4 matrix of any linear transform."""
    matrix = np.eye(4)
    matrix[:3, 3] = transform.TransformPoint((0.0, 0.0, 0.0))
    for axis, unit in enumerate(np.eye(3)):
        matrix[:3, axis] = transform.TransformPoint(unit.tolist()) - matrix[:3, 3]
    return matrix


def transform_of(matrix: np.ndarray) -> sitk.AffineTransform:
    return sitk.AffineTransform(matrix[:3, :3].ravel().tolist(), matrix[:3, 3].tolist())
