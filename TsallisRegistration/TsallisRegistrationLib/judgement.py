"""Whether a registration can be trusted."""

import numpy as np

from QEntropyCommon.notices import Notice

from .default.level import Level, Plan
from .result import Quality
from .samples import over_head
from .scan import MIDDLE_MM, Scan

PROBE_MM = 6.0
PLAN = Plan(MIDDLE_MM, samples=8000, bins=24, first_step_mm=0, last_step_mm=0)
LEAST_OVERLAP = 0.4
LEAST_INFORMATION = 0.03
LEAST_SHARPNESS = 0.08
CLOSE_RIVAL = 0.95


class Judge:
    def __init__(self, own: Scan, other: Scan) -> None:
        self._own, self._other = own, other
        self._level = Level(PLAN, over_head(own, PLAN.samples), own.middle, other.middle, other)

    def quality(self, pose: np.ndarray) -> Quality:
        overlap = max(
            self._own.share_within(self._other, pose),
            self._other.share_within(self._own, np.linalg.inv(pose)),
        )
        objective = self._level.objective(pose, "ECC")
        if objective is None or (peak := objective.value(np.zeros(6))) <= 0:
            return Quality(overlap, 0.0, 0.0)
        steps = np.linalg.eigh(objective.stiffness())[1].T * PROBE_MM
        nearby = max((objective.value(step) + objective.value(-step)) / 2 for step in steps)
        return Quality(overlap, peak, 1 - nearby / peak)


def doubts(quality: Quality) -> tuple[Notice, ...]:
    notices = []
    if quality.overlap < LEAST_OVERLAP:
        notices.append(
            Notice(
                "low_overlap",
                f"Only {quality.overlap:.0%} of the smaller head lies in the other scan, so the alignment may be wrong; check it in the picture.",
            )
        )
    if quality.information < LEAST_INFORMATION:
        notices.append(
            Notice(
                "weak_match",
                "The scans share almost no information where they overlap, so the registration has probably failed; check that both show the same head.",
            )
        )
    elif quality.sharpness < 0.012:
        notices.append(
            Notice(
                "flat_peak",
                "The measure hardly falls when the scans are moved apart, so the registration has probably failed; check that both show the same head.",
            )
        )
    if quality.rival > CLOSE_RIVAL:
        notices.append(
            Notice(
                "ambiguous_alignment",
                "Different starts ended at different alignments that fit about equally well; check the picture, and give an initial transform if it is wrong.",
            )
        )
    return tuple(notices)
