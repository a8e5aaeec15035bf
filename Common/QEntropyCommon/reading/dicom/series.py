"""Sorts a folder's DICOM files into series, and picks the one to read."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from QEntropyCommon.reading.dicom.facts import Facts
from QEntropyCommon.reading.dicom.files import DicomFile
from QEntropyCommon.reading.dicom.slices import Slice, read_header, slices_of
from QEntropyCommon.reading.dicom.unpacking import UnpacksTooFar
from QEntropyCommon.reading.source import Source
from QEntropyCommon.scans import FEWEST_SLICES

# Slices of one stack have the same pixel steps to within the rounding of their headers.
SAME_AXES_MM = 1e-3
# CT, MR and PET, single-frame and enhanced: files of these classes always hold pixels.
IMAGE_CLASSES = tuple(f"1.2.840.10008.5.1.4.1.1.{n}" for n in (2, 2.1, 4, 4.1, 128, 130))


@dataclass
class Survey:
    """The stacks found, and as much of its series UID as each cut-off file still has."""

    stacks: list[list[Slice]] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)
    oversized: int = 0
    """How many files unpack too far."""


def survey(files: Iterable[DicomFile]) -> Survey:
    found, known = Survey(), dict[Hashable, Facts]()
    pieces = [piece for file in files for piece in _slices_in(file, found, known)]
    sizes = Counter(uid for uid, _ in {(piece.series_uid, piece.identity) for piece in pieces})
    by_series: dict[object, list[dict[object, Slice]]] = {}
    for piece in pieces:
        # Some anonymisers give every slice a series UID of its own, or none.
        has_series = piece.series_uid and sizes[piece.series_uid] > 1
        series = piece.series_uid if has_series else piece.facts.acquisition.name
        exam = piece.facts.person, piece.facts.date
        key = (exam, series, piece.series_number, piece.size, piece.grey)
        stacks = by_series.setdefault(key, [])
        for stack in stacks:
            if np.abs(next(iter(stack.values())).axes - piece.axes).max() < SAME_AXES_MM:
                stack.setdefault(piece.identity, piece)  # A second copy of a file adds nothing.
                break
        else:
            stacks.append({piece.identity: piece})
    for stacks in by_series.values():
        for stack in stacks:
            found.stacks += _by_contrast(list(stack.values()))
    found.stacks.sort(key=lambda s: (int(s[0].series_number), s[0].series_uid, s[0].contrast))
    return found


def position_count(stack: list[Slice]) -> int:
    return len({tuple(piece.position.round(2)) for piece in stack})


def _by_contrast(stack: list[Slice]) -> list[list[Slice]]:
    """Splits only a stack whose positions repeat: a CT's image type may change along the way."""
    if position_count(stack) == len(stack):
        return [stack]
    contrasts = {piece.contrast for piece in stack}
    return [[piece for piece in stack if piece.contrast == kind] for kind in contrasts]


def _slices_in(file: DicomFile, found: Survey, known: dict[Hashable, Facts]) -> list[Slice]:
    series_uid = ""
    try:
        if (header := read_header(file)) is None:
            return []
        series_uid = str(header.get("SeriesInstanceUID", ""))
        kind = header.file_meta.get("MediaStorageSOPClassUID", "")
        should_hold_pixels = header.preamble is not None and any(
            image_class == kind or (not series_uid and image_class.startswith(kind))
            for image_class in IMAGE_CLASSES
        )
        if "BitsAllocated" in header or not should_hold_pixels:
            return slices_of(header, file, known)
    except UnpacksTooFar:
        found.oversized += 1
        return []
    except Exception:  # pydicom raises many kinds, and their text may quote the header.
        pass
    found.damaged.append(series_uid)
    return []


def chosen_stack(found: Survey, source: Source) -> list[Slice]:
    """The only volume there is, or the one that `source.series` names."""
    volumes = [stack for stack in found.stacks if stack[0].grey and len(stack) >= FEWEST_SLICES]
    if not volumes:
        if found.oversized:
            raise UnpacksTooFar
        if found.damaged:
            raise source.damaged()
        if not found.stacks:
            raise source.refusal(
                "holds no DICOM slices with a position; give a scan's file or its DICOM folder"
            )
        if not any(stack[0].grey for stack in found.stacks):
            raise source.coloured()
        raise source.refusal(
            "holds a single slice or nearly so; give the folder with all the scan's DICOM files"
        )
    totals, seen = Counter(stack[0].series_number for stack in volumes), Counter[str]()
    by_name = {}
    for stack in volumes:
        seen[number := stack[0].series_number] += 1
        by_name[number if totals[number] == 1 else f"{number}.{seen[number]}"] = stack
    wanted = [
        stack
        for name, stack in by_name.items()
        if source.series in (None, name, stack[0].series_uid, str(stack[0].facts.date))
    ]
    # A phase image is read only when it is asked for, or there is nothing else.
    if len(wanted := [stack for stack in wanted if not stack[0].component] or wanted) == 1:
        return wanted[0]
    in_order = sorted(by_name.items(), key=lambda entry: str(entry[1][0].facts.date or "~"))
    listing = ", ".join(f"{name} ({_described(stack)})" for name, stack in in_order)
    cause = (
        "holds several series"
        if source.series is None or wanted
        else f"has no series {source.series}"
    )
    raise source.refusal(f"{cause}; choose one by its number with the series option: {listing}")


def _described(stack: list[Slice]) -> str:
    facts = stack[0].facts
    parts = (facts.date, f"{facts.modality} {facts.description}".strip(), stack[0].component)
    return ", ".join([*(str(part) for part in parts if part), f"{len(stack)} slices"])
