"""Lesions that the user drew, on the T1 or on the FLAIR."""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.lesions.evidence import Evidence
from MSAtrophyLib.lesions.finding import Found
from MSAtrophyLib.visit.series import Series
from QEntropyCommon.geometry import apply_matrix, matrix_of, resampled, voxels
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import TOUCHING, neighbour_maximum
from QEntropyCommon.notices import Notice

# Less than this moves no lesion by a whole voxel.
LEAST_MOVE_MM = 1.0
# Over white matter's signal. Over nine tenths of each training patient's mask are brighter.
LEAST_SIGNAL, LEAST_BRIGHT_SHARE = 1.12, 0.5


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


def dull_mask(lesion: np.ndarray, box: Box, evidence: Evidence) -> tuple[Notice, ...]:
    """A mask that does not lie on this FLAIR's bright places."""
    signal = evidence.flair[regrid(lesion, box.grid, evidence.grid) > 0.5]
    if not signal.size or (share := (signal > LEAST_SIGNAL).mean()) >= LEAST_BRIGHT_SHARE:
        return ()
    message = (
        f"Only {share:.0%} of the lesion mask is bright on the FLAIR; check that it is this "
        "visit's, and in the space of the scan that it was given for."
    )
    return (Notice("lesion_mask_misplaced", message),)


def with_known_shares(given: np.ndarray, found: Found) -> Found:
    """A lesion that is given just as the network outlines it keeps the network's fractions."""
    mask = given > 0.5
    parts, _ = ndimage.label(mask | found.mask, TOUCHING)
    same = np.isin(parts, parts[mask != found.mask], invert=True) & mask
    share = np.where(neighbour_maximum(same, 2), np.maximum(found.share, given * ~same), given)
    return Found(share, mask, None if found.confidence is None else found.confidence * same)
