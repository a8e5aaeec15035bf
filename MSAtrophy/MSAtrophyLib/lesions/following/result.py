"""What became of the lesions between two visits."""

from dataclasses import dataclass

import SimpleITK as sitk

from QEntropyCommon.tissues import Tissue

# The labels of both maps: a lesion that one visit lacks, and a part that it lacks.
WHOLE, PART = 1, 2
LESION_CHANGES = (
    Tissue.lesion(WHOLE, "new", "New lesion", (1.0, 0.2, 0.9)),
    Tissue.lesion(PART, "enlarging", "Lesion growth", (0.3, 1.0, 0.4)),
)
LESION_LOSSES = (
    Tissue.lesion(WHOLE, "gone", "Lesion gone", (0.2, 0.9, 1.0)),
    Tissue.lesion(PART, "shrinking", "Lesion shrinkage", (1.0, 0.9, 0.2)),
)
KINDS = {tissue.key: tissue for tissue in (*LESION_CHANGES, *LESION_LOSSES)}


@dataclass(frozen=True)
class LesionChange:
    """A lesion that came or went, or the part by which one grew or shrank."""

    kind: str
    """One of `KINDS`."""
    added_ml: float
    """Negative for a loss."""
    centre_ras_mm: tuple[float, float, float]
    """A point in it, in the baseline's space."""
    baseline_lesion: int | None = None
    followup_lesion: int | None = None
    """Its lesion's number in each visit's own list; None where that lists none."""
    confidence: float | None = None
    """The network's, at the visit where it is brighter; None if someone drew it."""


@dataclass(frozen=True)
class LesionComparison:
    """Each list has the largest first. The maps lie on the baseline's grid."""

    gains: tuple[LesionChange, ...]
    losses: tuple[LesionChange, ...]
    gain_labels: sitk.Image
    loss_labels: sitk.Image
    subtraction: sitk.Image
    """Follow-up less baseline, as a share of white matter's signal."""
    flairs: tuple[sitk.Image, sitk.Image]
    """As they were compared, in the baseline's space: matched in sharpness and in contrast."""
    overlaps: tuple[tuple[int, int], ...]
    """The numbers of a baseline and of a follow-up lesion that lie in one place."""

    @property
    def by_size(self) -> list[LesionChange]:
        return sorted((*self.gains, *self.losses), key=lambda change: -abs(change.added_ml))
