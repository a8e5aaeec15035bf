"""One DICOM file: where its slices lie, and their pixels."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
import SimpleITK as sitk

from QEntropyCommon.reading.itk_files import quiet_itk
from QEntropyCommon.scratch import plain_folder

# Files from before the standard had a preamble start with their first tag.
BARE_STARTS = (b"\x08\x00", b"\x02\x00")
PIXEL_GROUPS = (0x0028, 0x7FE0)
RESCALING = ("RescaleSlope", "RescaleIntercept", "ModalityLUTSequence")


@dataclass(frozen=True)
class Slice:
    """`axes` holds the LPS steps from one column, and from one row, to the next."""

    file: Path
    frame: int
    identity: Hashable
    series_uid: str
    series_number: str
    # What tells the volumes of one series apart: echo, and magnitude or phase.
    contrast: tuple[str, ...]
    description: str
    instance: int
    grey: bool
    size: tuple[int, int]
    axes: np.ndarray
    position: np.ndarray
    slope: float
    intercept: float


def read_header(file: Path) -> Any:
    """The file's data set, without its pixels; None if it is not DICOM."""
    with file.open("rb") as stream:
        head = stream.read(132)
    if head[128:] != b"DICM" and not head.startswith(BARE_STARTS):
        return None
    return pydicom.dcmread(file, stop_before_pixels=True, force=True)


def slices_of(header: Any, file: Path) -> list[Slice]:
    """The file's frames that have a place in the patient; none for reports or screenshots."""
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
        slices.append(
            Slice(
                file=file,
                frame=frame,
                identity=(header.get("SOPInstanceUID") or file, frame, *map(float, position)),
                series_uid=str(header.get("SeriesInstanceUID", "")),
                series_number=str(int(header.get("SeriesNumber") or 0)),
                contrast=(str(echo), *([] if isinstance(kind, str) else kind[2:4])),
                description=_description(header),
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


def _description(header: Any) -> str:
    """Modality and series description, less any word of the patient's name or ID typed into it."""
    text = str(header.get("SeriesDescription") or "")
    keywords = ("PatientName", "PatientID", "OtherPatientIDs", "PatientBirthDate")
    private = re.findall(r"[^\W_]{2,}", " ".join(str(header.get(k) or "") for k in keywords))
    for word in sorted(private, key=len, reverse=True):
        text = re.sub(re.escape(word), "*", text, flags=re.IGNORECASE)
    return "".join(filter(str.isprintable, f"{header.get('Modality', '')} {text}".strip()))


def stored_pixels(file: Path) -> np.ndarray:
    """[frame, row, column] as stored: MONOCHROME1 says how to show values, not what they are."""
    dataset = pydicom.dcmread(file, force=True)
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
        dataset.save_as(copy := str(Path(scratch, "slice.dcm")))
        return sitk.GetArrayFromImage(sitk.ReadImage(copy, imageIO="GDCMImageIO")).reshape(shape)
