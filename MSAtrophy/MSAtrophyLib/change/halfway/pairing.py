"""From two scans and their intracranial masks to a halfway space and the scanner's scale."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change.halfway.alignment import AFFINE, SIMILARITY, Halfway, Smoothed, refine
from MSAtrophyLib.change.halfway.common_grid import common_grid
from MSAtrophyLib.change.halfway.regions import regions_of
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import apply_matrix, matrix_of
from QEntropyCommon.notices import Notice
from QEntropyCommon.parallel import in_parallel
from QEntropyCommon.progress import Progress
from TsallisRegistrationLib.pipeline import register

# Scanners drift by a few parts in a thousand; beyond this the fit has followed something else.
LARGEST_SCALE_CHANGE = 0.02
# One person's skull and scalp correlate far better than this once aligned.
LEAST_SKULL_LIKENESS = 0.8


@dataclass(frozen=True)
class Pairing:
    brain: Halfway
    """The affine alignment of the brains, whose determinant holds both atrophy and scale."""
    grid: sitk.Image
    likeness: float
    scanner_scale: float | None
    registration_warnings: tuple[Notice, ...]


def pair(
    scans: tuple[sitk.Image, sitk.Image],
    masks: tuple[sitk.Image, sitk.Image],
    *,
    use_skull: bool,
    stripped: tuple[bool, bool],
    progress: Progress,
) -> Pairing:
    # A stripped scan can be compared with a whole head only within the cranium.
    alike = scans if stripped[0] == stripped[1] else tuple(map(sitk.Mask, scans, masks))
    rigid = register(*alike, progress=progress.quiet())
    regions = in_parallel(regions_of, masks)
    start = Halfway.of(matrix_of(rigid.transform), np.array([found.middle for found in regions]))
    smoothed = Smoothed(scans[0]), Smoothed(scans[1])

    def pooled(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        inverses = map(np.linalg.inv, start.to_scans)
        return np.concatenate(list(map(apply_matrix, inverses, (first, second))))

    progress.step(0.2, "Aligning the brains")
    brain_points = pooled(regions[0].brain, regions[1].brain)
    brain = refine(smoothed, start, brain_points, AFFINE)
    if brain is None:
        raise InputError(
            "The baseline and follow-up scans show almost no brain in common; "
            "give two scans of the whole of one head."
        )
    scale = None
    if use_skull and not any(stripped):
        progress.step(0.6, "Taking the scanner's scale from the skull")
        # A scanner stretches each axis differently. The vault alone cannot fix all three, so
        # the brain's alignment gives their proportions, and the skull only their common size.
        skull_points = pooled(regions[0].skull, regions[1].skull)
        skull = refine(smoothed, brain.halfway, skull_points, SIMILARITY)
        if skull is not None and skull.likeness >= LEAST_SKULL_LIKENESS:
            found = float(np.exp(skull.halfway.log_volume_ratio / 3))
            scale = found if abs(np.log(found)) <= LARGEST_SCALE_CHANGE else None
    grid = common_grid(scans, brain.halfway, brain_points)
    return Pairing(brain.halfway, grid, brain.likeness, scale, rigid.warnings)
