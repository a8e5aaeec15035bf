"""The one rule by which masks and segments become labels, whether from a file or from a node."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import Tissue

# A file's scale factor leaves whole numbers this far off at most.
WHOLE_WITHIN = 0.01
# With more values than this, most of them unlike their neighbour's, the image is a scan.
MANY_LABELS = 32
FRACTIONS = Notice(
    "mask_thresholded", "The mask holds fractions; voxels of one half or more count as inside."
)


def whole_labels(values: np.ndarray, name: str) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """A mask's or label map's values as whole numbers. `name` is for the refusals."""
    values, notices = np.nan_to_num(values, posinf=0, neginf=0), tuple[Notice, ...]()
    labels = np.rint(values) if values.dtype.kind == "f" else values
    if np.abs(values - labels).max() > WHOLE_WITHIN:
        if labels.min() < 0 or labels.max() > 1:
            raise InputError(f"{name} holds fractions, not labels; give a mask or a label map.")
        labels, notices = values >= 0.5, (FRACTIONS,)
    elif _looks_like_a_scan(labels):
        raise InputError(f"{name} looks like a scan, not labels; give a mask or a label map.")
    return _compact(labels), notices


def _compact(labels: np.ndarray) -> np.ndarray:
    return labels.astype(np.uint8 if labels.min() >= 0 and labels.max() <= 255 else np.int32)


def _looks_like_a_scan(labels: np.ndarray) -> bool:
    filled = labels[..., 1:] != 0
    values, neighbours = labels[..., 1:][filled], labels[..., :-1][filled]
    varied = np.count_nonzero(values != neighbours) > 0.75 * len(values)
    return bool(varied) and len(np.unique(values)) > MANY_LABELS


@dataclass(frozen=True)
class Segment:
    key: str
    name: str
    terminology: str
    layer: int
    value: int


def segment_labels(segments: Sequence[Segment], tissues: Sequence[Tissue]) -> list[int | None]:
    """Each segment's label; None for one that is no known tissue.

    Slicer numbers segments in the order they were drawn, so the numbers stand only if they are
    a label map's: several in one layer, and with no tissue among the segments.
    """
    labels = [_label_of(segment, tissues) for segment in segments]
    if len(labels) > 1 and not any(labels) and len({segment.layer for segment in segments}) == 1:
        return [segment.value for segment in segments]
    return labels


def _plain(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.lower()).replace("gray", "grey").removesuffix("s")


def _label_of(segment: Segment, tissues: Sequence[Tissue]) -> int | None:
    name, entry = _plain(segment.name), segment.terminology
    # What the user sees comes first: a renamed segment keeps its old ID and terminology.
    clues: tuple[Callable[[Tissue], bool], ...] = (
        lambda one: name in map(_plain, (one.key, one.name, one.type_code.rpartition("^")[2])),
        lambda one: f"~{one.type_code}~{one.modifier_code}~" in entry,
        lambda one: f"~{one.type_code}~" in entry,
        lambda one: one.key == segment.key,
    )
    fitting: list[Tissue] = []
    for clue in clues:
        fitting = list(filter(clue, fitting or tissues)) or fitting
    labels = {tissue.label for tissue in fitting}
    return labels.pop() if len(labels) == 1 else None


def merged(shape: Sequence[int], parts: Iterable[tuple[int, np.ndarray]]) -> np.ndarray:
    """Labels from (label, mask) pairs. Where they overlap the higher label wins, so that a
    lesion painted over white matter counts once, as lesion, in whichever order they were drawn."""
    labels = np.zeros(shape, np.int32)
    for label, inside in parts:
        np.maximum(labels, label, out=labels, where=inside)
    return _compact(labels)
