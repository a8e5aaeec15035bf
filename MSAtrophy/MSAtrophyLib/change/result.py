"""What a comparison between two visits returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import SimpleITK as sitk

from MSAtrophyLib.lesions.following.result import LesionChange, LesionComparison
from MSAtrophyLib.lesions.following.tracks import Links
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR, annual_bpf_loss_percent, atrophy_indices
from QEntropyCommon.notices import Notice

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


@dataclass(frozen=True)
class Change:
    """Changes are follow-up minus baseline. Images lie on the grid of the baseline's results.

    Without a T1 at each visit, all that concerns the brain's change is None.
    """

    pbvc_percent: float | None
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
    edge_movement: sitk.Image | None
    """float32, mm, on the brain's edge and 0 elsewhere; negative where the brain receded."""
    warnings: tuple[Notice, ...]
    pbvc_margin_points: float | None = None
    """The half-width of a 95 % range for `pbvc_percent`; None for the paper's method."""
    region_change_percent: Mapping[str, float | None] = field(
        default_factory=lambda: dict.fromkeys(REGIONS)
    )
    """By `REGIONS`; None with the paper's method or thick slices, or if not in both scans."""
    region_margin_points: Mapping[str, float | None] = field(
        default_factory=lambda: dict.fromkeys(REGIONS)
    )
    lesions: LesionComparison | None = field(default=None, repr=False)
    """None without a FLAIR at each visit, as are all that follow from it."""
    lesion_links: Links | None = field(default=None, repr=False)

    @property
    def lesion_changes(self) -> tuple[LesionChange, ...] | None:
        """The new and the enlarging, largest first."""
        return self.lesions.gains if self.lesions else None

    @property
    def lesion_losses(self) -> tuple[LesionChange, ...] | None:
        """The gone and the shrinking."""
        return self.lesions.losses if self.lesions else None

    @property
    def lesion_change_labels(self) -> sitk.Image | None:
        """uint8: 1 new, 2 growth."""
        return self.lesions.gain_labels if self.lesions else None

    @property
    def lesion_loss_labels(self) -> sitk.Image | None:
        """uint8: 1 gone, 2 shrinkage."""
        return self.lesions.loss_labels if self.lesions else None

    @property
    def subtraction(self) -> sitk.Image | None:
        """float32: the follow-up FLAIR less the baseline's, as a share of white matter's signal."""
        return self.lesions.subtraction if self.lesions else None

    def per_year(self, change: float | None) -> float | None:
        """`change` over the years between the visits; None if either is unknown."""
        return None if change is None or self.days is None else change * DAYS_PER_YEAR / self.days

    @property
    def bpf(self) -> tuple[float | None, float | None]:
        """The brain parenchymal fraction, 0 to 1, at baseline and follow-up."""
        first, second = self.baseline_volumes_ml, self.followup_volumes_ml
        return atrophy_indices(first).get("bpf"), atrophy_indices(second).get("bpf")

    @property
    def annual_bpf_loss_percent(self) -> float | None:
        """The paper's figure: the relative fall in BPF per year, positive for a loss."""
        before, after = self.bpf
        if self.days is None or before is None or after is None:
            return None
        return annual_bpf_loss_percent(before, after, self.days)
