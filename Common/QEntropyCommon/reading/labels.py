"""Turns what a mask, a label map or a Slicer segmentation file holds into whole numbers."""

import itertools

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import index_to_world, view
from QEntropyCommon.labels import Segment, merged, segment_labels, whole_labels
from QEntropyCommon.reading.placing import placed
from QEntropyCommon.reading.source import Scan, Source
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES, SEGMENT_TISSUES


def label_map(stored: Scan, source: Source) -> Scan:
    image, notices = stored.image, stored.warnings
    if image.HasMetaDataKey("Segment0_ID"):
        labels = _merged_segments(image, source)
    else:
        labels, doubts = whole_labels(view(image), str(source.path))
        notices += doubts
    return Scan(placed(labels, index_to_world(image), source), notices)


def _merged_segments(image: sitk.Image, source: Source) -> np.ndarray:
    """Segments that are no known tissue take the numbers after the tissues'."""
    layers = view(image).reshape(*image.GetSize()[::-1], -1)

    def field(index: int, name: str, absent: object = "") -> str:
        key = f"Segment{index}_{name}"
        return image.GetMetaData(key) if image.HasMetaDataKey(key) else str(absent)

    # Older files have a layer for each segment and no label values.
    segments = [
        Segment(
            field(n, "ID"),
            field(n, "Name"),
            field(n, "Tags"),
            layer=int(field(n, "Layer", n)),
            value=int(field(n, "LabelValue", 1)),
        )
        for n in itertools.takewhile(lambda index: field(index, "ID"), itertools.count())
    ]
    labels = segment_labels(segments, source.tissues or (*SEGMENT_TISSUES, *MEASURE_TISSUES))
    if source.tissues and None in labels:
        raise InputError(
            f"The segment '{segments[labels.index(None)].name}' of {source.path.name} is not a "
            "known tissue; remove it, or name it as the others are named."
        )
    if labels == [None] and layers.shape[3] == 1:
        labels = [segments[0].value]
    spare = itertools.count(LESION + 1 if any(labels) else 1)
    parts = (
        (label or next(spare), layers[..., segment.layer] == segment.value)
        for segment, label in zip(segments, labels, strict=True)
        if segment.layer < layers.shape[3]
    )
    return merged(layers.shape[:3], parts)
