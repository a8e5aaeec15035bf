"""Segments a T1-weighted scan into CSF, grey matter and white matter."""

from dataclasses import dataclass, replace

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.imaging.boxes import BoxImages
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.system.parallel import side_by_side
from QEntropySegmentationLib.anatomy.axes import find_anatomy
from QEntropySegmentationLib.anatomy.unusual import unusual_in, with_bright_places
from QEntropySegmentationLib.checks import doubts, outline_doubts
from QEntropySegmentationLib.checks.motion import motion
from QEntropySegmentationLib.checks.quality import quality_of
from QEntropySegmentationLib.checks.volumes import implausible
from QEntropySegmentationLib.classified import Head
from QEntropySegmentationLib.default import method as default_method
from QEntropySegmentationLib.default.method import beside_lesions
from QEntropySegmentationLib.head import head_of, is_stripped
from QEntropySegmentationLib.paper import method as paper_method
from QEntropySegmentationLib.prepared import Prepared, prepare
from QEntropySegmentationLib.result import TISSUE_KEYS, Segmentation
from QEntropySegmentationLib.settings import SegmentationSettings

__all__ = [
    "Outline",
    "beside_lesions",
    "implausible",
    "motion",
    "outline",
    "outline_doubts",
    "segment",
]


@dataclass(frozen=True)
class Outline:
    """A head whose anatomy is known, before any tissue is measured."""

    scan: Prepared
    head: Head
    stripped: bool


def outline(
    image: sitk.Image, contrast: str, stripping: str, mask: sitk.Image | None, progress: Progress
) -> Outline:
    """`contrast` is "T1" or "FLAIR", and `stripping` is the setting `stripped`."""
    scan = prepare(checked_scan(image, f"The {contrast}"))
    given = None if mask is None else scan.mask_array(mask)
    anatomy = find_anatomy(scan.values, scan.box.grid, progress, contrast)
    stripped = {"yes": True, "no": False}.get(stripping)
    if stripped is None:
        stripped = is_stripped(scan, anatomy)
    return Outline(scan, head_of(scan, anatomy, given, stripped, contrast), stripped)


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
    outlined = outline(t1, "T1", settings.stripped, mask, progress.part(0, 0.35))
    scan, head, stripped = outlined.scan, outlined.head, outlined.stripped
    method = paper_method if settings.method == "paper" else default_method
    found, moved = side_by_side(
        lambda: method.classify(head, settings, progress.part(0.35, 0.9)),
        lambda: motion(scan, head),
    )

    anatomy = with_bright_places(head.anatomy, found.values, found.levels[2], head.box.grid)
    found = replace(found, head=replace(head, anatomy=anatomy))

    progress.step(0.9, "Measuring volumes")
    sums = found.fractions.sum(axis=(1, 2, 3), dtype=np.float64) * head.box.voxel_ml
    volumes = dict(zip(TISSUE_KEYS, sums.tolist(), strict=True))
    volumes["brain"] = volumes["gm"] + volumes["wm"]
    volumes["intracranial"] = volumes["brain"] + volumes["csf"]
    quality, unusual = quality_of(found), unusual_in(anatomy, head.box)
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
        warnings=doubts(scan, found, volumes, quality, stripped)
        + moved
        + ((unusual.notice,) if unusual else ()),
        unusual=unusual and unusual.mask,
    )
