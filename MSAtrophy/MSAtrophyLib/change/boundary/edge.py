"""How much brain each voxel gained or lost, and how far that moved the brain's edge."""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.change.boundary.averaging import LocalAverage
from MSAtrophyLib.change.boundary.matching import WINDOW, Matched
from QEntropyCommon.geometry import apply_matrix, index_to_world, like, view
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.morphology import dilated, eroded, largest_parts

# Dark islands in white matter under this share of the cortex and CSF (about 2 mL) are lesions.
SMALLEST_PART = 0.0025
MAP_SIGMA_MM = 3.0
_LEVELS = np.linspace(-1, 2, 1201)


def brain_share(
    values: np.ndarray, levels: tuple[float, float], noise_sd: float = 0.0
) -> np.ndarray:
    """A ramp from 0 to 1 across the window, averaged over a further `noise_sd` of noise."""
    csf, gm = levels
    step = (_LEVELS[1] - _LEVELS[0]) * (gm - csf)
    if noise_sd <= step:
        start, width = csf + WINDOW[0] * (gm - csf), (WINDOW[1] - WINDOW[0]) * (gm - csf)
        return np.clip((values - np.float32(start)) / np.float32(width), 0, 1)
    ramp = np.interp(_LEVELS, WINDOW, (0, 1))
    ramp = ndimage.gaussian_filter1d(ramp, noise_sd / step, mode="nearest")
    steps = (values - np.float32(csf + _LEVELS[0] * (gm - csf))) / np.float32(step)
    return ramp.astype(np.float32).take(np.rint(steps).astype(np.intp), mode="clip")


def clear_of_lesions(smooth: np.ndarray, gm_level: float) -> np.ndarray:
    """The grey matter and CSF that are not islands in white matter, and the voxels beside them."""
    return dilated(largest_parts(smooth < (1 + gm_level) / 2, SMALLEST_PART), 1)


def brain_gained(matched: Matched, levels: tuple[float, float], region: np.ndarray) -> np.ndarray:
    """The boundary shift integrand: the second scan's brain share less the first's, in `region`.

    Noise rounds the ramp's corners, so the cleaner scan's ramp is rounded to match.
    """
    first, second = (
        brain_share(scan[region], levels, np.sqrt(max(sign * matched.noise_gap, 0)))
        for scan, sign in zip(matched.scans, (1, -1), strict=True)
    )
    gained = np.zeros(region.shape, np.float32)
    gained[region] = second - first
    return gained


def movement_map(
    gained: np.ndarray, share: np.ndarray, strain: np.ndarray, grid: sitk.Image
) -> sitk.Image:
    """The edge's outward movement in mm on `grid`: volume gained nearby over the area nearby.

    `share` is the mean scan's brain share. The `strain` that aligning took out is added back.
    """
    spacing = grid.GetSpacing()[0]
    slopes = np.gradient(share)[::-1]
    to_world = index_to_world(grid)
    axes = to_world[:3, :3] / spacing
    stretch = axes.T @ strain @ axes
    offsets = axes.T @ to_world[:3, 3] / spacing
    k, j, i = np.ix_(*map(np.arange, share.shape))
    position = (i + offsets[0], j + offsets[1], k + offsets[2])
    for row, slope in zip(stretch, slopes, strict=True):
        parts = (np.float32(factor * along) for factor, along in zip(row, position, strict=True))
        gained = gained - slope * sum(parts)
    area = np.sqrt(sum(np.square(slope) for slope in slopes))
    return like(LocalAverage(area, MAP_SIGMA_MM / spacing).of(gained) * np.float32(spacing), grid)


def on_brain_edge(
    movement: sitk.Image, to_scan: np.ndarray, brain: np.ndarray, seen: np.ndarray, box: Box
) -> sitk.Image:
    """A halfway map on a scan's grid, kept on the outermost voxels of `brain`, on its `box`."""
    edge = brain & ~eroded(brain, 1)
    to_index = np.linalg.inv(to_scan @ index_to_world(movement)) @ box.matrix
    index = apply_matrix(to_index, np.argwhere(edge)[:, ::-1]).T[::-1]
    shown = ndimage.map_coordinates(dilated(seen, 1).view(np.uint8), index, order=0)
    values = np.zeros(brain.shape, np.float32)
    values[edge] = ndimage.map_coordinates(view(movement), index, order=1) * shown
    return box.put(values)
