"""Whether a registration can be trusted, whichever method and measure produced it."""

import numpy as np

from QEntropyCommon.notices import Notice
from TsallisRegistrationLib.default.level import FEWEST_SAMPLES, Level
from TsallisRegistrationLib.images.samples import in_head, over_head
from TsallisRegistrationLib.images.scan import Scan
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.result import Quality
from TsallisRegistrationLib.transforms.rigid import mapped, motion, shift

SAMPLES, BINS = 8000, 24
# How far the scans are moved apart to see what is lost: past the width of a true peak.
PROBE_MM, BLURRY_PROBE_MM = 6.0, 9.0
# The flattest direction is among the three with the least curvature at the peak itself.
FLAT_DIRECTIONS = 3

# Each limit lies between the values of right and of wrong results on real and simulated scans.
LEAST_OVERLAP = 0.4
LEAST_INFORMATION = 0.03
LEAST_SHARPNESS = 0.008
CLOSE_RIVAL = 0.95
SAME_HEAD_EDGE_GAIN, BLURRY_SAME_HEAD_EDGE_GAIN = 0.04, 0.025

MESSAGES = {
    "low_overlap": "Most of each head lies outside the other scan, so the alignment may be wrong; "
    "check the picture.",
    "unrelated_scans": "The scans share almost no information, so the registration has probably "
    "failed; check that both show the same head.",
    "flat_peak": "The scans fit about as well several millimetres away, so the alignment is "
    "uncertain; check the picture, and that both show the same part of the head.",
    "edges_disagree": "The scans' fine structure does not line up, so the registration has failed "
    "or they show different people; check the picture and the files.",
    "ambiguous_alignment": "Different starts ended at different alignments that fit about equally "
    "well; check the picture, and give an initial transform if it is wrong.",
}


def _edge_gain(
    points_mm: np.ndarray, own: Volume, other: Volume, pose: np.ndarray, probe_mm: float
) -> float:
    """How much more parallel the two scans' edges are at `pose` than `probe_mm` away from it.

    Two people's heads overlap well enough to give the measure a peak, but their folds, vessels
    and sutures are no more parallel at that peak than beside it.
    """
    centre_mm = points_mm.mean(axis=1)
    gradient = own.with_gradient(points_mm)[1]
    size = np.linalg.norm(gradient, axis=0)

    def parallelism(step_mm: np.ndarray) -> float:
        """The mean squared cosine between gradients, weighted by their geometric mean size."""
        moved = pose @ shift(centre_mm) @ motion(step_mm) @ shift(-centre_mm)
        pulled = Volume(other.values, np.linalg.inv(moved) @ other.to_world)
        other_gradient = pulled.with_gradient(points_mm)[1]
        sizes = size * np.linalg.norm(other_gradient, axis=0) + 1e-12
        weights = np.sqrt(sizes)
        cosines = (gradient * other_gradient).sum(axis=0) / sizes
        return float((weights * cosines**2).sum() / weights.sum())

    # One step for each parameter, in alternating senses, costs half of a step each way.
    steps = np.diag([1, -1, 1, -1, 1, -1]) * probe_mm
    return parallelism(np.zeros(6)) - float(np.mean([parallelism(step) for step in steps]))


class Judge:
    """Gathers the evidence for poses from `own`, which should be the smaller head, to `other`."""

    def __init__(self, own: Scan, other: Scan) -> None:
        self._own, self._other = own, other
        self._level = Level(over_head(own, SAMPLES), own.middle, other.middle, other, BINS)
        self._inner_mm = in_head(own, SAMPLES)

    def quality(self, pose: np.ndarray) -> Quality:
        own, other = self._own, self._other
        overlap = max(own.share_within(other, pose), other.share_within(own, np.linalg.inv(pose)))
        objective = self._level.objective(pose, "ECC")
        if objective is None:
            return Quality(overlap, information=0.0, sharpness=0.0, edge_match=0.0)
        peak, _, stiffness = objective.at_start()
        steps = np.linalg.eigh(stiffness)[1].T[:FLAT_DIRECTIONS] * PROBE_MM
        beside = max((objective.value(step) + objective.value(-step)) / 2 for step in steps)
        sharpness = 1 - beside / peak if peak > 0 else 0.0
        return Quality(overlap, peak, sharpness, self._edge_match(pose))

    def _edge_match(self, pose: np.ndarray) -> float:
        own, other = self._own, self._other
        points_mm = self._inner_mm.compress(other.allows(mapped(pose, self._inner_mm)), axis=1)
        if points_mm.shape[1] < FEWEST_SAMPLES:
            return 0.0
        if own.is_blurry or other.is_blurry:
            gain = _edge_gain(points_mm, own.middle, other.middle, pose, BLURRY_PROBE_MM)
            return gain / BLURRY_SAME_HEAD_EDGE_GAIN
        return _edge_gain(points_mm, own.fine, other.fine, pose, PROBE_MM) / SAME_HEAD_EDGE_GAIN


def judged(fixed: Scan, moving: Scan, pose: np.ndarray) -> Quality:
    if fixed.usable_voxels <= moving.usable_voxels:
        return Judge(fixed, moving).quality(pose)
    return Judge(moving, fixed).quality(np.linalg.inv(pose))


def doubts(quality: Quality) -> tuple[Notice, ...]:
    """A warning for each piece of evidence that falls short."""
    unrelated = quality.information < LEAST_INFORMATION
    failed = {
        "low_overlap": quality.overlap < LEAST_OVERLAP,
        "unrelated_scans": unrelated,
        "flat_peak": not unrelated and quality.sharpness < LEAST_SHARPNESS,
        "edges_disagree": not unrelated and quality.edge_match < 1,
        "ambiguous_alignment": quality.rival > CLOSE_RIVAL,
    }
    return tuple(Notice(code, MESSAGES[code]) for code in failed if failed[code])
