"""New and enlarging lesions: follow-up lesion voxels whose FLAIR signal has clearly risen.

Subtracting two lesion masks would report every difference between two segmentations, so the
rise in signal is asked for too.
"""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.change.halfway.common_grid import carried
from MSAtrophyLib.change.result import ENLARGING, NEW, LesionChange
from MSAtrophyLib.visit.findings import MeasuredScan
from MSAtrophyLib.visit.lesions.detection import TOUCHING
from QEntropyCommon.geometry import (
    apply_matrix,
    index_to_world,
    resampled,
    transform_of,
    voxel_volume_ml,
    voxels,
)
from QEntropyCommon.imaging.boxes import reduced
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.imaging.robust import spread_about_zero
from QEntropyCommon.imaging.shading import shading_of
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.tissues import GM, LESION, WM

# As a share of white matter's signal: a faint lesion is about a third brighter.
LEAST_RISE = 0.2
LEAST_RISE_IN_NOISE_SD = 3.0
# A sphere 3 mm across, the usual smallest MS lesion.
SMALLEST_ML = 0.014
# Growth by less than this share of a lesion is within the spread of its outline.
LEAST_GROWTH = 0.2


def find_lesion_changes(
    baseline: MeasuredScan, followup: MeasuredScan, first_to_second: np.ndarray
) -> tuple[tuple[LesionChange, ...], sitk.Image] | None:
    """The changes, largest first, and their labels on the baseline's grid; None without FLAIRs."""
    if baseline.flair is None or followup.flair is None:
        return None
    box = baseline.found.box_in(baseline.t1)
    grid = box.placed()
    before, after = (
        voxels(resampled(reduced(checked_scan(flair, "The FLAIR")), grid, transform_of(to_flair)))
        for flair, to_flair in (
            (baseline.flair, baseline.found.to_flair),
            (followup.flair, followup.found.to_flair @ first_to_second),
        )
    )
    later = followup.found.box_in(followup.t1).placed(followup.found.labels)
    old_labels, new_labels = baseline.found.labels, carried(later, first_to_second, grid)
    # Where the baseline FLAIR does not reach, nothing can be called new.
    seen = ~neighbour_maximum(before == 0, 2)
    grey, white = (
        (old_labels == tissue) & (new_labels == tissue) & seen & (after != 0) for tissue in (GM, WM)
    )
    if not white.any():
        return None
    for values in (before, after):
        values /= shading_of(values, [grey, white], box.spacing_mm)
    before, after = before / np.median(before[white]), after / np.median(after[white])
    noise = spread_about_zero(after[white] - before[white])
    least = max(LEAST_RISE, LEAST_RISE_IN_NOISE_SD * noise)
    old = old_labels == LESION
    added = (after - before > least) & (new_labels == LESION) & ~old & seen
    # Beating the brightest neighbour rules out an old edge that has only slipped by a voxel.
    certain = added & (after - neighbour_maximum(before, 2) > least / 2)

    lesions, _ = ndimage.label(new_labels == LESION, TOUCHING)
    labels, found = np.zeros(old.shape, np.uint8), []
    voxel_ml = voxel_volume_ml(grid)
    for number, part in enumerate(ndimage.find_objects(lesions), 1):
        lesion = lesions[part] == number
        growth = ndimage.binary_propagation(certain[part] & lesion, TOUCHING, added[part] & lesion)
        old_count, count = (lesion & old[part]).sum(), growth.sum()
        if count * voxel_ml < SMALLEST_ML or count < LEAST_GROWTH * old_count:
            continue
        # Unchanged or already bright signal means an old lesion that the baseline's outline missed.
        bright_ml = (lesion & (before[part] > 1 + 2 * least)).sum() * voxel_ml
        is_new = not old_count and count >= lesion.sum() / 2 and bright_ml < SMALLEST_ML
        labels[part][growth] = NEW if is_new else ENLARGING
        middle = np.argwhere(growth).mean(axis=0) + np.array([axis.start for axis in part])
        left, back, up = apply_matrix(index_to_world(grid), middle[::-1]).tolist()
        kind = "new" if is_new else "enlarging"
        found.append(LesionChange(kind, float(count * voxel_ml), (-left, -back, up)))
    return tuple(sorted(found, key=lambda change: -change.added_ml)), box.put(labels)
