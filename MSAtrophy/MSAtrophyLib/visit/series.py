"""One visit's scans and masks, checked once for both methods."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, same_grid, voxels
from QEntropyCommon.scans import checked_scan


@dataclass(frozen=True)
class Series:
    """The scans on their own grids, and the user's masks (0 or 1) on the T1's."""

    t1: sitk.Image
    t2: sitk.Image | None
    flair: sitk.Image | None
    mask: sitk.Image | None
    lesion_mask: sitk.Image | None

    @property
    def with_lesions(self) -> bool:
        return self.flair is not None or self.lesion_mask is not None


def checked_series(
    t1: sitk.Image,
    t2: sitk.Image | None,
    flair: sitk.Image | None,
    mask: sitk.Image | None,
    lesion_mask: sitk.Image | None,
) -> Series:
    """Raises `InputError` for a scan or mask that cannot be used, or one scan given twice."""
    scans: dict[str, sitk.Image] = {}
    for name, given in (("T1", t1), ("T2", t2), ("FLAIR", flair)):
        if given is not None:
            scan = checked_scan(given, f"The {name}")
            for earlier, other in scans.items():
                if same_grid(scan, other) and np.array_equal(voxels(scan), voxels(other)):
                    raise InputError(
                        f"The {name} is the same scan as the {earlier}; "
                        f"give the real {name}, or leave it out."
                    )
            scans[name] = scan
    inside = _on_grid(mask, scans["T1"], "The intracranial mask")
    if inside is not None and not voxels(inside).any():
        raise InputError("The intracranial mask is empty; give one that covers the brain.")
    lesions = _on_grid(lesion_mask, scans["T1"], "The lesion mask")
    return Series(scans["T1"], scans.get("T2"), scans.get("FLAIR"), inside, lesions)


def _on_grid(mask: sitk.Image | None, t1: sitk.Image, name: str) -> sitk.Image | None:
    if mask is None:
        return None
    if mask.GetDimension() != 3 or mask.GetNumberOfComponentsPerPixel() != 1:
        raise InputError(f"{name} is not one 3D volume; give a single label map.")
    placed = resampled(mask > 0, t1, interpolator=sitk.sitkNearestNeighbor)
    if not voxels(placed).any() and voxels(mask > 0).any():
        raise InputError(f"{name} lies outside the T1; give a mask in the T1's space.")
    return placed
