"""New and enlarging lesions: follow-up lesion voxels whose FLAIR signal has clearly risen.

Subtracting two lesion masks would report every difference between two segmentations, so the
rise in signal is asked for too.
"""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.change.result import ENLARGING, NEW, LesionChange
from MSAtrophyLib.visit.lesions.detection import TOUCHING
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.geometry import (
    apply_matrix,
    index_to_world,
    resampled,
    voxel_volume_ml,
    voxels,
)
from QEntropyCommon.imaging.robust import spread_about_zero
from QEntropyCommon.tissues import LESION, WM

# As a share of white matter's signal: a faint lesion is about a third brighter.
LEAST_RISE = 0.2
LEAST_RISE_IN_NOISE_SD = 3.0
# A sphere 3 mm across, the usual smallest MS lesion.
SMALLEST_ML = 0.014
# Growth by less than this share of a lesion is within the spread of its outline.
LEAST_GROWTH = 0.2


def find_lesion_changes(
    baseline: Measurement, followup: Measurement, transform: sitk.Transform
) -> tuple[tuple[LesionChange, ...], sitk.Image] | None:
    """The changes, largest first, and their labels on the baseline's grid; None without FLAIRs."""
    if not ("FLAIR" in baseline.aligned and "FLAIR" in followup.aligned):
        return None
    box = baseline.fractions.box
    grid = box.placed()
    before = box.on_working_grid().take(baseline.aligned["FLAIR"])
    after = voxels(resampled(followup.aligned["FLAIR"], grid, transform))
    old_labels = box.take_labels(baseline.labels)
    new_labels = voxels(
        resampled(followup.labels, grid, transform, interpolator=sitk.sitkNearestNeighbor)
    )
    # Where the baseline FLAIR does not reach, nothing can be called new.
    seen = ndimage.minimum_filter(before != 0, 3)
    white = (old_labels == WM) & (new_labels == WM) & seen & (after != 0)
    if not white.any():
        return None
    before, after = before / np.median(before[white]), after / np.median(after[white])
    noise = spread_about_zero(after[white] - before[white])
    least = max(LEAST_RISE, LEAST_RISE_IN_NOISE_SD * noise)
    old = old_labels == LESION
    added = (after - before > least) & (new_labels == LESION) & ~old & seen
    # Beating the brightest neighbour rules out an old edge that has only slipped by a voxel.
    certain = added & (after - ndimage.maximum_filter(before, 3) > least / 2)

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
