"""Segments a T1-weighted scan into CSF, grey matter and white matter."""

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.imaging.boxes import BoxImages
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.scans import checked_scan
from QEntropySegmentationLib.anatomy.axes import find_anatomy
from QEntropySegmentationLib.checks import doubts
from QEntropySegmentationLib.checks.quality import quality_of
from QEntropySegmentationLib.checks.volumes import implausible
from QEntropySegmentationLib.default import method as default_method
from QEntropySegmentationLib.head import head_of, is_stripped
from QEntropySegmentationLib.paper import method as paper_method
from QEntropySegmentationLib.prepared import prepare
from QEntropySegmentationLib.result import TISSUE_KEYS, Segmentation
from QEntropySegmentationLib.settings import SegmentationSettings

__all__ = ["implausible", "segment"]


def segment(
    t1: sitk.Image,
    settings: SegmentationSettings = SegmentationSettings(),
    *,
    mask: sitk.Image | None = None,
    progress: Progress = SILENT,
) -> Segmentation:
    """Labels, tissue fractions and volumes on the grid of `t1`.

    The non-zero voxels of `mask`, on any grid, replace the automatic cranial cavity.
    Raises `InputError` for a scan or a mask that cannot be used.
    """
    progress.step(0, "Finding the anatomy")
    scan = prepare(checked_scan(t1, "The T1"))
    given = None if mask is None else scan.mask_array(mask)
    anatomy = find_anatomy(scan.values, scan.box.grid, progress.part(0, 0.35))
    stripped = {"yes": True, "no": False}.get(settings.stripped)
    if stripped is None:
        stripped = is_stripped(scan, anatomy)
    head = head_of(scan, anatomy, given, stripped)
    method = paper_method if settings.method == "paper" else default_method
    found = method.classify(head, settings, progress.part(0.35, 0.9))

    progress.step(0.9, "Measuring volumes")
    sums = found.fractions.sum(axis=(1, 2, 3), dtype=np.float64) * head.box.voxel_ml
    volumes = dict(zip(TISSUE_KEYS, sums.tolist(), strict=True))
    volumes["brain"] = volumes["gm"] + volumes["wm"]
    volumes["intracranial"] = volumes["brain"] + volumes["csf"]
    quality = quality_of(found)
    return Segmentation(
        labels=head.box.put(found.labels),
        fractions=BoxImages(head.box, dict(zip(TISSUE_KEYS, found.fractions, strict=True))),
        volumes_ml=volumes,
        stripped=stripped,
        tissue_means=dict(zip(TISSUE_KEYS, found.levels.tolist(), strict=True)),
        noise=head.noise,
        histogram=found.histogram,
        entropy_thresholds=found.entropy_thresholds,
        thresholds=found.thresholds,
        quality=quality,
        scan=scan,
        found=found,
        warnings=doubts(scan, found, volumes, quality, stripped),
    )
