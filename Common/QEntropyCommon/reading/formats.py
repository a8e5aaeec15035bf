"""Tells a file's format from its first bytes, since names mislead, and calls its reader."""

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.reading import itk_files, mgh, minc
from QEntropyCommon.reading.dicom import lists
from QEntropyCommon.reading.dicom.unpacking import ZIP_MAGIC, is_archive
from QEntropyCommon.reading.nifti import volume as nifti
from QEntropyCommon.reading.source import Scan, Source

# Enough for the longest fixed header, NIfTI-2's.
HEAD_BYTES = 540
PAR_MAGIC = b"# === DATA DESCRIPTION FILE"
PAR_REC = "is in Philips' PAR/REC format, which is not read; convert it to NIfTI with dcm2niix"


def read_file(source: Source) -> Scan:
    """The image as the file holds it: any pixel type, and perhaps sheared."""
    try:
        # NaN in a header ends in a refusal, so numpy need not warn of it on the way.
        with np.errstate(all="ignore"):
            return _read(source)
    except FileNotFoundError as error:
        raise source.refusal("does not exist; check the path") from error
    except OSError as error:
        raise source.refusal(
            f"cannot be read ({error.strerror}); check the path and its permissions"
        ) from error


def _read(source: Source) -> Scan:
    if source.path.is_dir():
        try:
            return _read_dicom(source)
        except InputError:
            if {".par", ".rec"} <= {path.suffix.lower() for path in source.path.iterdir()}:
                raise source.refusal(PAR_REC) from None
            raise
    if source.path.stat().st_size == 0:
        raise source.refusal("is empty; copy or export it again")
    with source.stream(nifti.header_file(source)) as stream:
        head = stream.read(HEAD_BYTES)
    many = head.startswith((ZIP_MAGIC, lists.MAGIC)) or is_archive(source.path.name)
    if many or head[128:132] == b"DICM":
        return _read_dicom(source)
    if head.startswith(PAR_MAGIC) or source.path.suffix.lower() in (".par", ".rec"):
        raise source.refusal(PAR_REC)
    if source.series is not None:
        raise source.refusal("is not DICOM, so it has no series to choose; leave the series out")
    if nifti.recognises(head):
        return nifti.read(source, head)
    if head.startswith(b"NRRD"):
        return itk_files.read_nrrd(source)
    if b"NDims" in head or head.startswith(b"ObjectType"):
        return itk_files.read(source, "MetaImageIO", ".mha")
    if head.startswith(minc.MINC1_MAGIC):
        return minc.read_version_1(source)
    if head.startswith(minc.MINC2_MAGIC):
        return minc.read_version_2(source)
    if head.startswith(mgh.MAGIC):
        return mgh.read(source)
    raise source.refusal(
        "is not a scan in a known format; give NIfTI, NRRD, MetaImage, Analyze, MGZ, MINC "
        "or a DICOM folder"
    )


def _read_dicom(source: Source) -> Scan:
    # Importing pydicom would add a few tenths of a second to every command.
    from QEntropyCommon.reading.dicom import volume as dicom

    return dicom.read(source)
