"""One visit's scans and masks, checked once for both methods."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, same_grid, view, voxel_volume_ml
from QEntropyCommon.imaging.boxes import reduced
from QEntropyCommon.imaging.morphology import filled
from QEntropyCommon.notices import Notice
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.tissues import GM, LESION, WM
from QEntropySegmentationLib.settings import SegmentationSettings

# A series that shows less of the cranial cavity than these shares is warned of, or refused.
FULL_COVERAGE, LEAST_COVERAGE = 0.97, 0.3
# More than the heaviest load, and less than the smallest white matter.
LARGEST_LOAD_ML = 300


@dataclass(frozen=True)
class Series:
    """The scans, and the user's masks (0 or 1) on the reference."""

    reference: sitk.Image
    """The T1, or else the FLAIR: results lie on its grid. The others are at working resolution."""
    reference_name: str
    t2: sitk.Image | None
    flair: sitk.Image | None
    mask: sitk.Image | None
    lesion_mask: sitk.Image | None
    flair_lesion_mask: sitk.Image | None = None
    """Shares from 0 to 1, on a grid of its own in the FLAIR's space."""
    lesion_mask_has_flairs_grid: bool = False

    @property
    def others(self) -> dict[str, sitk.Image]:
        """Those of the T2 and the FLAIR that were given, by name."""
        named = {"T2": self.t2, "FLAIR": self.flair}
        return {name: scan for name, scan in named.items() if scan is not None}

    @property
    def has_own_lesions(self) -> bool:
        return self.lesion_mask is not None or self.flair_lesion_mask is not None

    def lesions_from(self, method: str) -> str | None:
        return "mask" if self.has_own_lesions else None if self.flair is None else method


def checked_series(
    t1: sitk.Image | None,
    t2: sitk.Image | None,
    flair: sitk.Image | None,
    mask: sitk.Image | None,
    lesion_mask: sitk.Image | None,
    flair_lesion_mask: sitk.Image | None,
) -> Series:
    """Raises `InputError` for a scan or mask that cannot be used, or one scan given twice."""
    scans: dict[str, sitk.Image] = {}
    for name, given in (("T1", t1), ("T2", t2), ("FLAIR", flair)):
        if given is not None:
            scan = checked_scan(given, f"The {name}")
            for earlier, other in scans.items():
                if same_grid(scan, other) and np.array_equal(view(scan), view(other)):
                    raise InputError(
                        f"The {name} is the same scan as the {earlier}; "
                        f"give the real {name}, or leave it out."
                    )
            scans[name] = scan
    own = "T1" if t1 is not None else "FLAIR"
    if own not in scans:
        raise InputError("There is neither a T1 nor a FLAIR; give one of them, or both.")
    inside = _on_grid(mask, scans[own], "The intracranial mask", own)
    if inside is not None and not view(inside).any():
        raise InputError("The intracranial mask is empty; give one that covers the brain.")
    lesion_mask = lesion_voxels(lesion_mask, "The lesion mask")
    lesions = _on_grid(lesion_mask, scans[own], "The lesion mask", own)
    others = {name: reduced(scan) for name, scan in scans.items() if name != "T1"}
    on_flair = None
    if flair_lesion_mask is not None:
        name = "The FLAIR lesion mask"
        if flair is None or lesion_mask is not None:
            raise InputError(f"{name} needs its FLAIR, and no other lesion mask; give those two.")
        drawn = _on_grid(lesion_voxels(flair_lesion_mask, name), scans["FLAIR"], name, "FLAIR")
        on_flair = reduced(sitk.Cast(drawn, sitk.sitkFloat32))
    alike = lesion_mask is not None and flair is not None and same_grid(lesion_mask, scans["FLAIR"])
    t2, flair = others.get("T2"), others.get("FLAIR")
    return Series(scans[own], own, t2, flair, inside, lesions, on_flair, alike)


def lesion_voxels(mask: sitk.Image | None, name: str) -> sitk.Image | None:
    """Of our own labels, the lesions. Refuses any other map that may hold more than lesions."""
    if mask is None or mask.GetDimension() != 3 or mask.GetNumberOfComponentsPerPixel() != 1:
        return mask
    inside = view(mask)[view(mask) > 0]
    labels, size_ml = set(np.unique(inside).tolist()), inside.size * voxel_volume_ml(mask)
    if size_ml > LARGEST_LOAD_ML and {GM, WM} <= labels <= set(range(1, LESION + 1)):
        return mask == LESION
    if size_ml > LARGEST_LOAD_ML:
        raise InputError(
            f"{name} holds {size_ml:.0f} mL; is it a mask of the brain? Give one of the lesions."
        )
    if len(labels) > 1 and all(float(label).is_integer() for label in labels):
        raise InputError(
            f"{name} has {len(labels)} different labels or segments; which are lesions? Give those "
            "alone, as one label."
        )
    return mask


def _on_grid(mask: sitk.Image | None, scan: sitk.Image, name: str, space: str) -> sitk.Image | None:
    if mask is None:
        return None
    if mask.GetDimension() != 3 or mask.GetNumberOfComponentsPerPixel() != 1:
        raise InputError(f"{name} is not one 3D volume; give a single label map.")
    placed = resampled(mask > 0, scan, interpolator=sitk.sitkNearestNeighbor)
    if not view(placed).any() and (view(mask) > 0).any():
        raise InputError(f"{name} lies outside the {space}; give a mask in the {space}'s space.")
    return placed


def t1_settings(settings: MeasureSettings) -> SegmentationSettings:
    return SegmentationSettings(
        method=settings.method, stripped=settings.stripped, correct_bias=settings.correct_bias
    )


def check_coverage(
    name: str, values: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """The voxels of `inside` that the series reaches, and a warning if it misses many."""
    covered = inside & filled(values != 0)
    share = covered.sum() / inside.sum()
    if share < LEAST_COVERAGE:
        raise InputError(
            f"The {name} covers only {share:.0%} of the brain in the T1; "
            "give a whole-brain scan of the same visit, or leave it out."
        )
    message = (
        f"The {name} covers only {share:.0%} of the cranial cavity, "
        "so what is measured from it is incomplete."
    )
    return covered, (Notice("series_incomplete", message),) if share < FULL_COVERAGE else ()
