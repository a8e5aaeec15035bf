"""Where one scan was overwritten, with whatever filling, lost its signal, or was overlaid.

A blank is featureless where the other scan shows structure, and reaches out of the cavity. An
overlay, such as a face wrapped onto the occiput, differs grossly on both sides of the skull.
"""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.change.halfway.common_grid import carried
from MSAtrophyLib.change.halfway.head import Head
from MSAtrophyLib.change.halfway.space import Halfway
from QEntropyCommon.geometry import like, place, resampled, transform_of, voxels
from QEntropyCommon.imaging.morphology import blurred, dilated, eroded

GRID_MM, MARGIN_MM, WINDOW_VOXELS = 2.5, 25.0, 3
# Standard deviations within the window. Structure has the first, in white matter's signal, and
# a featureless part under the second share of the other scan's.
LEAST_STRUCTURE, FEATURELESS = 0.06, 0.2
# The window and the blur feel structure from this many voxels away.
REACH_VOXELS = 3
# An overlay changes the signal by this share of white matter's, in at least this much of the brain.
GROSS_GAP, SMALLEST_OVERLAY_ML = 0.12, 5.0
# Its faint fringe, down to this share of that, is left out with it.
FRINGE = 0.4
# What differs in more of the cavity than this is another protocol, or another head.
LARGEST_OVERLAY, LEVEL_GROUPS = 0.5, 8
# The labels of the mask.
BLANK, OVERLAY = 1, 2


def blanked(
    heads: tuple[Head, Head],
    coarse: list[sitk.Image],
    halfway: Halfway,
    brain_points: np.ndarray,
    *,
    overlays: bool,
) -> sitk.Image:
    """A mask in the halfway space. `coarse` are the heads in voxels of about `GRID_MM`."""
    matrix = np.diag([GRID_MM] * 3 + [1])
    matrix[:3, 3] = brain_points.min(axis=0) - MARGIN_MM
    size = (np.ptp(brain_points, axis=0) + 2 * MARGIN_MM) / GRID_MM
    grid = place(sitk.Image(size.astype(int).tolist(), sitk.sitkUInt8), matrix)
    means, variances, cavities = [], [], []
    for head, scan, to_scan in zip(heads, coarse, halfway.to_scans, strict=True):
        values = blurred(voxels(resampled(scan, grid, transform_of(to_scan))))
        mean, square = (ndimage.uniform_filter(one, WINDOW_VOXELS) for one in (values, values**2))
        means.append(values)
        variances.append(square - mean**2)
        cavities.append(carried(head.box.placed(head.labels), to_scan, grid) > 0)
    most, least = np.maximum(*variances), np.minimum(*variances)
    flat = (most > LEAST_STRUCTURE**2) & (least < FEATURELESS**2 * most)
    lost = ndimage.binary_propagation(flat & ~np.logical_and(*cavities), mask=flat)
    mask = dilated(lost, REACH_VOXELS) * np.uint8(BLANK)
    if overlays:
        shown = (mask == 0) & eroded((means[0] > 0) & (means[1] > 0), 1)
        cavity = np.logical_or(*cavities)
        overlaid = _overlaid(blurred(_gap(means, shown & cavity)) * shown, cavity)
        if overlaid[cavity].mean() < LARGEST_OVERLAY:
            mask[overlaid & (mask == 0)] = OVERLAY
    return like(mask, grid)


def _gap(scans: list[np.ndarray], brain: np.ndarray) -> np.ndarray:
    """The size of their difference, less that which another contrast makes everywhere."""
    if not brain.any():
        return np.zeros_like(scans[0])
    level, gap = (scans[0] + scans[1]) / 2, scans[1] - scans[0]
    groups = np.array_split(np.argsort(level[brain]), min(LEVEL_GROUPS, brain.sum()))
    levels, usual = ([np.median(one[brain][own]) for own in groups] for one in (level, gap))
    return abs(gap - np.interp(level, levels, usual)).astype(np.float32)


def _overlaid(gap: np.ndarray, cavity: np.ndarray) -> np.ndarray:
    """No change of the brain itself goes on beyond the skull."""
    gross = dilated(eroded(gap > GROSS_GAP, 1), 1)
    parts, _ = ndimage.label(gross)
    inner, outer = (
        np.bincount(parts[side], minlength=parts.max() + 1) * GRID_MM**3 / 1000
        for side in (eroded(cavity, 2), ~dilated(cavity, 2))
    )
    found = (np.minimum(inner, outer) > SMALLEST_OVERLAY_ML)[parts] & gross & eroded(cavity, 2)
    return dilated(dilated(found, 4 * REACH_VOXELS, gap > FRINGE * GROSS_GAP), REACH_VOXELS)
