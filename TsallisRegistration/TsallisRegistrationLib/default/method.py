"""The default method: search on the coarser levels, then refine on the finest."""

from dataclasses import replace

import numpy as np

from QEntropyCommon.progress import Progress
from TsallisRegistrationLib.default.climbing import Plan, climb
from TsallisRegistrationLib.default.level import Level
from TsallisRegistrationLib.default.search import searched
from TsallisRegistrationLib.images.samples import in_overlap
from TsallisRegistrationLib.images.scan import FINE_MM, Scan
from TsallisRegistrationLib.judgement import judged
from TsallisRegistrationLib.result import Attempt, Quality
from TsallisRegistrationLib.settings import RegistrationSettings
from TsallisRegistrationLib.transforms.rigid import gap_mm

# With this many samples the error is set by the scans, not by the sampling.
FINE = Plan(FINE_MM, samples=70_000, bins=48, first_step_mm=0.3, last_step_mm=0.01)
# Refining usually moves the pose by tenths of this; after more, it is judged again.
STALE_EVIDENCE_MM = 2.0


def _refined(own: Scan, other: Scan, start: Attempt, settings: RegistrationSettings) -> Attempt:
    points_mm = in_overlap(own, FINE.samples, other, start.pose)
    return climb(Level(points_mm, own.fine, other.fine, other, FINE.bins), FINE, start, settings)


def align(
    fixed: Scan,
    moving: Scan,
    initial: np.ndarray | None,
    settings: RegistrationSettings,
    progress: Progress,
) -> tuple[Attempt, Quality]:
    """The pose from fixed to moving points, and the evidence for it.

    Which scan is sampled depends on the scans, not on their roles, so exchanging them gives
    the inverse pose.
    """
    searching = progress.part(0, 0.8)
    if fixed.usable_voxels <= moving.usable_voxels:
        found, quality = searched(fixed, moving, initial, settings, searching)
    else:
        back = None if initial is None else np.linalg.inv(initial)
        found, quality = searched(moving, fixed, back, settings, searching)
        found = found.inverse()
    progress.step(0.8, "Refining the alignment")
    if moving.detail > fixed.detail:
        refined = _refined(moving, fixed, found.inverse(), settings).inverse()
    else:
        refined = _refined(fixed, moving, found, settings)
    if gap_mm(refined.pose, found.pose, fixed.centre_mm) > STALE_EVIDENCE_MM:
        quality = replace(
            judged(fixed, moving, refined.pose),
            rival=quality.rival,
            agreeing_starts=quality.agreeing_starts,
            starts=quality.starts,
        )
    return refined, quality
