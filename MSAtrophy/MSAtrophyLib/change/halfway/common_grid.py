"""Both visits resampled onto one grid in the halfway space, so that each is blurred alike."""

import numpy as np
import SimpleITK as sitk
from scipy import linalg, ndimage

from MSAtrophyLib.change.halfway.alignment import Halfway
from QEntropyCommon.geometry import (
    apply_matrix,
    axial,
    index_to_world,
    place,
    resampled,
    spacing_kji,
    transform_of,
    voxel_volume_ml,
    voxels,
)

# Finer voxels than this add time but no precision; coarser ones lose the sulci.
SPACING_LIMITS_MM = (1.0, 2.0)
MARGIN_MM = 10.0


def common_grid(
    scans: tuple[sitk.Image, sitk.Image], halfway: Halfway, brain_points: np.ndarray
) -> sitk.Image:
    """Cubic voxels around `brain_points`, along the mean of the two scans' axes."""
    axes = sum(
        np.linalg.inv(to_scan[:3, :3]) @ np.reshape(axial(scan[:1, :1, :1]).GetDirection(), (3, 3))
        for scan, to_scan in zip(scans, halfway.to_scans, strict=True)
    )
    side_mm = np.mean([np.cbrt(1000 * voxel_volume_ml(scan)) for scan in scans])
    spacing = np.clip(side_mm, *SPACING_LIMITS_MM)
    matrix = np.eye(4)
    matrix[:3, :3] = linalg.polar(axes)[0] * spacing
    index = apply_matrix(np.linalg.inv(matrix), brain_points)
    low = np.floor(index.min(axis=0) - MARGIN_MM / spacing)
    size = np.ceil(index.max(axis=0) + MARGIN_MM / spacing) - low + 1
    matrix[:3, 3] = matrix[:3, :3] @ low
    return place(sitk.Image(size.astype(int).tolist(), sitk.sitkUInt8), matrix)


def carried(
    image: sitk.Image, to_scan: np.ndarray, grid: sitk.Image, interpolator: int = sitk.sitkLinear
) -> np.ndarray:
    return voxels(resampled(image, grid, transform_of(to_scan), interpolator=interpolator))


def carried_sharply(scan: sitk.Image, to_scan: np.ndarray, grid: sitk.Image) -> np.ndarray:
    """By cubic interpolation, whose blur hardly depends on the offset between the grids."""
    values = voxels(scan)
    # A finer scan is first blurred to the grid's voxels, or its noise would alias.
    excess = np.sqrt(np.maximum((grid.GetSpacing()[0] / spacing_kji(scan)) ** 2 - 1, 0) / 12)
    values = ndimage.gaussian_filter(values, np.where(excess > 0.25, excess, 0))
    to_index = np.linalg.inv(index_to_world(scan)) @ to_scan @ index_to_world(grid)
    kji = [2, 1, 0, 3]
    spline = ndimage.spline_filter(values, 3, np.float32, "mirror")
    return ndimage.affine_transform(
        spline,
        to_index[kji][:, kji],
        output_shape=grid.GetSize()[::-1],
        mode="mirror",
        prefilter=False,
    )
