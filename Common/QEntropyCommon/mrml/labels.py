"""Segmentation and label map nodes as masks and label images on a scan's grid."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, resampled, same_grid, view, voxels
from QEntropyCommon.labels import Segment, merged, segment_labels, whole_labels
from QEntropyCommon.mrml.nodes import SEGMENTATION, VOLUME, Node, named, require
from QEntropyCommon.mrml.segments import layer_image, segments_of
from QEntropyCommon.mrml.transforms import is_warped
from QEntropyCommon.mrml.volumes import local_image, move_to_world
from QEntropyCommon.mrml.warps import warped
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.tissues import GM, LESION, MEASURE_TISSUES, Tissue


def _on_grid(local: sitk.Image, node: Node, grid: sitk.Image) -> np.ndarray:
    if is_warped(node):
        return voxels(warped(local, node.GetParentTransformNode(), grid, labels=True))
    world = move_to_world(local, node)
    return voxels(resampled(world, grid, interpolator=sitk.sitkNearestNeighbor))


def segments_on_grid(
    node: Node, parts: Iterable[tuple[int, Segment]], grid: sitk.Image
) -> np.ndarray:
    """Labels from (label, segment) pairs. Segments that share a layer are resampled together."""

    def masks() -> Iterator[tuple[int, np.ndarray]]:
        ordered = sorted(parts, key=lambda part: part[1].layer)
        for _, (first, *others) in groupby(ordered, key=lambda part: part[1].layer):
            if (layer := layer_image(node, first[1].key)) is not None:
                values = _on_grid(layer, node, grid)
                yield from ((label, values == one.value) for label, one in (first, *others))

    return merged(grid.GetSize()[::-1], masks())


def _map_on_grid(node: Node, grid: sitk.Image) -> tuple[np.ndarray, tuple[Notice, ...]]:
    local = local_image(node)
    labels, notices = whole_labels(view(local), named(node))
    return _on_grid(like(labels, local), node, grid), about(named(node), notices)


def read_mask(node: Node, grid: sitk.Image, notices: list[Notice]) -> sitk.Image | None:
    """All the segments, or a volume's labels, on `grid`; None for None. Adds to `notices`."""
    if node is None:
        return None
    require(node, "a mask", SEGMENTATION, VOLUME)
    if node.IsA(SEGMENTATION):
        inside = segments_on_grid(node, ((1, one) for one in segments_of(node)), grid)
    else:
        inside, doubts = _map_on_grid(node, grid)
        notices += doubts
    if not inside.any():
        raise InputError(
            f"The mask {named(node)} is empty or lies outside the scan; give one that covers it."
        )
    return like(inside, grid)


def read_lesions(node: Node, grid: sitk.Image, notices: list[Notice]) -> sitk.Image | None:
    """Among tissues, the segment of lesions; other segments each keep a label, as in a file."""
    if node is None:
        return None
    require(node, "a mask", SEGMENTATION, VOLUME)
    if not node.IsA(SEGMENTATION):
        return read_labels(node, grid, (), notices)[0]
    segments = segments_of(node)
    labels = segment_labels(segments, MEASURE_TISSUES)
    lesions = [one for one, label in zip(segments, labels, strict=True) if label == LESION]
    if lesions and GM in labels:
        parts = [(1, one) for one in lesions]
    else:
        parts = list(enumerate(segments, LESION + 1))
    return like(segments_on_grid(node, parts, grid), grid)


def read_labels(
    node: Node, grid: sitk.Image, tissues: Sequence[Tissue], notices: list[Notice] | None = None
) -> tuple[sitk.Image, set[int]]:
    """The tissues' labels on `grid`, and which of them the node has, even as an empty segment."""
    require(node, "a segmentation", SEGMENTATION, VOLUME)
    if not node.IsA(SEGMENTATION):
        values, doubts = _map_on_grid(node, grid)
        if notices is not None:
            notices += doubts
        return like(values, grid), set(np.unique(values).tolist()) - {0}
    segments, known = segments_of(node), []
    for segment, label in zip(segments, segment_labels(segments, tissues), strict=True):
        if label is None:
            raise InputError(
                f"The segment '{segment.name}' of {named(node)} is not a known tissue; remove it "
                f"or name it one of: {', '.join(dict.fromkeys(one.name for one in tissues))}."
            )
        known.append((label, segment))
    return like(segments_on_grid(node, known, grid), grid), {label for label, _ in known}


def was_drawn_on(mask: Node, scan: Node) -> bool:
    """Whether a segmentation names the scan as its source, or a label map has the scan's grid."""
    require(mask, "a mask", SEGMENTATION, VOLUME)
    if mask.IsA(SEGMENTATION):
        return mask.GetNodeReference(mask.GetReferenceImageGeometryReferenceRole()) is scan
    alike = mask.GetParentTransformNode() is scan.GetParentTransformNode()
    return alike and same_grid(local_image(mask), local_image(scan))
