"""Takes up a visit's segmentations that were edited and saved in place."""

import hashlib
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import SimpleITK as sitk

from MSAtrophyLib.review.automatic import AUTOMATIC_NAME, read_automatic
from MSAtrophyLib.review.correction import Correction
from MSAtrophyLib.review.ledger import Ledger, Scans
from MSAtrophyLib.visit.editing import check_labels, check_structures
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from QEntropyCommon.errors import InputError, named_errors
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading import read_labels, read_segments
from QEntropyCommon.tissues import MEASURE_TISSUES

TISSUES_NAME, REGIONS_NAME = EDITABLE = ("segmentation.seg.nrrd", "regions.seg.nrrd")


def digests_in(folder: Path) -> dict[str, str]:
    present = (name for name in EDITABLE if (folder / name).is_file())
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in present}


def take_up(
    folder: Path, record: Mapping[str, Any], scans: Scans, visit: str, ledger: Ledger
) -> Notice | None:
    """`record` is the finished job's. An edit that is unusable is copied aside, and warned of."""
    digests = digests_in(folder)
    if not digests or digests == record.get("digests"):
        return None
    if digests == (review := ledger.review_of(scans, visit)).taken:
        return None
    try:
        correction = _correction_in(folder)
    except InputError as error:
        (aside := ledger.folder_of(review)).mkdir(parents=True, exist_ok=True)
        for name, digest in digests.items():
            shutil.copyfile(folder / name, aside / f"unreadable_{digest[:12]}_{name}")
        return Notice(
            "correction_unreadable",
            f"An edit was not taken up, and a copy is in {aside.parent.name}/{aside.name}. {error}",
        )
    if correction is not None or review.correction:
        ledger.keep_correction(replace(review, visit=visit, taken=digests), scans, correction)
    return None


def _correction_in(folder: Path) -> Correction | None:
    automatic, regions, volumes_from = _automatic_in(folder)
    edited, structures = automatic, None
    if (path := folder / TISSUES_NAME).is_file():
        edited = read_segments(path, MEASURE_TISSUES)
        with named_errors(path.name):
            check_labels(edited)
    if regions is not None and (path := folder / REGIONS_NAME).is_file():
        structures = regions, read_segments(path, REGION_SEGMENTS)
        with named_errors(path.name):
            check_structures(structures[1])
    return Correction.between(automatic, edited, structures, volumes_from)


def _automatic_in(folder: Path) -> tuple[sitk.Image, sitk.Image | None, str]:
    if (folder / AUTOMATIC_NAME).exists():
        found = read_automatic(folder / AUTOMATIC_NAME)
        return found.labels, found.regions, found.volumes_from
    # A folder from before corrections were kept has never been corrected in these.
    labels, regions = (folder / f"{name}.nii.gz" for name in ("labels", "regions"))
    return read_labels(labels).image, read_labels(regions).image if regions.exists() else None, "T1"
