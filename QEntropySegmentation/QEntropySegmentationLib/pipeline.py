"""Segments a T1-weighted scan into CSF, grey matter and white matter."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import voxel_volume_ml
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.scans import checked_scan
from QEntropySegmentationLib import default_method, paper_method
from QEntropySegmentationLib.checks import doubts
from QEntropySegmentationLib.classified import Classified
from QEntropySegmentationLib.extraction import working_part
from QEntropySegmentationLib.head import Survey, survey
from QEntropySegmentationLib.morphology import dilated, filled
from QEntropySegmentationLib.prepared import Prepared, prepare
from QEntropySegmentationLib.result import TISSUE_KEYS, Segmentation
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.volume import regrid_mask

# A stripped scan's non-zero voxels are its mask if this share of them lies in the brain.
CLEAN_BACKGROUND_SHARE = 0.8


def segment(
    t1: sitk.Image,
    settings: SegmentationSettings = SegmentationSettings(),
    *,
    mask: sitk.Image | None = None,
    progress: Progress = SILENT,
) -> Segmentation:
    """Labels, tissue fractions and volumes on the grid of `t1`.

    The non-zero voxels of `mask`, on any grid, replace the search for the cranium.
    Raises `InputError` for a scan or a mask that cannot be used.
    """
    progress.step(0, "Finding the head")
    scan = prepare(checked_scan(t1, "The T1"))
    region, stripped = _region(scan, mask, settings)
    method = paper_method if settings.method == "paper" else default_method
    found = method.classify(working_part(scan, region), settings, progress.part(0.15, 0.9))
    progress.step(0.9, "Measuring volumes")
    result = _result(scan, found, stripped)
    return replace(result, warnings=doubts(result, scan, found, own_mask=mask is not None))


def _region(
    scan: Prepared, mask: sitk.Image | None, settings: SegmentationSettings
) -> tuple[np.ndarray | Survey, bool]:
    """The mask to classify or the survey to find it from, and whether the scan is stripped."""
    given = None if mask is None else scan.mask_array(mask)
    if given is not None and settings.stripped != "auto":
        return given, settings.stripped == "yes"
    seen = survey(scan.values, scan.grid)
    stripped = not seen.has_skull if settings.stripped == "auto" else settings.stripped == "yes"
    if given is not None:
        return given, stripped
    if not stripped:
        return seen, False
    near = regrid_mask(dilated(seen.head, 3), seen.grid, scan.grid)
    if near[scan.signal].mean() > CLEAN_BACKGROUND_SHARE:
        return filled(scan.signal & near), True
    return regrid_mask(seen.head, seen.grid, scan.grid), True


def _result(scan: Prepared, found: Classified, stripped: bool) -> Segmentation:
    fractions = found.fractions * found.mask
    sums = fractions.sum(axis=(1, 2, 3), dtype=np.float64) * voxel_volume_ml(scan.original)
    volumes = dict(zip(TISSUE_KEYS, sums.tolist(), strict=True))
    volumes["brain"] = volumes["gm"] + volumes["wm"]
    volumes["intracranial"] = volumes["brain"] + volumes["csf"]
    arrays = (*fractions, found.labels, found.mask, found.values * found.mask)
    *shares, labels, mask, classified = (scan.image(array, found.part.box) for array in arrays)
    return Segmentation(
        labels=labels,
        mask=mask,
        corrected=scan.corrected(found.gain, found.part.grid),
        classified=classified,
        fractions=dict(zip(TISSUE_KEYS, shares, strict=True)),
        volumes_ml=volumes,
        stripped=stripped,
        tissue_means=dict(zip(TISSUE_KEYS, found.levels.tolist(), strict=True)),
        noise=found.part.noise,
        histogram=found.histogram,
        entropy_thresholds=found.entropy_thresholds,
        thresholds=found.thresholds,
    )
