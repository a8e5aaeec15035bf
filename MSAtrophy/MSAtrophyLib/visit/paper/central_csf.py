"""The paper's central CSF: erosion, growth from seeds, and dilation back.

On a T2 no one depth of erosion cuts the ventricles off from the cisterns and keeps their horns.
A watershed on the fluid's thickness erodes each passage just as far as it takes.
"""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.visit.box import bounds
from MSAtrophyLib.visit.landmarks import Landmarks
from MSAtrophyLib.visit.paper.slices import FineGrid
from MSAtrophyLib.visit.reach import within

THICKNESS_SIGMA_MM = 1.5  # after this blur, passages up to about 6 mm wide differ in height
SEED_MM = 2.0  # seeds reach this far, since they come from the T1 and the head may have moved


def central_csf(csf: np.ndarray, landmarks: Landmarks, fine: FineGrid) -> np.ndarray:
    """The ventricles within `csf`, on the fine grid; `landmarks` are on the original slices."""
    possible = fine.spread(landmarks.possible)
    box = bounds(possible, 2)
    fluid = csf[box]
    outer = fluid & ~possible[box]
    seeds = fluid & ~outer & within(fine.spread(landmarks.seeds)[box], SEED_MM, fine.spacing_mm)
    sigma = THICKNESS_SIGMA_MM / fine.spacing_mm
    thickness = ndimage.gaussian_filter(fluid.astype(np.float32), sigma, truncate=2.5) * fluid
    relief, markers = (
        sitk.GetImageFromArray(values.astype(np.uint8))
        for values in (255 * (1 - thickness).clip(0), seeds + np.uint8(2) * outer)
    )
    basins = sitk.MorphologicalWatershedFromMarkers(relief, markers, markWatershedLine=False)
    reached = fluid & (sitk.GetArrayViewFromImage(basins) == 1)
    ventricles = np.zeros_like(csf)
    ventricles[box] = ndimage.binary_propagation(seeds, mask=reached)
    return ventricles
