"""Both visits resampled onto one grid in the halfway space, so that each is blurred alike."""

import numpy as np
import SimpleITK as sitk
from scipy import linalg, ndimage

from MSAtrophyLib.change.halfway.head import Head
from MSAtrophyLib.change.halfway.space import Halfway, Warp
from QEntropyCommon.geometry import (
    apply_matrix,
    index_to_world,
    place,
    resampled,
    transform_of,
    voxels,
)
from QEntropyCommon.imaging.fields import Field
from QEntropyCommon.imaging.splines import Spline

# Finer voxels than this add time but no precision; coarser ones lose the sulci.
FINEST_MM, COARSEST_MM = 1.0, 2.0
MARGIN_MM = 8.0


def common_grid(
    heads: tuple[Head, Head], halfway: Halfway, brain_points: np.ndarray, *, finest: bool
) -> sitk.Image:
    """Cubic voxels around `brain_points`, along the mean of the two scans' axes."""
    axes = sum(
        np.linalg.solve(to_scan[:3, :3], head.box.matrix[:3, :3] / head.box.spacing_mm[::-1])
        for head, to_scan in zip(heads, halfway.to_scans, strict=True)
    )
    own_mm = np.mean([np.cbrt(1000 * head.box.voxel_ml) for head in heads])
    spacing = FINEST_MM if finest else np.clip(own_mm, FINEST_MM, COARSEST_MM)
    matrix = np.eye(4)
    matrix[:3, :3] = linalg.polar(axes)[0] * spacing
    index = apply_matrix(np.linalg.inv(matrix), brain_points)
    low = np.floor(index.min(axis=0) - MARGIN_MM / spacing)
    size = np.ceil(index.max(axis=0) + MARGIN_MM / spacing) - low + 1
    matrix[:3, 3] = matrix[:3, :3] @ low
    return place(sitk.Image(size.astype(int).tolist(), sitk.sitkUInt8), matrix)


def carried(image: sitk.Image, to_scan: np.ndarray, grid: sitk.Image) -> np.ndarray:
    """By the nearest voxel."""
    nearest = sitk.sitkNearestNeighbor
    return voxels(resampled(image, grid, transform_of(to_scan), interpolator=nearest))


def carried_sharply(
    head: Head, to_scan: np.ndarray, grid: sitk.Image, points: np.ndarray
) -> np.ndarray:
    """The values at [axis, point], by cubic interpolation, which blurs alike at any offset."""
    # A finer scan is first blurred to the grid's voxels, or its noise would alias.
    excess = np.sqrt(np.maximum((grid.GetSpacing()[0] / head.box.spacing_mm) ** 2 - 1, 0) / 12)
    values = ndimage.gaussian_filter(head.values, np.where(excess > 0.25, excess, 0))
    to_box = (np.linalg.inv(head.box.matrix) @ to_scan)[2::-1].astype(np.float32)
    return Spline.through(values).at(to_box[:, :3] @ points + to_box[:, 3:])[0]


def centres_of(region: np.ndarray, grid: sitk.Image) -> np.ndarray:
    """[axis, voxel], in the order in which the region indexes an array."""
    k, j, i = (np.arange(length, dtype=np.float32) for length in region.shape)
    rows = index_to_world(grid)[:3].astype(np.float32)
    return np.array(
        [(a * i + b * j[:, None] + (c * k + d)[:, None, None])[region] for a, b, c, d in rows]
    )


def displacements_mm(warp: Warp, grid: sitk.Image, region: np.ndarray) -> np.ndarray:
    """[axis, voxel of `region`]. A polynomial is found anew on the grid, where it is quick."""
    every = (slice(None, None, max(min(region.shape) // 8, 1)),) * 3
    index = np.moveaxis(np.mgrid[tuple(slice(0, n, every[0].step) for n in region.shape)], 0, -1)
    points = apply_matrix(index_to_world(grid), index[..., ::-1])
    samples = warp.at(points.reshape(-1, 3)).T.reshape(3, *index.shape[:3])
    degree, weights = warp.polynomials.degree, np.ones(index.shape[:3])
    fields = (Field.fitted(along, weights, degree, region.shape, every) for along in samples)
    return np.array([field.at()[region] for field in fields])
