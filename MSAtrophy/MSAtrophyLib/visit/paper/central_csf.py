"""The paper's central CSF: a light erosion, growth from seeds, and dilation back."""

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.box import bounds
from MSAtrophyLib.visit.landmarks import Landmarks
from MSAtrophyLib.visit.paper.slices import FineGrid

EROSION_MM = 1.5  # closes the choroid fissure, and leaves the ventricles' bodies
RECOVERY_STEPS = 2  # one undoes the erosion, the next recovers the sharp corners


def central_csf(csf: np.ndarray, landmarks: Landmarks, fine: FineGrid) -> np.ndarray:
    """The ventricles within `csf`, on the fine grid; `landmarks` are on the original slices."""
    radius_mm = max(EROSION_MM, fine.spacing_mm.max())
    reach = (radius_mm / fine.spacing_mm + 1e-6).astype(int)
    offsets_mm = (np.indices(2 * reach + 1).T - reach) * fine.spacing_mm
    ball = np.linalg.norm(offsets_mm, axis=-1).T <= radius_mm + 1e-6

    possible = fine.spread(landmarks.possible)
    box = bounds(possible)
    fluid = (csf & possible)[box]
    seeds = ndimage.binary_dilation(fine.spread(landmarks.seeds)[box], ball, 2, fluid)
    parts, _ = ndimage.label(ndimage.binary_erosion(fluid, ball, mask=fluid))
    grown = np.isin(parts, np.unique(parts[seeds & (parts > 0)]))
    ventricles = np.zeros_like(csf)
    ventricles[box] = ndimage.binary_dilation(grown, ball, RECOVERY_STEPS, fluid) | seeds
    return ventricles
