"""The one path by which every command reads a scan or a label map."""

from collections.abc import Sequence
from pathlib import Path

import SimpleITK as sitk

from QEntropyCommon.reading.companions import files_of
from QEntropyCommon.reading.formats import read_file
from QEntropyCommon.reading.labels import label_map
from QEntropyCommon.reading.placing import orthogonal, size_notices
from QEntropyCommon.reading.source import Scan, Source
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.tissues import Tissue

__all__ = ["Scan", "files_of", "read_labels", "read_scan", "read_segments"]


def read_scan(
    path: Path | str, series: str | int | None = None, *, mean_over_time: bool = False
) -> Scan:
    """A 3D float32 scan on an orthogonal grid, with no text from the file's header.

    `path` is a NIfTI, Analyze, NRRD, MetaImage, MGZ, MINC or multi-frame DICOM file, or a DICOM
    folder or zip; `series` picks one of several series there. A file of several volumes is refused
    unless their `mean_over_time` is asked for. Raises `InputError`.
    """
    chosen = None if series is None else str(series)
    source = Source(Path(path), series=chosen, mean_over_time=mean_over_time)
    stored = read_file(source)
    for key in stored.image.GetMetaDataKeys():
        stored.image.EraseMetaData(key)
    scan = orthogonal(Scan(checked_scan(stored.image, str(path)), stored.warnings), source)
    return Scan(scan.image, scan.warnings + size_notices(scan.image))


def read_labels(path: Path | str) -> Scan:
    """A mask, label map or Slicer .seg.nrrd as 3D whole numbers on its own orthogonal grid.

    It may be empty or thin. Segments named after a tissue get that tissue's label.
    """
    source = Source(Path(path), labels=True)
    return orthogonal(label_map(read_file(source), source), source)


def read_segments(path: Path, tissues: Sequence[Tissue]) -> sitk.Image:
    """A segmentation in which every segment must be one of these tissues, with their labels."""
    source = Source(path, labels=True, tissues=tuple(tissues))
    return orthogonal(label_map(read_file(source), source), source).image
