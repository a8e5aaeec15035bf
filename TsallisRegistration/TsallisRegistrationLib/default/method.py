"""The default method: search on the coarser levels, then refine on the finest."""

import numpy as np

from QEntropyCommon.progress import Progress

from ..result import Attempt, Quality
from ..samples import in_overlap
from ..scan import FINE_MM, Scan
from ..settings import RegistrationSettings
from .climbing import Plan, climb
from .level import Level
from .search import searched

# With this many samples the error is set by the scans, not by the sampling.
FINE = Plan(FINE_MM, samples=70_000, bins=48, first_step_mm=0.3, last_step_mm=0.01)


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
        return _refined(moving, fixed, found.inverse(), settings).inverse(), quality
    return _refined(fixed, moving, found, settings), quality
