"""Errors against a reference segmentation, and the paper's search for the best q."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, same_grid, voxel_volume_ml, voxels
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, SEGMENT_TISSUES, WM
from QEntropySegmentationLib.result import Segmentation
from QEntropySegmentationLib.thresholds import entropy_threshold

# The range that the paper searched.
Q_VALUES = tuple(tenths / 10 for tenths in range(1, 21))
# The labels of `measure` may serve as a reference too.
TISSUE_OF_LABEL = {CSF: CSF, GM: GM, WM: WM, CENTRAL_CSF: CSF, LESION: WM}


@dataclass(frozen=True)
class Agreement:
    """Equations 4 to 7 of Diniz et al. for one tissue: A is the result and M the reference."""

    volume_ml: float
    reference_ml: float
    shared_ml: float

    @property
    def total_error_percent(self) -> float:
        """|V(A) − V(M)| / V(M)."""
        return 100 * abs(self.volume_ml - self.reference_ml) / self.reference_ml

    @property
    def false_positive_percent(self) -> float:
        """(V(A) − V(A ∩ M)) / V(M)."""
        return 100 * (self.volume_ml - self.shared_ml) / self.reference_ml

    @property
    def false_negative_percent(self) -> float:
        """(V(M) − V(A ∩ M)) / V(M)."""
        return 100 * (self.reference_ml - self.shared_ml) / self.reference_ml

    @property
    def dice(self) -> float:
        return 2 * self.shared_ml / (self.volume_ml + self.reference_ml)


@dataclass(frozen=True)
class QSearch:
    """For each tissue in the reference, its agreement at each of `q_values`."""

    q_values: tuple[float, ...]
    agreements: Mapping[str, tuple[Agreement, ...]]

    @property
    def best_q(self) -> dict[str, float]:
        """As in the paper, the q of least total (volume) error."""
        return {key: _best_q(found) for key, found in self.agreements.items()}


def _best_q(agreements: tuple[Agreement, ...]) -> float:
    return Q_VALUES[int(np.argmin([agreement.total_error_percent for agreement in agreements]))]


def reference_tissues(reference: sitk.Image, grid: sitk.Image) -> np.ndarray:
    """The reference's tissue labels on `grid`, where its header places it."""
    if not same_grid(reference, grid):
        reference = resampled(reference, grid, interpolator=sitk.sitkNearestNeighbor)
    given = voxels(reference)
    tissues = np.zeros(given.shape, np.uint8)
    for label, tissue in TISSUE_OF_LABEL.items():
        tissues[given == label] = tissue
    if not tissues.any() or np.count_nonzero(tissues) != np.count_nonzero(given):
        found = "other values" if given.any() else "no label where the scan lies"
        raise InputError(
            f"The reference has {found}; give a label map of this scan with 0 for background, "
            "1 for CSF, 2 for grey matter and 3 for white matter."
        )
    return tissues


def compare(labels: sitk.Image, reference: sitk.Image) -> dict[str, Agreement]:
    """The agreement of each tissue that the reference has, by voxel counts."""
    found, wanted = voxels(labels), reference_tissues(reference, labels)
    agreements = {}
    for tissue in SEGMENT_TISSUES:
        ours, theirs = found == tissue.label, wanted == tissue.label
        if theirs.any():
            counts = map(np.count_nonzero, (ours, theirs, ours & theirs))
            agreements[tissue.key] = Agreement(*(n * voxel_volume_ml(labels) for n in counts))
    return agreements


def search_q(
    result: Segmentation, reference: sitk.Image, *, progress: Progress = SILENT
) -> QSearch:
    """Thresholds the intensities that `result` classified with each q from 0.1 to 2.0.

    Grey and white matter are parted above the CSF threshold of the best q for CSF, or above
    that of `result` when the reference has no CSF.
    """
    wanted, inside = reference_tissues(reference, result.labels), voxels(result.mask) > 0
    values, voxel_ml = voxels(result.classified)[inside], voxel_volume_ml(result.labels)
    csf_cut = result.entropy_thresholds[0].intensity
    agreements = {}
    for done, tissue in enumerate(SEGMENT_TISSUES):
        progress.step(done / len(SEGMENT_TISSUES), f"Searching q for {tissue.name}")
        theirs = wanted == tissue.label
        if not theirs.any():
            continue
        floor = -np.inf if tissue.label == CSF else csf_cut
        cuts = [entropy_threshold(result.histogram, q, floor).intensity for q in Q_VALUES]
        shared, reference_ml = values[theirs[inside]], np.count_nonzero(theirs) * voxel_ml
        rows = []
        for cut in cuts:
            low, high = (cut, np.inf) if tissue.label == WM else (floor, cut)
            ours, both = (np.count_nonzero((v >= low) & (v < high)) for v in (values, shared))
            rows.append(Agreement(ours * voxel_ml, reference_ml, both * voxel_ml))
        agreements[tissue.key] = tuple(rows)
        if tissue.label == CSF:
            csf_cut = cuts[Q_VALUES.index(_best_q(tuple(rows)))]
    return QSearch(Q_VALUES, agreements)
