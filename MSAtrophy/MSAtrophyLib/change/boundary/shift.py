"""The default method's measure of change: the boundary shift between two aligned visits."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change.boundary.edge import brain_gained, brain_share, clear_of_lesions
from MSAtrophyLib.change.boundary.matching import match
from MSAtrophyLib.change.halfway.common_grid import carried, carried_sharply
from MSAtrophyLib.change.halfway.pairing import Pairing
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import voxel_volume_ml
from QEntropyCommon.imaging.morphology import closed, dilated, eroded
from QEntropyCommon.parallel import in_parallel
from QEntropyCommon.tissues import CENTRAL_CSF, GM, LESION, WM
from QEntropySegmentationLib.result import Segmentation

# Interpolation rings this many voxels into a scan from where its signal stops.
RINGING_VOXELS = 2
# With less than this in common there is no tissue on which to match the intensities.
LEAST_COVERED_PERCENT = 15.0


@dataclass(frozen=True)
class Shift:
    """Arrays lie on the pairing's grid."""

    pbvc_percent: float
    ventricle_change_ml: float
    gained: np.ndarray
    """The share of each voxel that turned to brain (or, negative, to CSF)."""
    share: np.ndarray
    """The mean brain share of each voxel."""
    blur_gap_mm2: float = 0.0


@dataclass(frozen=True)
class Overlap:
    """Two visits' labels on the pairing's grid, and where both scans have signal."""

    labels: tuple[np.ndarray, np.ndarray]
    seen: np.ndarray

    @classmethod
    def of(
        cls, scans: tuple[sitk.Image, ...], visits: tuple[Measurement, ...], pairing: Pairing
    ) -> "Overlap":
        def nearest(image: sitk.Image, visit: int) -> np.ndarray:
            to_scan = pairing.brain.to_scans[visit]
            return carried(image, to_scan, pairing.grid, sitk.sitkNearestNeighbor)

        # Closing keeps the odd voxel of CSF that was stored as zero.
        first, second = (closed(nearest(scans[n] != 0, n) > 0, 2) for n in range(2))
        overlap = cls((nearest(visits[0].labels, 0), nearest(visits[1].labels, 1)), first & second)
        if overlap.covered_percent < LEAST_COVERED_PERCENT:
            raise InputError(
                "The baseline and follow-up scans show almost no brain in common; "
                "give two scans of the whole of one head."
            )
        return overlap

    def either(self, *tissues: int) -> np.ndarray:
        return np.logical_or.reduce(
            [labels == tissue for labels in self.labels for tissue in tissues]
        )

    @property
    def covered_percent(self) -> float:
        return float(100 * self.seen[self.either(GM, WM, LESION)].mean())


def boundary_shift(
    t1s: tuple[Segmentation, Segmentation], overlap: Overlap, pairing: Pairing
) -> Shift:
    """The volume change is the stretch that aligned the brains, plus the shift that is left."""

    def in_wm_units(n: int) -> np.ndarray:
        values = carried_sharply(t1s[n].working_corrected, pairing.brain.to_scans[n], pairing.grid)
        return values / np.float32(t1s[n].tissue_means["wm"])

    csf, gm = (
        float(np.mean([t1.tissue_means[key] / t1.tissue_means["wm"] for t1 in t1s]))
        for key in ("csf", "gm")
    )
    cavity = (overlap.labels[0] > 0) | (overlap.labels[1] > 0)
    trusted = eroded(overlap.seen, RINGING_VOXELS)
    first, second = in_parallel(in_wm_units, range(2))
    matched = match(
        first, second, eroded(cavity, 2) & trusted, (csf, gm), pairing.grid.GetSpacing()[0]
    )

    # A lesion that darkens on T1 is still brain.
    sound = clear_of_lesions(matched.smooth, gm) & ~dilated(overlap.either(LESION), 1)
    by_ventricles = dilated(overlap.either(CENTRAL_CSF), 2)
    region = dilated(cavity, 1) & trusted & (sound | by_ventricles)
    gained = brain_gained(matched, (csf, gm), region)
    share = brain_share((matched.scans[0] + matched.scans[1]) / 2, (csf, gm)) * cavity
    stretch = pairing.brain.log_volume_ratio - 3 * np.log(pairing.scanner_scale or 1)
    left = gained.sum(dtype=np.float64) / share[trusted].sum(dtype=np.float64)

    central_voxels = np.mean([(labels == CENTRAL_CSF).sum() for labels in overlap.labels])
    grown = stretch * central_voxels - gained[by_ventricles].sum(dtype=np.float64)
    return Shift(
        float(100 * (stretch + left)),
        float(grown * voxel_volume_ml(pairing.grid)),
        gained,
        share,
        matched.blur_gap_mm2,
    )


def volume_difference(visits: tuple[Measurement, ...], overlap: Overlap) -> Shift:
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
