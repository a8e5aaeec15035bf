"""The paper's central CSF: erosion, growth from seeds, and dilation back.

On a T2 no one depth of erosion cuts the ventricles off from the cisterns and keeps their horns.
A watershed on the fluid's thickness erodes each passage just as far as it takes.
"""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.imaging.morphology import bounding_box
from QEntropyCommon.imaging.reach import within

THICKNESS_SIGMA_MM = 1.5  # after this blur, passages up to about 6 mm wide differ in height
# The anatomy comes from the T1, and the head may have moved this far before the T2.
DOUBT_MM = 2.0


def central_csf(csf: np.ndarray, central: np.ndarray, spacing_mm: np.ndarray) -> np.ndarray:
    """The ventricles within `csf`, grown from where the anatomy's `central` share is whole."""
    possible = within(central > 0, DOUBT_MM, spacing_mm)
    box = bounding_box(possible, 2)
    fluid = csf[box]
    outer, seeds = fluid & ~possible[box], fluid & (central[box] >= 1)
    sigma = THICKNESS_SIGMA_MM / spacing_mm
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
