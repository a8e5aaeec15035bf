"""What a comparison between two visits returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import SimpleITK as sitk

from MSAtrophyLib.visit.indices import DAYS_PER_YEAR, annual_bpf_loss_percent, atrophy_indices
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import Tissue

SCAN_NAMES = {
    "baseline": "Baseline",
    "followup": "Follow-up",
    "baseline_flair": "Baseline FLAIR",
    "followup_flair": "Follow-up FLAIR",
}
REGIONS = {
    "thalamus": "Thalamus",
    "deep_gm": "Deep grey matter",
    "cortex": "Cortex",
    "wm": "White matter",
}
NEW, ENLARGING = 1, 2
LESION_CHANGES = (
    Tissue.lesion(NEW, "new", "New lesion", (1.0, 0.2, 0.9)),
    Tissue.lesion(ENLARGING, "enlarging", "Lesion growth", (0.3, 1.0, 0.4)),
)


@dataclass(frozen=True)
class LesionChange:
    """A new lesion, or the part by which an old one grew."""

    kind: str
    """Either "new" or "enlarging"."""
    added_ml: float
    centre_ras_mm: tuple[float, float, float]
    """In the baseline T1's space."""


@dataclass(frozen=True)
class Change:
    """Changes are follow-up minus baseline. Images lie on the baseline T1's grid."""

    pbvc_percent: float
    """Percent brain volume change, relative to the mean of the two volumes."""
    ventricle_change_ml: float | None
    ventricle_change_percent: float | None
    """Both None if no ventricles were found."""
    baseline_volumes_ml: Mapping[str, float]
    followup_volumes_ml: Mapping[str, float]
    """Each visit measured on its own."""
    days: float | None
    transform: sitk.Transform
    """Baseline point to follow-up point (LPS): the affine alignment of the two brains."""
    scanner_scale: float | None
    """The skull's length at follow-up over that at baseline; None if it was not measured."""
    covered_percent: float
    """The share of the brain that both scans show."""
    edge_movement: sitk.Image
    """float32, mm, on the brain's edge and 0 elsewhere; negative where the brain receded."""
    lesion_changes: tuple[LesionChange, ...] | None
    lesion_change_labels: sitk.Image | None
    """uint8, by `LESION_CHANGES`. Both None without a FLAIR at each visit."""
    warnings: tuple[Notice, ...]
    pbvc_margin_points: float | None = None
    """The half-width of a 95 % range for `pbvc_percent`; None for the paper's method."""
    region_change_percent: Mapping[str, float | None] = field(
        default_factory=lambda: dict.fromkeys(REGIONS)
    )
    """By `REGIONS`; None with the paper's method or thick slices, or if not in both scans."""

    def per_year(self, change: float | None) -> float | None:
        """`change` over the years between the visits; None if either is unknown."""
        return None if change is None or self.days is None else change * DAYS_PER_YEAR / self.days

    @property
    def bpf(self) -> tuple[float, float]:
        """The brain parenchymal fraction, 0 to 1, at baseline and follow-up."""
        first, second = self.baseline_volumes_ml, self.followup_volumes_ml
        return atrophy_indices(first)["bpf"], atrophy_indices(second)["bpf"]

    @property
    def annual_bpf_loss_percent(self) -> float | None:
        """The paper's figure: the relative fall in BPF per year, positive for a loss."""
        return None if self.days is None else annual_bpf_loss_percent(*self.bpf, self.days)
