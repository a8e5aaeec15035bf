"""The default method's measure of change: the boundary shift between two aligned visits."""

from dataclasses import dataclass

import numpy as np

from MSAtrophyLib.change.boundary.edge import brain_gained, brain_share, clear_of_lesions
from MSAtrophyLib.change.boundary.matching import Matched
from MSAtrophyLib.change.halfway.overlap import Overlap
from MSAtrophyLib.change.halfway.pairing import Pairing
from MSAtrophyLib.visit.findings import Findings
from QEntropyCommon.geometry import voxel_volume_ml
from QEntropyCommon.imaging.morphology import dilated
from QEntropyCommon.tissues import CENTRAL_CSF, GM, LESION, WM


@dataclass(frozen=True)
class Shift:
    """Arrays lie on the pairing's grid."""

    pbvc_percent: float
    ventricle_change_ml: float
    gained: np.ndarray
    """The share of each voxel that turned to brain (or, negative, to CSF)."""
    share: np.ndarray
    """The mean brain share of each voxel."""


def by_ventricles(overlap: Overlap) -> np.ndarray:
    return dilated(overlap.either(CENTRAL_CSF), 2)


def boundary_shift(
    matched: Matched, levels: tuple[float, float], overlap: Overlap, pairing: Pairing
) -> Shift:
    """The volume change is the stretch that aligned the brains, plus the shift that is left."""
    # A lesion that darkens on T1 is still brain.
    sound = clear_of_lesions(matched.smooth, levels[1]) & ~dilated(overlap.either(LESION), 1)
    walls = by_ventricles(overlap)
    region = dilated(overlap.cavity, 1) & overlap.trusted & (sound | walls)
    gained = brain_gained(matched, levels, region)
    np.divide(gained, np.float32(matched.responses[0]), out=gained, where=~walls)
    share = brain_share((matched.scans[0] + matched.scans[1]) / 2, levels) * overlap.cavity
    left = gained.sum(dtype=np.float64) / (share * overlap.trusted).sum(dtype=np.float64)

    central_voxels = np.mean([np.count_nonzero(one == CENTRAL_CSF) for one in overlap.labels])
    grown = pairing.stretch * central_voxels - gained[walls].sum(dtype=np.float64)
    grown_ml = float(grown * voxel_volume_ml(pairing.grid))
    return Shift(float(100 * (pairing.stretch + left)), grown_ml, gained, share)


def volume_difference(visits: tuple[Findings, Findings], overlap: Overlap) -> Shift:
    """The paper's way: each visit segmented on its own, and the volumes subtracted."""
    before, after = (visit.volumes_ml for visit in visits)
    first, second = (
        np.isin(labels, (GM, WM, LESION)).astype(np.float32) for labels in overlap.labels
    )
    return Shift(
        200 * (after["brain"] - before["brain"]) / (after["brain"] + before["brain"]),
        after["central_csf"] - before["central_csf"],
        (second - first) * overlap.seen,
        (first + second) / 2,
    )
