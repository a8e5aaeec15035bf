"""Turns what a mask, a label map or a Slicer segmentation file holds into whole numbers."""

import itertools
import re

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import index_to_world
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading.placing import placed
from QEntropyCommon.reading.source import Scan, Source
from QEntropyCommon.tissues import GM, LESION, MEASURE_TISSUES, SEGMENT_TISSUES

# A file's scale factor leaves whole numbers this far off at most.
WHOLE_WITHIN = 0.01
# With more values than this, most of them unlike their neighbour's, the image is a scan.
MANY_LABELS = 32
FRACTIONS = Notice(
    "mask_thresholded", "The mask holds fractions; voxels of one half or more count as inside."
)


def _plain(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.lower()).removesuffix("s")


LABEL_BY_NAME = {"graymatter": GM} | {
    _plain(name): tissue.label
    for tissue in (*SEGMENT_TISSUES, *MEASURE_TISSUES)
    for name in (tissue.key, tissue.name, tissue.type_code.rpartition("^")[2])
}


def label_map(stored: Scan, source: Source) -> Scan:
    image, notices = stored.image, stored.warnings
    if image.HasMetaDataKey("Segment0_ID"):
        labels = _merged_segments(image)
    else:
        values = np.nan_to_num(sitk.GetArrayViewFromImage(image), posinf=0, neginf=0)
        labels = np.rint(values) if values.dtype.kind == "f" else values
        if np.abs(values - labels).max() > WHOLE_WITHIN:
            if labels.min() < 0 or labels.max() > 1:
                raise source.refusal("holds fractions, not labels; give a mask or a label map")
            labels, notices = values >= 0.5, (*notices, FRACTIONS)
        elif _looks_like_a_scan(labels):
            raise source.refusal("looks like a scan, not labels; give a mask or a label map")
    smallest_type = np.uint8 if labels.min() >= 0 and labels.max() <= 255 else np.int32
    return Scan(placed(labels.astype(smallest_type), index_to_world(image), source), notices)


def _looks_like_a_scan(labels: np.ndarray) -> bool:
    filled = labels[..., 1:] != 0
    values, neighbours = labels[..., 1:][filled], labels[..., :-1][filled]
    varied = np.count_nonzero(values != neighbours) > 0.75 * len(values)
    return bool(varied) and len(np.unique(values)) > MANY_LABELS


def _merged_segments(image: sitk.Image) -> np.ndarray:
    """One label map from the file's layers; where segments overlap, the later one wins."""
    layers = sitk.GetArrayViewFromImage(image).reshape(*image.GetSize()[::-1], -1)

    def field(index: int, name: str, absent: object = "") -> str:
        key = f"Segment{index}_{name}"
        return image.GetMetaData(key) if image.HasMetaDataKey(key) else str(absent)

    segments = list(itertools.takewhile(lambda index: field(index, "ID"), itertools.count()))
    # Slicer numbers segments in the order they were drawn, so a tissue's name says more.
    named = [LABEL_BY_NAME.get(_plain(field(index, "Name"))) for index in segments]
    unnamed = itertools.count(LESION + 1 if any(named) else 1)
    labels = np.zeros(layers.shape[:3], np.int32)
    for index, label in zip(segments, named, strict=True):
        # Older files have a layer for each segment and no label values.
        layer = int(field(index, "Layer", index))
        value = int(field(index, "LabelValue", 1))
        keeps_value = layers.shape[3] == 1 and not any(named)
        if layer < layers.shape[3]:
            labels[layers[..., layer] == value] = value if keeps_value else label or next(unnamed)
    return labels
