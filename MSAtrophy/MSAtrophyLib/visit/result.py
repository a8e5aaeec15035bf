"""What one visit's measurement returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import SimpleITK as sitk

from MSAtrophyLib.visit.indices import atrophy_indices
from QEntropyCommon.geometry import resampled, same_grid
from QEntropyCommon.imaging.boxes import BoxImages
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.result import Quality, Segmentation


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
    fractions: BoxImages
    """float32 shares of each voxel, by the keys of `MEASURE_TISSUES`."""
    volumes_ml: Mapping[str, float]
    """Sums of the fractions, with csf, brain and intracranial. Has `lesion` only with `lesions`."""
    lesions: tuple[Lesion, ...] | None
    """Largest first. None when there was neither a FLAIR nor a lesion mask."""
    warnings: tuple[Notice, ...] = ()
    segmentation: Segmentation | None = None
    """The T1's own segmentation, on which the default method builds."""
    aligned: Mapping[str, sitk.Image] = field(default_factory=dict)
    """The "T2" and "FLAIR" on the working grid, which is the T1's unless that is very fine."""
    quality: Quality | None = None
    """The T1's."""

    @cached_property
    def t2(self) -> sitk.Image | None:
        """The T2 as classified: registered and bias-corrected (default), or resampled (paper)."""
        return self._on_own_grid("T2")

    @cached_property
    def flair(self) -> sitk.Image | None:
        """The FLAIR, likewise. It is 0 where the series does not reach."""
        return self._on_own_grid("FLAIR")

    def _on_own_grid(self, name: str) -> sitk.Image | None:
        scan = self.aligned.get(name)
        return (
            scan if scan is None or same_grid(scan, self.labels) else resampled(scan, self.labels)
        )

    @property
    def indices(self) -> dict[str, float]:
        """iv_ml, and the ratios ca_i, ca_ii, ca_iii, ta and bpf (fractions, not percent)."""
        return atrophy_indices(self.volumes_ml)

    @property
    def lesion_count(self) -> int | None:
        return None if self.lesions is None else len(self.lesions)
