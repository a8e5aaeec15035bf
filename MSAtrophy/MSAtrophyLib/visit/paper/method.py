"""The published method: CSF from the T2, grey and white matter from the T1, lesions from FLAIR."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.box import Box
from MSAtrophyLib.visit.landmarks import find_landmarks
from MSAtrophyLib.visit.paper.central_csf import central_csf
from MSAtrophyLib.visit.paper.checks import second_opinion
from MSAtrophyLib.visit.paper.intracranial import intracranial_mask
from MSAtrophyLib.visit.paper.lesions import find_lesions
from MSAtrophyLib.visit.paper.quantiser import quantise
from MSAtrophyLib.visit.paper.slices import FineGrid
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series, check_coverage, t1_settings
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.shading import without_shading
from MSAtrophyLib.visit.summary import summarise
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, resampled, voxels
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import Progress
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, MEASURE_TISSUES, WM
from QEntropySegmentationLib.bias import estimate_bias
from QEntropySegmentationLib.pipeline import segment

# On a T1 with little contrast, the CSF and vessels that the T2 leaves in the brain would
# otherwise take one of the two classes.
T1_RANGE_PERCENTILES = (12, 97.5)
WHITE_PERCENTILE = 90  # of the cavity; enhancing vessels above it would form a class
NO_T2 = Notice(
    "paper_without_t2",
    "The published method takes its mask and CSF from a T2. None was given, so they come from "
    "the published q-entropy segmentation of the T1; do not compare with results from a T2.",
)


def measure_by_paper(series: Series, settings: MeasureSettings, progress: Progress) -> Measurement:
    """Series are placed by their headers, as the paper takes them to be aligned."""
    progress.step(0.02, "Finding the cranial cavity")
    mask, t1_csf, warnings = _cavity(series, settings, progress.part(0.02, 0.3))
    region = resampled(mask, series.t1) > 0.5
    if not voxels(region).any():
        raise InputError("The T2 does not overlap the T1; use the default method, which aligns it.")
    box = Box(region)
    fine = FineGrid(box.grid)
    inside = fine.take(mask) > 0.5

    progress.step(0.3, "Interpolating slices")
    t1, scans = box.take(series.t1), {}
    for name, scan in series.others.items():
        warnings += check_coverage(name, scan, sitk.Transform(), box, box.take(region) > 0)[1]
        scans[name] = resampled(scan, series.t1)
    if settings.correct_bias:
        t1 = t1 / estimate_bias(t1, fine.middle(inside), box.spacing_mm)
    guide = _t1_classes(t1, fine.middle(inside))
    if settings.correct_bias:
        tissues = [guide == GM, guide == WM]
        scans = {name: without_shading(scan, box, tissues) for name, scan in scans.items()}

    progress.step(0.45, "Classifying CSF, grey and white matter")
    if t1_csf is None:
        csf = quantise(fine.take(scans["T2"]), inside, 2) == 2
    else:
        csf = inside & (fine.take(t1_csf) > 0.5)
    labels = np.where(csf, CSF, 0).astype(np.uint8)
    brain = inside & ~csf
    white = _white_matter(fine.take(like(t1, box.grid)), brain)
    labels[brain] = np.where(white[brain], WM, GM)

    progress.step(0.6, "Finding lesions")
    if series.lesion_mask is not None:
        labels[fine.spread(box.take(series.lesion_mask) > 0) & inside] = LESION
    elif "FLAIR" in scans:
        lesions, doubts = find_lesions(fine.take(scans["FLAIR"]), brain, csf)
        labels[lesions] = LESION
        warnings += doubts

    progress.step(0.75, "Finding the ventricles")
    # From one series, since the roof of a ventricle is thinner than a movement between two.
    landmarks = find_landmarks(guide == CSF, guide == WM, guide > 0, box.spacing_mm)
    labels[central_csf(labels == CSF, landmarks, fine)] = CENTRAL_CSF
    fractions = {tissue.key: fine.share(labels == tissue.label) for tissue in MEASURE_TISSUES}
    result = summarise(box, fine.middle(labels), fractions, with_lesions=series.with_lesions)
    if series.t2 is not None:
        warnings += second_opinion(result, series, settings, progress.part(0.85, 1))
    return replace(result, warnings=warnings, t2=scans.get("T2"), flair=scans.get("FLAIR"))


def _t1_classes(t1: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Rough CSF, GM and WM from the T1 alone, to guide the bias correction and the seeds."""
    return quantise(np.minimum(t1, np.percentile(t1[inside], WHITE_PERCENTILE)), inside, 3)


def _white_matter(t1: np.ndarray, brain: np.ndarray) -> np.ndarray:
    """The brighter of two classes."""
    return quantise(t1.clip(*np.percentile(t1[brain], T1_RANGE_PERCENTILES)), brain, 2) == 2


def _cavity(
    series: Series, settings: MeasureSettings, progress: Progress
) -> tuple[sitk.Image, sitk.Image | None, tuple[Notice, ...]]:
    """The intracranial mask as floats and, when there is no T2 to find it in, the CSF."""
    if series.t2 is None:
        found = segment(series.t1, t1_settings(settings), mask=series.mask, progress=progress)
        mask = sitk.Cast(found.mask, sitk.sitkFloat32)
        return mask, found.fractions["csf"], (NO_T2, *found.warnings)
    if series.mask is not None:
        return sitk.Cast(series.mask, sitk.sitkFloat32), None, ()
    return intracranial_mask(series.t2), None, ()
