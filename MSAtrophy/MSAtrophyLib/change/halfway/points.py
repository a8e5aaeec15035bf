"""The points on which two visits are aligned: the brain's, and the skull's."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.change.halfway.head import Head
from QEntropyCommon.geometry import apply_matrix
from QEntropyCommon.imaging.grids import nearest
from QEntropyCommon.imaging.morphology import eroded

GRID_MM = 2.0
BRAIN_POINTS, SKULL_POINTS = 15_000, 30_000
# In voxels of that grid. Keeps the cut edge of a stripped scan, which says nothing of the brain,
# out of the fit.
BRAIN_INSET = 2
# Diploë and outer table. Nearer, the brain's own edge is felt; farther, the scalp, which swells.
SKULL_SHELL_MM = (3.0, 9.0)
# Lower than this beneath mid-brain are the eyes, jaw and neck, which move.
SKULL_FLOOR_MM = -25.0


@dataclass(frozen=True)
class Points:
    """In one scan's own space."""

    middle: np.ndarray
    brain: np.ndarray
    skull: np.ndarray


def points_of(head: Head) -> Points:
    own, grid = head.box.grid, head.box.grid.isotropic(GRID_MM)
    inside = nearest(head.labels, own, grid) > 0
    height = ndimage.distance_transform_edt(~inside, GRID_MM)
    rng = np.random.default_rng(0)

    def placed(index: np.ndarray) -> np.ndarray:
        on_box = (grid.origin_mm + GRID_MM * index - own.origin_mm) / own.spacing_mm
        return apply_matrix(head.box.matrix, on_box[..., ::-1])

    def scattered(region: np.ndarray) -> np.ndarray:
        index = np.argwhere(region)
        return placed(index + rng.uniform(-0.5, 0.5, index.shape))

    def some(points: np.ndarray, count: int) -> np.ndarray:
        return points[np.sort(rng.permutation(len(points))[:count])]

    middle = placed(np.argwhere(inside).mean(axis=0))
    shell = scattered((height > SKULL_SHELL_MM[0]) & (height <= SKULL_SHELL_MM[1]))
    return Points(
        middle,
        some(scattered(eroded(inside, BRAIN_INSET)), BRAIN_POINTS),
        some(shell[shell[:, 2] - middle[2] > SKULL_FLOOR_MM], SKULL_POINTS),
    )
