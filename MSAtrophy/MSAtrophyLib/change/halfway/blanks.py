"""Where one scan was overwritten, with whatever filling, or lost its signal.

Such a part is featureless where the other scan shows structure, and reaches out of the cavity.
"""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.change.halfway.common_grid import carried
from MSAtrophyLib.change.halfway.head import Head
from MSAtrophyLib.change.halfway.space import Halfway
from QEntropyCommon.geometry import like, place, resampled, transform_of, voxels
from QEntropyCommon.imaging.morphology import blurred, dilated

GRID_MM, MARGIN_MM, WINDOW_VOXELS = 2.5, 25.0, 3
# Standard deviations within the window. Structure has the first, in white matter's signal, and
# a featureless part under the second share of the other scan's.
LEAST_STRUCTURE, FEATURELESS = 0.06, 0.2
# The window and the blur feel structure from this many voxels away.
REACH_VOXELS = 3


def blanked(
    heads: tuple[Head, Head], coarse: list[sitk.Image], halfway: Halfway, brain_points: np.ndarray
) -> sitk.Image:
    """A mask in the halfway space. `coarse` are the heads in voxels of about `GRID_MM`."""
    matrix = np.diag([GRID_MM] * 3 + [1])
    matrix[:3, 3] = brain_points.min(axis=0) - MARGIN_MM
    size = (np.ptp(brain_points, axis=0) + 2 * MARGIN_MM) / GRID_MM
    grid = place(sitk.Image(size.astype(int).tolist(), sitk.sitkUInt8), matrix)
    variances, cavities = [], []
    for head, scan, to_scan in zip(heads, coarse, halfway.to_scans, strict=True):
        values = blurred(voxels(resampled(scan, grid, transform_of(to_scan))))
        mean, square = (ndimage.uniform_filter(one, WINDOW_VOXELS) for one in (values, values**2))
        variances.append(square - mean**2)
        cavities.append(carried(head.box.placed(head.labels), to_scan, grid) > 0)
    most, least = np.maximum(*variances), np.minimum(*variances)
    flat = (most > LEAST_STRUCTURE**2) & (least < FEATURELESS**2 * most)
    lost = ndimage.binary_propagation(flat & ~np.logical_and(*cavities), mask=flat)
    return like(dilated(lost, REACH_VOXELS), grid)
