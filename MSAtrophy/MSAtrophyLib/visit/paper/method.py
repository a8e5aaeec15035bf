"""The published method: CSF from the T2, grey and white matter from the T1, lesions from FLAIR."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.lesions.given import given_lesions
from MSAtrophyLib.visit.paper.central_csf import central_csf
from MSAtrophyLib.visit.paper.checks import second_opinion
from MSAtrophyLib.visit.paper.intracranial import intracranial_mask
from MSAtrophyLib.visit.paper.lesions import find_lesions
from MSAtrophyLib.visit.paper.quantiser import quantise
from MSAtrophyLib.visit.paper.slices import FineGrid
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series, check_coverage, t1_settings
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.summary import summarise
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, voxels
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.shading import refined_shading, shading_of
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import Progress
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, MEASURE_TISSUES, WM
from QEntropySegmentationLib.anatomy.tissues import central_share, first_shading
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.result import Segmentation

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
    # With a T2 the T1's segmentation gives only the anatomy, and warnings about the scan.
    chosen = replace(t1_settings(settings), method="paper" if series.t2 is None else "default")
    found = segment(series.reference, chosen, mask=series.mask, progress=progress.part(0.02, 0.25))
    mask, t1_csf = _cavity(series, found)
    whole = Box.of(series.reference)
    region = voxels(resampled(mask, whole.placed())) > 0.5
    if not region.any():
        raise InputError("The T2 does not overlap the T1; use the default method, which aligns it.")
    box = whole.fitted(region)
    working, fine = box.on_working_grid(), FineGrid(box.placed())
    inside = fine.take(mask) > 0.5

    progress.step(0.3, "Interpolating slices")
    t1, scans, warnings = box.take(series.reference), {}, tuple[Notice, ...]()
    for name, scan in series.others.items():
        scans[name] = resampled(scan, found.working_corrected)
        warnings += check_coverage(name, working.take(scans[name]), region[box.slices])[1]
    if settings.correct_bias:
        start = first_shading(t1, found.anatomy, box)
        t1 = t1 / refined_shading(t1, fine.middle(inside), box.spacing_mm, start)
        guide = _t1_classes(t1, fine.middle(inside))
        for name, scan in scans.items():
            gain = shading_of(working.take(scan), [guide == GM, guide == WM], box.spacing_mm)
            scans[name] = working.divided(scan, gain)

    progress.step(0.45, "Classifying CSF, grey and white matter")
    if t1_csf is None:
        csf = quantise(fine.take(scans["T2"]), inside, 2) == 2
    else:
        csf = inside & (fine.take(t1_csf) > 0.5)
    labels = np.where(csf, CSF, 0).astype(np.uint8)
    brain = inside & ~csf
    white = _white_matter(fine.take(box.placed(t1)), brain)
    labels[brain] = np.where(white[brain], WM, GM)

    progress.step(0.6, "Finding lesions")
    if (given := given_lesions(series, box, None)) is not None:
        labels[fine.spread(given > 0.5) & inside] = LESION
    elif "FLAIR" in scans:
        lesions, notices = find_lesions(fine.take(scans["FLAIR"]), brain, csf)
        labels[lesions] = LESION
        warnings += notices

    progress.step(0.75, "Finding the ventricles")
    central = central_share(found.anatomy, box.grid.resized(fine.spacing_mm))
    labels[central_csf(labels == CSF, central, fine.spacing_mm)] = CENTRAL_CSF
    fractions = {tissue.key: fine.share(labels == tissue.label) for tissue in MEASURE_TISSUES}
    result = summarise(
        box, fine.middle(labels), fractions, lesions_from=series.lesions_from("paper")
    )
    doubts = (NO_T2, *found.warnings) if series.t2 is None else second_opinion(result, found)
    return replace(result, warnings=warnings + doubts, aligned=scans, quality=found.quality)


def _t1_classes(t1: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Rough CSF, GM and WM from the T1 alone, to guide the bias correction."""
    return quantise(np.minimum(t1, np.percentile(t1[inside], WHITE_PERCENTILE)), inside, 3)


def _white_matter(t1: np.ndarray, brain: np.ndarray) -> np.ndarray:
    """The brighter of two classes."""
    return quantise(t1.clip(*np.percentile(t1[brain], T1_RANGE_PERCENTILES)), brain, 2) == 2


def _cavity(series: Series, found: Segmentation) -> tuple[sitk.Image, sitk.Image | None]:
    """The intracranial mask as floats and, when there is no T2 to find it in, the CSF."""
    if series.t2 is not None and series.mask is None:
        return intracranial_mask(series.t2), None
    csf = found.box.placed(found.fractions.arrays["csf"]) if series.t2 is None else None
    return found.box.placed(found.found.mask.astype(np.float32)), csf
