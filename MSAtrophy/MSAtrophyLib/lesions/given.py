"""Lesions that the user drew, on the T1 or on the FLAIR."""

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.series import Series
from QEntropyCommon.geometry import apply_matrix, matrix_of, resampled, voxels
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.notices import Notice

# Less than this moves no lesion by a whole voxel.
LEAST_MOVE_MM = 1.0


def given_lesions(series: Series, box: Box, to_flair: sitk.Transform | None) -> np.ndarray | None:
    """Each voxel's share of the user's lesions, if there are any; a FLAIR's mask moves with it."""
    if series.flair_lesion_mask is not None:
        return voxels(resampled(series.flair_lesion_mask, box.placed(), to_flair))
    return None if series.lesion_mask is None else box.take(series.lesion_mask)


def misplaced_mask(
    series: Series, lesion: np.ndarray, box: Box, to_flair: sitk.Transform
) -> tuple[Notice, ...]:
    """A mask that was given as the T1's, but has the grid of a FLAIR that had to be moved."""
    if not (series.lesion_mask_has_flairs_grid and lesion.any()):
        return ()
    points = apply_matrix(box.matrix, np.argwhere(lesion)[:, ::-1])
    moved_mm = np.linalg.norm(apply_matrix(matrix_of(to_flair), points) - points, axis=1).mean()
    message = (
        f"The lesion mask has the FLAIR's grid, and the FLAIR lay {moved_mm:.1f} mm from the T1; "
        "if the mask was drawn on the FLAIR, give it as the FLAIR lesion mask, which moves with it."
    )
    return (Notice("lesion_mask_on_flair", message),) if moved_mm > LEAST_MOVE_MM else ()
