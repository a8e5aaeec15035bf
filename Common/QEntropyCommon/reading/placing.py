"""Puts voxels in space, on a grid whose axes are at right angles."""

import numpy as np
import SimpleITK as sitk

from QEntropyCommon import geometry
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading.source import Scan, Source

RAS_TO_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])
# Cosines between axes below this are the rounding of a single-precision header.
SQUARE_COSINE = 1e-5
# Squaring a grid without resampling may move no voxel further than this part of its width.
NEGLIGIBLE_SHIFT_VOXELS = 0.1
# Axes that span less than this part of a cube's volume do not describe a 3D scan.
FLATTEST_GRID = 0.1
# No scan of a head is shorter or longer than this along its longest side.
PLAUSIBLE_SIDE_MM = (30, 3000)


def placed(values: np.ndarray, index_to_lps: np.ndarray, source: Source) -> sitk.Image:
    axes = index_to_lps[:3, :3]
    cube = np.linalg.norm(axes, axis=0).prod()
    if not (np.isfinite(index_to_lps).all() and abs(np.linalg.det(axes)) > FLATTEST_GRID * cube):
        raise source.refusal("has no usable voxel size or axes in its header; export it again")
    return geometry.place(sitk.GetImageFromArray(values), index_to_lps)


def orthogonal(scan: Scan, source: Source) -> Scan:
    """`scan`, resampled if it is sheared. The slices keep their planes, so none is blurred."""
    image = scan.image
    direction = np.reshape(image.GetDirection(), (3, 3))
    if np.allclose(direction.T @ direction, np.eye(3), rtol=0, atol=SQUARE_COSINE):
        return scan
    matrix = geometry.index_to_world(image)
    rotation, triangle = np.linalg.qr(matrix[:3, :3])
    matrix[:3, :3] = rotation * np.diag(triangle)
    corners = geometry.apply_matrix(np.linalg.inv(matrix), geometry.corners(image))
    shifts = corners - (np.indices((2, 2, 2)).reshape(3, -1)[::-1].T * np.add(image.GetSize(), -1))
    if np.abs(shifts).max() < NEGLIGIBLE_SHIFT_VOXELS:
        return Scan(geometry.place(image, matrix), scan.warnings)

    first, last = np.round(corners.min(axis=0)), np.round(corners.max(axis=0))
    size = (last - first + 1).astype(int).tolist()
    source.check_shape(size)
    matrix[:3, 3] = geometry.apply_matrix(matrix, first)
    squared = geometry.resampled(
        image,
        geometry.place(sitk.Image(size, sitk.sitkUInt8), matrix),
        interpolator=sitk.sitkNearestNeighbor if source.labels else sitk.sitkLinear,
        outside=float(sitk.GetArrayViewFromImage(image).min(initial=0)),
    )
    tilt = np.degrees(np.arcsin(np.abs(direction.T @ direction - np.eye(3)).max()))
    notice = Notice(
        "shear_resampled",
        f"The slices are sheared by {tilt:.1f}°, as under gantry tilt, and were resampled; "
        "results lie on a square grid and not on the file's own.",
    )
    return Scan(squared, (*scan.warnings, notice))


def size_notices(image: sitk.Image) -> tuple[Notice, ...]:
    longest_mm = np.multiply(image.GetSize(), image.GetSpacing()).max()
    if PLAUSIBLE_SIDE_MM[0] <= longest_mm <= PLAUSIBLE_SIDE_MM[1]:
        return ()
    message = (
        f"The header makes the scan {longest_mm:.4g} mm across, so its voxel size or unit is "
        "probably wrong, and so is every volume."
    )
    return (Notice("implausible_voxel_size", message),)
