"""The points on which two visits are aligned: the brain's, and the skull's."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.geometry import apply_matrix, index_to_world, regridded, resampled, voxels

GRID_MM = 2.0
POINTS_PER_SCAN = 50_000
# Keeps the cut edge of a stripped scan, which says nothing of the brain, out of the fit.
BRAIN_INSET_MM = 4.0
# Diploë and outer table. Nearer, the brain's own edge is felt; farther, the scalp, which swells.
SKULL_SHELL_MM = (3.0, 9.0)
# Lower than this beneath mid-brain are the eyes, jaw and neck, which move.
SKULL_FLOOR_MM = -25.0


@dataclass(frozen=True)
class Regions:
    """Points in one scan's own space."""

    middle: np.ndarray
    brain: np.ndarray
    skull: np.ndarray


def regions_of(intracranial: sitk.Image) -> Regions:
    grid = regridded(intracranial, [GRID_MM] * 3)
    inside = voxels(resampled(intracranial, grid, interpolator=sitk.sitkNearestNeighbor)) > 0
    depth = ndimage.distance_transform_edt(inside, GRID_MM)
    height = ndimage.distance_transform_edt(~inside, GRID_MM)
    rng = np.random.default_rng(0)

    def points(region: np.ndarray) -> np.ndarray:
        index = np.argwhere(region)[:, ::-1]
        index = index[np.sort(rng.permutation(len(index))[:POINTS_PER_SCAN])]
        return apply_matrix(index_to_world(grid), index + rng.uniform(-0.5, 0.5, index.shape))

    middle = apply_matrix(index_to_world(grid), np.argwhere(inside).mean(axis=0)[::-1])
    shell = points((height > SKULL_SHELL_MM[0]) & (height <= SKULL_SHELL_MM[1]))
    return Regions(
        middle, points(depth > BRAIN_INSET_MM), shell[shell[:, 2] - middle[2] > SKULL_FLOOR_MM]
    )
