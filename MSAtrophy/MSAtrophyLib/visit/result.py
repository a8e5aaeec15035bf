"""What one visit's measurement returns."""

from collections.abc import Mapping
from dataclasses import dataclass

import SimpleITK as sitk

from MSAtrophyLib.visit.indices import atrophy_indices
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.result import Segmentation


@dataclass(frozen=True)
class Lesion:
    """One connected lesion (voxels that share a face, an edge or a corner)."""

    volume_ml: float
    centre_ras_mm: tuple[float, float, float]
    """Its centroid in Slicer's coordinates: right, anterior, superior."""


@dataclass(frozen=True)
class Measurement:
    """Every image lies on the T1's grid."""

    labels: sitk.Image
    """uint8: 0 outside, 1 peripheral CSF, 2 GM, 3 WM, 4 central CSF, 5 lesion."""
    fractions: Mapping[str, sitk.Image]
    """float32 shares of each voxel, by the keys of `MEASURE_TISSUES`."""
    volumes_ml: Mapping[str, float]
    """Sums of the fractions, with csf, brain and intracranial. Has `lesion` only with `lesions`."""
    lesions: tuple[Lesion, ...] | None
    """Largest first. None when there was neither a FLAIR nor a lesion mask."""
    warnings: tuple[Notice, ...] = ()
    segmentation: Segmentation | None = None
    """The T1's own segmentation, on which the default method builds."""
    t2: sitk.Image | None = None
    """The T2 as classified: registered and bias-corrected (default) or only resampled (paper)."""
    flair: sitk.Image | None = None
    """The FLAIR, likewise. It is 0 where the series does not reach."""

    @property
    def indices(self) -> dict[str, float]:
        """iv_ml, and the ratios ca_i, ca_ii, ca_iii, ta and bpf (fractions, not percent)."""
        return atrophy_indices(self.volumes_ml)

    @property
    def lesion_count(self) -> int | None:
        return None if self.lesions is None else len(self.lesions)
