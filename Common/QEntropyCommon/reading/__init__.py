"""The one path by which every command reads a scan or a label map."""

from dataclasses import dataclass
from pathlib import Path

import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import Notice
from QEntropyCommon.scans import checked_scan


@dataclass(frozen=True)
class Scan:
    """An image on an orthogonal LPS grid, and the doubts that reading it raised."""

    image: sitk.Image
    warnings: tuple[Notice, ...] = ()


def _read(path: Path | str) -> sitk.Image:
    try:
        return sitk.ReadImage(str(path))
    except RuntimeError as error:
        raise InputError(f"{path} cannot be read as a scan; give a NIfTI or NRRD file.") from error


def read_scan(path: Path | str, series: str | None = None) -> Scan:
    """A 3D float32 scan."""
    return Scan(checked_scan(_read(path), str(path)))


def read_labels(path: Path | str) -> Scan:
    """A 3D integer label map, which may be empty."""
    return Scan(sitk.Cast(_read(path), sitk.sitkInt32))
