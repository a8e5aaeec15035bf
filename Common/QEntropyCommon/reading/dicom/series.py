"""Sorts a folder's DICOM files into series, and picks the one to read."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from QEntropyCommon.reading.dicom.slices import Slice, read_header, slices_of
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


def survey(path: Path) -> Survey:
    found = Survey()
    by_series: dict[object, list[dict[object, Slice]]] = {}
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        for piece in _slices_in(file, found) if file.is_file() else []:
            key = (piece.series_uid, piece.series_number, piece.size, piece.grey)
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


def _by_contrast(stack: list[Slice]) -> list[list[Slice]]:
    """Splits only a stack whose positions repeat: a CT's image type may change along the way."""
    if len({tuple(piece.position.round(2)) for piece in stack}) == len(stack):
        return [stack]
    contrasts = {piece.contrast for piece in stack}
    return [[piece for piece in stack if piece.contrast == kind] for kind in contrasts]


def _slices_in(file: Path, found: Survey) -> list[Slice]:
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
            return slices_of(header, file)
    except Exception:  # pydicom raises many kinds, and their text may quote the header.
        pass
    found.damaged.append(series_uid)
    return []


def chosen_stack(found: Survey, source: Source) -> list[Slice]:
    """The only volume there is, or the one that `source.series` names."""
    volumes = [stack for stack in found.stacks if stack[0].grey and len(stack) >= FEWEST_SLICES]
    if not volumes:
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
        if source.series in (None, name, stack[0].series_uid)
    ]
    if len(wanted) == 1:
        return wanted[0]
    listing = ", ".join(
        f"{name} ({stack[0].description}, {len(stack)} slices)" for name, stack in by_name.items()
    )
    cause = "holds several series" if source.series is None else f"has no series {source.series}"
    raise source.refusal(f"{cause}; choose one by its number with the series option: {listing}")
