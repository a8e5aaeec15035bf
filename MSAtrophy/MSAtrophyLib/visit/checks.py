"""Reasons to doubt one visit's result, whichever method made it."""

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series
from QEntropyCommon.geometry import resampled, same_grid, voxel_volume_ml, voxels
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import CSF, GM, WM

VENTRICLES_ML = (2.0, 200.0)  # from a young adult's slits to hydrocephalus
LEAST_T2_FLUID = 1.4  # of white matter's signal; it is 2 to 4 on a T2
PURE_PERCENTILE = 85  # most voxels of CSF or of cortex are mixed with something darker
LEAST_GREY = 0.95  # of white matter's signal; only on a T1 is grey matter darker than this
LARGEST_LESION_SHARE = 0.1  # of the brain; even the heaviest loads in MS rarely exceed it
LOST_LESION_SHARE = 0.05  # of a user's mask; a little is lost at the cavity's edge anyway
LARGEST_VOXEL_ML = 0.0085  # just over a 2 mm cube; in larger ones deep nuclei pass for lesions


def doubts(result: Measurement, series: Series) -> tuple[Notice, ...]:
    return (
        *_weightings(result),
        *_volumes(result),
        *_lesion_mask(result, series),
        *_coarse(series),
    )


def _coarse(series: Series) -> list[Notice]:
    if series.flair is None or series.has_own_lesions:
        return []
    if max(voxel_volume_ml(series.reference), voxel_volume_ml(series.flair)) <= LARGEST_VOXEL_ML:
        return []
    message = (
        "The voxels are larger than a 2 mm cube, and than any that the network learnt from, so "
        "small lesions are missed and the load is rough; check the picture, or use finer scans."
    )
    return [Notice("coarse_for_lesions", message)]


def _weightings(result: Measurement) -> list[Notice]:
    """CSF is far brighter than white matter on a T2, and darker on a FLAIR."""
    # The default method has judged its FLAIR already, against what its network knows.
    scans = {n: scan for n, scan in result.aligned.items() if n == "T2" or not result.structures}
    if not scans:
        return []
    # Where there are any, the T1's own labels: a wrong series cannot have spoilt them.
    box, notices = result.fractions.box, []
    grid = box.placed()
    labels = box.take_labels((result.segmentation or result).labels)
    for name, scan in scans.items():
        values = voxels(scan if same_grid(scan, grid) else resampled(scan, grid))
        fluid, grey, white = (values[(labels == k) & (values != 0)] for k in (CSF, GM, WM))
        if not (fluid.size and grey.size and white.size):
            continue
        wm = np.median(white)
        if name == "T2":
            fits = np.percentile(fluid, PURE_PERCENTILE) > LEAST_T2_FLUID * wm
        else:
            fits = np.median(fluid) < wm
        if not fits or np.percentile(grey, PURE_PERCENTILE) < LEAST_GREY * wm:
            message = (
                f"The scan given as the {name} does not look like one, so the volumes and lesions "
                "may be wrong; check that the series were not swapped."
            )
            notices.append(Notice(f"not_{name.lower()}", message))
    return notices


def _volumes(result: Measurement) -> list[Notice]:
    volumes, notices = result.volumes_ml, []
    if not VENTRICLES_ML[0] <= volumes["central_csf"] <= VENTRICLES_ML[1]:
        message = (
            f"Central CSF of {volumes['central_csf']:.1f} mL is unlikely, so the ventricles were "
            "probably missed or leaked; check them before using the CA indices."
        )
        notices.append(Notice("implausible_ventricles", message))
    if volumes.get("lesion", 0) > LARGEST_LESION_SHARE * volumes["brain"]:
        message = (
            f"A lesion load of {volumes['lesion']:.0f} mL is over a tenth of the brain; "
            "check that normal tissue was not taken for lesion."
        )
        notices.append(Notice("implausible_lesion_load", message))
    return notices


def _lesion_mask(result: Measurement, series: Series) -> list[Notice]:
    if series.lesion_mask is None:
        return []
    given = sitk.GetArrayViewFromImage(series.lesion_mask) > 0
    lost = given & (sitk.GetArrayViewFromImage(result.labels) == 0)
    if lost.sum() <= LOST_LESION_SHARE * given.sum():
        return []
    message = (
        f"{lost.sum() * voxel_volume_ml(result.labels):.2f} mL of the lesion mask lies outside the "
        "cranial cavity and is not counted; check that the mask is in the T1's space."
    )
    return [Notice("lesion_mask_outside", message)]
