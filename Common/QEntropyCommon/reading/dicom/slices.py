"""One DICOM file: where its slices lie, and their pixels."""

import contextlib
import io
import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pydicom
import SimpleITK as sitk

from QEntropyCommon.reading.dicom.facts import Facts, facts_of
from QEntropyCommon.reading.dicom.files import DicomFile
from QEntropyCommon.reading.dicom.unpacking import PIECE_BYTES, UnpacksTooFar, allowance
from QEntropyCommon.reading.itk_files import quiet_itk
from QEntropyCommon.system.scratch import plain_folder

# Files from before the standard had a preamble start with their first tag.
BARE_STARTS = (b"\x08\x00", b"\x02\x00")
DEFLATED = b"1.2.840.10008.1.2.1.99"
PIXEL_GROUPS = (0x0028, 0x7FE0)
RESCALING = ("RescaleSlope", "RescaleIntercept", "ModalityLUTSequence")
# Some anonymisers give one UID to many series, and these still tell them apart.
SERIES_MARKS = ("PatientID", "StudyDate", "SeriesNumber")
# As the enhanced attribute and the makers' image types spell them.
COMPONENTS = {
    "phase": {"PHASE", "P", "PHASE MAP"},
    "real": {"REAL", "R"},
    "imaginary": {"IMAGINARY", "I"},
}


@dataclass(frozen=True, slots=True)
class Slice:
    """`axes` holds the LPS steps from one column, and from one row, to the next."""

    file: DicomFile
    frame: int
    identity: Hashable
    series_uid: str
    series_number: str
    # What tells the volumes of one series apart: echo, and magnitude or phase.
    contrast: tuple[str, ...]
    component: str
    """Empty for a magnitude image; else one of `COMPONENTS`."""
    facts: Facts
    duration_ms: float
    instance: int
    grey: bool
    size: tuple[int, int]
    axes: np.ndarray
    position: np.ndarray
    slope: float
    intercept: float


def read_header(file: DicomFile) -> Any:
    """The file's data set, without its pixels; None if it is not DICOM."""
    with file.open() as stream:
        head = stream.read(1024)
        if head[128:132] != b"DICM" and not head.startswith(BARE_STARTS):
            return None
        if DEFLATED in head:
            _check_deflated(stream, 144 + int.from_bytes(head[140:144], "little"), file.size)
        stream.seek(0)
        return pydicom.dcmread(stream, stop_before_pixels=True, force=True)


def _check_deflated(stream: Any, start: int, packed_bytes: int) -> None:
    """pydicom would inflate all of it at once."""
    stream.seek(start)
    inflater, left = zlib.decompressobj(-zlib.MAX_WBITS), allowance(packed_bytes)
    with contextlib.suppress(zlib.error):
        while piece := stream.read(PIECE_BYTES):
            if (left := left - len(inflater.decompress(piece))) < 0:
                raise UnpacksTooFar


def slices_of(header: Any, file: DicomFile, known: dict[Hashable, Facts]) -> list[Slice]:
    """The file's frames that have a place in the patient; none for reports or screenshots.

    `known` keeps the facts of the series that were seen before.
    """
    slices = []
    frames = header.get("PerFrameFunctionalGroupsSequence") or [pydicom.Dataset()]
    if "BitsAllocated" not in header or len(frames) != int(header.get("NumberOfFrames") or 1):
        return []
    for frame, own in enumerate(frames):
        groups = [own, *header.get("SharedFunctionalGroupsSequence", [])]

        def value(sequence: str, keyword: str, groups: list[Any] = groups) -> Any:
            holders = [*(item for group in groups for item in group.get(sequence, [])), header]
            return next((held.get(keyword) for held in holders if keyword in held), None)

        position = value("PlanePositionSequence", "ImagePositionPatient")
        cosines = value("PlaneOrientationSequence", "ImageOrientationPatient")
        spacing = value("PixelMeasuresSequence", "PixelSpacing")
        if not (position and cosines and spacing):
            return []
        kind = value("MRImageFrameTypeSequence", "FrameType") or header.get("ImageType") or []
        echo = value("MREchoSequence", "EffectiveEchoTime") or header.get("EchoNumbers") or ""
        kind = [] if isinstance(kind, str) else list(kind)
        component = _component(value("MRImageFrameTypeSequence", "ComplexImageComponent"), kind)
        series_uid, contrast = str(header.get("SeriesInstanceUID", "")), (str(echo), *kind[2:4])
        key = (series_uid or file, contrast, *(str(header.get(name)) for name in SERIES_MARKS))
        if key not in known:
            known[key] = facts_of(header, groups)
        slices.append(
            Slice(
                file=file,
                frame=frame,
                identity=(header.get("SOPInstanceUID") or file, frame, *map(float, position)),
                series_uid=series_uid,
                series_number=str(int(header.get("SeriesNumber") or 0)),
                contrast=(*contrast, component),
                component=component,
                facts=known[key],
                duration_ms=float(
                    value("FrameContentSequence", "FrameAcquisitionDuration")
                    or header.get("ActualFrameDuration")
                    or 1
                ),
                instance=frame if len(frames) > 1 else int(header.get("InstanceNumber") or 0),
                grey=str(header.PhotometricInterpretation).startswith("MONOCHROME"),
                size=(int(header.Columns), int(header.Rows)),
                axes=np.array(cosines, float).reshape(2, 3) * np.array(spacing, float)[::-1, None],
                position=np.array(position, float).reshape(3),
                slope=float(value("PixelValueTransformationSequence", "RescaleSlope") or 1),
                intercept=float(value("PixelValueTransformationSequence", "RescaleIntercept") or 0),
            )
        )
    return slices


def _component(stated: str | None, kind: Sequence[str]) -> str:
    words = [stated or "", *kind[2:]]
    return next((name for name, marks in COMPONENTS.items() if set(words) & marks), "")


def stored_pixels(file: DicomFile) -> np.ndarray:
    """[frame, row, column] as stored: MONOCHROME1 says how to show values, not what they are."""
    with file.open() as stream:
        dataset = pydicom.dcmread(io.BytesIO(stream.read()), force=True)
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    shape = (-1, dataset.Rows, dataset.Columns)
    if not dataset.file_meta.TransferSyntaxUID.is_compressed:
        return dataset.pixel_array.reshape(shape)
    # ITK has the decoders that pydicom lacks. It gets nothing to rescale, invert or identify.
    for element in list(dataset):
        needed = element.tag.group in PIXEL_GROUPS or element.keyword.startswith("SOP")
        if not needed or element.keyword in RESCALING:
            del dataset[element.tag]
    dataset.PhotometricInterpretation = "MONOCHROME2"
    with plain_folder() as scratch, quiet_itk():
        dataset.save_as(copy := str(scratch / "slice.dcm"))
        return sitk.GetArrayFromImage(sitk.ReadImage(copy, imageIO="GDCMImageIO")).reshape(shape)
