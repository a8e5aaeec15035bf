"""Two visits' FLAIRs in the space halfway between them, at one resolution and one contrast."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.change.boundary.averaging import LocalAverage
from MSAtrophyLib.change.halfway.common_grid import FINEST_MM, carried
from MSAtrophyLib.change.halfway.head import Head
from MSAtrophyLib.change.halfway.overlap import Overlap
from MSAtrophyLib.change.halfway.pairing import Pairing, pair
from MSAtrophyLib.visit.findings import MeasuredScan
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import index_to_world
from QEntropyCommon.imaging.boxes import Box, reduced
from QEntropyCommon.imaging.morphology import blurred, closed, dilated, eroded
from QEntropyCommon.imaging.shading import shading_of
from QEntropyCommon.progress import Progress
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.system.parallel import in_parallel
from QEntropyCommon.tissues import GM, LESION, WM

# A slice blurs like a box of its width, and interpolating between slices as much again.
VARIANCE_PER_MM2 = 1 / 7
# Wider than any one change, and narrower than the shading.
GAIN_SIGMA_MM = 12.0
# A voxel that differs by more than this share of white matter's signal says nothing of the gain.
LARGEST_GAIN_GAP = 0.15
QUANTILES = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
# Under this share of the voxels round the cavity have signal in a stripped scan.
LEAST_SCALP = 0.3


@dataclass(frozen=True)
class Flairs:
    pairing: Pairing
    overlap: Overlap
    scans: tuple[np.ndarray, np.ndarray]
    """On the pairing's grid, with white matter at 1."""
    to_visits: tuple[np.ndarray, np.ndarray]
    """From the halfway space to the space of each visit's results."""
    voxel_mm: np.ndarray
    """[visit, axis]: how far each FLAIR's voxels reach along the grid's axes."""


def matched_flairs(visits: tuple[MeasuredScan, MeasuredScan], progress: Progress) -> Flairs:
    """The FLAIRs are aligned with each other, which is closer than by way of the T1s."""
    first, second = heads = in_parallel(_head, visits)
    pairing = pair((first, second), use_skull=False, progress=progress, for_lesions=True)
    overlap = Overlap.of((first, second), pairing, pairing.warp)
    to_index = np.linalg.inv(index_to_world(pairing.grid))
    steps = [
        (to_index @ np.linalg.solve(to_scan, head.box.matrix))[2::-1, :3]
        for head, to_scan in zip(heads, pairing.brain.to_scans, strict=True)
    ]
    voxel_mm = FINEST_MM * np.linalg.norm(steps, axis=2)
    sigmas = np.sqrt(VARIANCE_PER_MM2 * (voxel_mm.max(axis=0) ** 2 - voxel_mm**2)) / FINEST_MM
    before, after = in_parallel(
        lambda n: ndimage.gaussian_filter(overlap.scans[n], sigmas[n] * (sigmas[n] > 0.25)),
        range(2),
    )
    to_first, to_second = (
        np.linalg.solve(visit.found.to_flair, to_scan)
        for visit, to_scan in zip(visits, pairing.brain.to_scans, strict=True)
    )
    return Flairs(
        pairing, overlap, _matched(before, after, overlap), (to_first, to_second), voxel_mm
    )


def _head(visit: MeasuredScan) -> Head:
    assert visit.flair is not None
    flair, found = reduced(checked_scan(visit.flair, "The FLAIR")), visit.found
    box, outlines = Box.of(flair), found.box_in(visit.reference).placed(found.labels)
    labels = carried(outlines, np.linalg.inv(found.to_flair), box.placed())
    box = box.fitted(labels > 0)
    values, labels = box.take(flair), labels[box.slices]
    seen = closed(values != 0, 1)
    grey, white = ((labels == tissue) & seen for tissue in (GM, WM))
    if not white.any() or np.median(values[white]) <= 0:
        raise InputError("A FLAIR shows none of its visit's white matter; check the files.")
    values /= shading_of(values, [grey, white], box.spacing_mm)
    stripped = seen[~dilated(labels > 0, 3)].mean() < LEAST_SCALP
    return Head(box, values / np.median(values[white]), seen, labels, None, bool(stripped))


def _matched(
    before: np.ndarray, after: np.ndarray, overlap: Overlap
) -> tuple[np.ndarray, np.ndarray]:
    """Each scan goes half of the way: in its local gain, and then in its contrast."""
    sound = overlap.interior & ~dilated(overlap.either(LESION), 2)
    mean, gap = in_parallel(blurred, ((before + after) / 2, after - before))
    usual = sound & eroded(overlap.either(GM, WM), 1) & (abs(gap) < LARGEST_GAIN_GAP)
    ratio = LocalAverage(mean * usual, GAIN_SIGMA_MM / FINEST_MM).of(gap * usual)
    scans = before * (1 + ratio / 2), after * (1 - ratio / 2)
    # Smoothed, or the noisier scan would seem to have more contrast.
    every = (slice(None, None, 2),) * 3
    own = in_parallel(
        lambda scan: np.quantile(blurred(scan, 2)[every][sound[every]], QUANTILES), scans
    )
    shifts = [(own[1] - own[0]) * sign / 2 for sign in (1, -1)]
    first, second = in_parallel(
        lambda n: scans[n] + np.interp(scans[n], own[n], shifts[n]).astype(np.float32), range(2)
    )
    return first, second
