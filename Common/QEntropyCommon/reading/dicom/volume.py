"""Builds a volume from a DICOM series, by the position that each slice states."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from QEntropyCommon.errors import is_out_of_memory
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading.dicom.files import DicomFile, files_in, files_under, reading_dicom
from QEntropyCommon.reading.dicom.lists import is_list, read_list
from QEntropyCommon.reading.dicom.series import chosen_stack, position_count, survey
from QEntropyCommon.reading.dicom.slices import Slice, stored_pixels
from QEntropyCommon.reading.dicom.unpacking import DAMAGE, UnpacksTooFar
from QEntropyCommon.reading.placing import placed
from QEntropyCommon.reading.source import Scan, Source, averaged

SAME_POSITION_MM = 0.01
# Some scanners round positions to 0.1 mm, so an even stack may be off by this part of a gap.
EVEN_WITHIN = 0.1
# A slice further than this from the line through the stack was not taken with the others.
ON_LINE_MM = 0.5
# A gap this many times the usual one, where the slice numbers jump too, has lost a slice.
LOST_SLICE_GAP = 1.5


def read(source: Source) -> Scan:
    with reading_dicom():
        try:
            return _read(source)
        except UnpacksTooFar as error:
            raise source.refusal(f"is or holds a file that {error}; export it again") from None


def _files(source: Source) -> Iterable[DicomFile]:
    if source.path.is_dir():
        return files_under(source.path, Counter())
    if is_list(source.path):
        return read_list(source.path)
    with (file := DicomFile(source.path)).open() as stream:
        if stream.read(132)[128:] == b"DICM":
            return [file]
    try:
        members = list(files_in(file, Counter()))
        for member in members[-1:]:
            with member.open():
                pass
    except DAMAGE as error:
        raise source.damaged() from error
    except RuntimeError:
        raise source.refusal("has a password or an unusual compression; unpack it first") from None
    return members


def _read(source: Source) -> Scan:
    found = survey(_files(source))
    stack = chosen_stack(found, source)
    if stack[0].series_uid and stack[0].series_uid in found.damaged:
        raise source.refusal("has a DICOM file that is cut off or damaged; copy the series again")
    normal = np.cross(*stack[0].axes)
    normal /= np.linalg.norm(normal)
    stack.sort(key=lambda piece: piece.position @ normal)
    frames, count = stack, position_count(stack)
    repeats = len(stack) // count if source.mean_over_time and len(stack) % count == 0 else 1
    stack = frames[::repeats]
    source.check_shape([*stack[0].size, len(stack)])
    positions = np.array([piece.position for piece in stack])
    depths_mm = (positions - positions[0]) @ normal
    _check_one_stack(positions, depths_mm, source)

    gaps_mm = np.diff(depths_mm)
    unreadable = sum(stack[0].series_uid.startswith(uid) for uid in found.damaged)
    notices = _missing_slices(stack, gaps_mm, unreadable)
    even_mm = np.linspace(0, depths_mm[-1], len(stack))
    if np.abs(depths_mm - even_mm).max() <= EVEN_WITHIN * even_mm[1]:
        values = _pixels(frames, repeats, source)
    else:
        # The finer gaps set the spacing, but not one odd gap where two slabs meet.
        count = round(depths_mm[-1] / np.quantile(gaps_mm, 0.25)) + 1
        source.check_shape([*stack[0].size, count])
        values = _evenly_spaced(_pixels(frames, repeats, source), depths_mm, count)
        message = (
            f"The slices lie {gaps_mm.min():.3g} to {gaps_mm.max():.3g} mm apart and were "
            f"resampled to even gaps of {depths_mm[-1] / (count - 1):.3g} mm."
        )
        notices.append(Notice("uneven_slices_resampled", message))
    matrix = np.eye(4)
    step = (positions[-1] - positions[0]) / (len(values) - 1)
    matrix[:3] = np.column_stack([*stack[0].axes, step, positions[0]])
    return Scan(placed(values, matrix, source), (*notices, *averaged(repeats)))


def _check_one_stack(positions: np.ndarray, depths_mm: np.ndarray, source: Source) -> None:
    if not np.diff(depths_mm).min() > SAME_POSITION_MM:
        raise source.refusal(
            "holds several volumes in one series (slices share a position); "
            "save the one to use as its own file"
        )
    line = positions[0] + np.outer(depths_mm / depths_mm[-1], positions[-1] - positions[0])
    if np.linalg.norm(positions - line, axis=1).max() > ON_LINE_MM:
        raise source.refusal("has slices that do not line up in one stack; export the scan again")


def _missing_slices(stack: list[Slice], gaps_mm: np.ndarray, unreadable: int) -> list[Notice]:
    numbering = np.abs(np.diff([piece.instance for piece in stack]))
    wide = gaps_mm > LOST_SLICE_GAP * np.median(gaps_mm)
    lost = wide & ((numbering > np.median(numbering)) | (wide.sum() == 1))
    if lost.any():
        cause = f"Slices seem to be missing (a gap of {gaps_mm[lost].max():.3g} mm was filled in)"
    elif unreadable:
        cause = f"{unreadable} of the DICOM files cannot be read and may be slices of this scan"
    else:
        return []
    return [Notice("missing_slices", f"{cause}; copy the series again.")]


def _pixels(stack: list[Slice], repeats: int, source: Source) -> np.ndarray:
    """Each run of `repeats` slices is averaged, weighted by how long each was counted for."""
    stored = sum(file.size for file in {piece.file for piece in stack})
    source.check_room(len(stack) * math.prod(stack[0].size), stored, compressed=True)
    values = np.zeros((len(stack) // repeats, *stack[0].size[::-1]), np.float32)
    weights = np.reshape([piece.duration_ms for piece in stack], (-1, repeats))
    weights = (weights / weights.sum(axis=1, keepdims=True)).ravel()
    opened = None
    for index, piece in sorted(enumerate(stack), key=lambda entry: entry[1].file):
        try:
            if piece.file != opened:
                opened, frames = piece.file, stored_pixels(piece.file)
            real = frames[piece.frame] * piece.slope + piece.intercept
            values[index // repeats] += weights[index] * real
        except Exception as error:  # Decoders raise many kinds, and may quote the header.
            if is_out_of_memory(error) or isinstance(error, UnpacksTooFar):
                raise
            raise source.refusal(
                "has a DICOM file that is cut off, damaged or compressed in an unknown way; "
                "copy the series again, or export it uncompressed"
            ) from None
    return values


def _evenly_spaced(values: np.ndarray, depths_mm: np.ndarray, count: int) -> np.ndarray:
    """Linear interpolation between the slices on either side of each new one."""
    places = np.interp(np.linspace(0, depths_mm[-1], count), depths_mm, np.arange(len(values)))
    even = np.empty((count, *values.shape[1:]), np.float32)
    for index, place in enumerate(places):
        below = min(int(place), len(values) - 2)
        even[index] = values[below] + (place - below) * (values[below + 1] - values[below])
    return even
