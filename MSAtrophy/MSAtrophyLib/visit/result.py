"""What one visit's measurement returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.lesions.listing import Lesion
from MSAtrophyLib.lesions.places import PLACES
from MSAtrophyLib.visit.indices import atrophy_indices
from MSAtrophyLib.visit.regions.head_size import normalised_ml
from MSAtrophyLib.visit.regions.outlines import Regions
from MSAtrophyLib.visit.regions.table import regions_ml
from QEntropyCommon.geometry import resampled, same_grid
from QEntropyCommon.imaging.boxes import BoxImages
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.result import Quality, Segmentation

__all__ = ["Lesion", "Measurement"]


@dataclass(frozen=True)
class Measurement:
    """Every image lies on the T1's grid, or without a T1 on the FLAIR's."""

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
    """The "T2" and "FLAIR" in the T1's space, perhaps only round the brain."""
    whole: Mapping[str, Callable[[], sitk.Image]] = field(default_factory=dict, repr=False)
    """Gives all of each that is only a part there."""
    to_flair: sitk.Transform = field(default_factory=sitk.Transform, repr=False)
    """From the T1's points to the FLAIR's own."""
    quality: Quality | None = None
    """The T1's."""
    structures: Regions | None = field(default=None, repr=False)
    dark: np.ndarray | None = field(default=None, repr=False)
    """Where the T1 is darker than the cortex. These and the next are on the box of `fractions`."""
    confidence: np.ndarray | None = field(default=None, repr=False)
    """In percent, over each lesion that the network found; negative over a candidate."""
    candidates: tuple[Lesion, ...] = ()
    """Too doubtful to count, and in no figure; the likeliest first."""
    volumes_from: str = "T1"
    """Or "FLAIR", whose `volumes_ml` are only `brain`, `central_csf` and `lesion`."""
    lesions_from: str | None = None
    """The "network", the "paper"'s method, the user's "mask", or a "reader" who corrected them."""
    automatic_lesion_ml: float | None = None
    """The load before a reader's edit; None if there was no edit, or no load."""
    unusual: sitk.Image | None = field(default=None, repr=False)
    """The places that `unusual_anatomy` speaks of, in voxels of 2 mm; the largest is 1."""

    @cached_property
    def regions(self) -> sitk.Image | None:
        """uint8: the structures, in FreeSurfer's numbers. They need a T1 and the default method."""
        if self.structures is None or self.volumes_from != "T1":
            return None
        return self.fractions.box.put(self.structures.numbers)

    @property
    def regions_ml(self) -> dict[str, float]:
        """Empty without `regions`."""
        if self.structures is None or self.volumes_from != "T1":
            return {}
        return regions_ml(self.structures.ml_by_number)

    @property
    def normalised_ml(self) -> dict[str, float]:
        """Volumes as they would be in a head of the standard size."""
        return normalised_ml(self.volumes_ml, self.regions_ml)

    @property
    def lesions_by_place(self) -> dict[str, dict[str, float]]:
        """The `count` and `volume_ml` at each place; empty without `lesions`, or by the paper."""
        if self.lesions is None or self.structures is None:
            return {}
        at = {
            place: [one.volume_ml for one in self.lesions if one.place == place] for place in PLACES
        }
        return {
            place: {"count": len(mls), "volume_ml": float(sum(mls))} for place, mls in at.items()
        }

    @property
    def black_hole_ml(self) -> float | None:
        """The lesions' volume that is darker than the cortex on the T1."""
        if self.lesions is None or self.dark is None:
            return None
        return float(sum(lesion.black_hole_ml or 0 for lesion in self.lesions))

    @cached_property
    def t2(self) -> sitk.Image | None:
        """The T2 as classified: registered and bias-corrected (default), or resampled (paper)."""
        return self._on_own_grid("T2")

    @cached_property
    def flair(self) -> sitk.Image | None:
        """The FLAIR, likewise. It is 0 where the series does not reach."""
        return self._on_own_grid("FLAIR")

    def _on_own_grid(self, name: str) -> sitk.Image | None:
        scan = self.whole[name]() if name in self.whole else self.aligned.get(name)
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
