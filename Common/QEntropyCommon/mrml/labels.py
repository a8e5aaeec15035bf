"""Segmentation and label map nodes as masks and label images on a scan's grid."""

from collections.abc import Sequence

import numpy as np
import SimpleITK as sitk
import vtk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, resampled, same_grid, voxels
from QEntropyCommon.mrml.nodes import SEGMENTATION, VOLUME, Node, named, require
from QEntropyCommon.mrml.segments import TERMINOLOGY_TAG, segment_image
from QEntropyCommon.mrml.transforms import is_warped
from QEntropyCommon.mrml.volumes import local_image, move_to_world
from QEntropyCommon.mrml.warps import warped
from QEntropyCommon.tissues import Tissue


def _on_grid(local: sitk.Image, node: Node, grid: sitk.Image) -> np.ndarray:
    if is_warped(node):
        return voxels(warped(local, node.GetParentTransformNode(), grid, labels=True))
    world = move_to_world(local, node)
    return voxels(resampled(world, grid, interpolator=sitk.sitkNearestNeighbor))


def _segment_on_grid(node: Node, segment_id: str, grid: sitk.Image) -> np.ndarray:
    if (image := segment_image(node, segment_id)) is None:
        return np.zeros(grid.GetSize()[::-1], bool)
    return _on_grid(image, node, grid) > 0


def read_mask(node: Node, grid: sitk.Image, *, may_be_empty: bool = False) -> sitk.Image | None:
    """All the segments, or all the voxels above zero, as 0 and 1 on `grid`; None for None."""
    if node is None:
        return None
    require(node, "a mask", SEGMENTATION, VOLUME)
    if node.IsA(SEGMENTATION):
        inside = np.zeros(grid.GetSize()[::-1], bool)
        for segment_id in node.GetSegmentation().GetSegmentIDs():
            inside |= _segment_on_grid(node, segment_id, grid)
    else:
        inside = _on_grid(local_image(node) > 0, node, grid) > 0
    if not (may_be_empty or inside.any()):
        raise InputError(
            f"The mask {named(node)} is empty or lies outside the scan; give one that covers it."
        )
    return like(inside, grid)


def _tissue_of(node: Node, segment_id: str, tissues: Sequence[Tissue]) -> Tissue:
    segment = node.GetSegmentation().GetSegment(segment_id)
    entry = vtk.reference("")
    segment.GetTag(TERMINOLOGY_TAG, entry)
    name = segment.GetName().strip().lower().replace("gray", "grey")
    # What the user sees comes first: a renamed segment keeps its old ID and terminology.
    by_name = [tissue for tissue in tissues if name in (tissue.key, tissue.name.lower())]
    by_code = [tissue for tissue in tissues if f"~{tissue.type_code}~" in str(entry)]
    by_code = [tissue for tissue in by_code if tissue.modifier_code in str(entry)] or by_code
    by_id = [tissue for tissue in tissues if tissue.key == segment_id]
    by_code = [tissue for tissue in by_code if tissue in by_id] or by_code
    if found := by_name or by_code or by_id:
        return found[0]
    raise InputError(
        f"The segment '{segment.GetName()}' of {named(node)} is not a known tissue; remove it "
        f"or name it one of: {', '.join(dict.fromkeys(tissue.name for tissue in tissues))}."
    )


def read_labels(
    node: Node, grid: sitk.Image, tissues: Sequence[Tissue]
) -> tuple[sitk.Image, set[int]]:
    """The tissues' labels on `grid`, and which of them the node has, even as an empty segment.

    A label map's values are taken as they are. Where segments overlap the higher label wins,
    so that a lesion painted over white matter counts once, as lesion.
    """
    require(node, "a segmentation", SEGMENTATION, VOLUME)
    if not node.IsA(SEGMENTATION):
        values = _on_grid(local_image(node), node, grid)
        return like(values, grid), set(np.unique(values).tolist()) - {0}
    labels, present = np.zeros(grid.GetSize()[::-1], np.uint8), set()
    for segment_id in node.GetSegmentation().GetSegmentIDs():
        label = _tissue_of(node, segment_id, tissues).label
        np.maximum(labels, label, out=labels, where=_segment_on_grid(node, segment_id, grid))
        present.add(label)
    return like(labels, grid), present


def was_drawn_on(mask: Node, scan: Node) -> bool:
    """Whether a segmentation names the scan as its source, or a label map has the scan's grid."""
    if mask.IsA(SEGMENTATION):
        return mask.GetNodeReference(mask.GetReferenceImageGeometryReferenceRole()) is scan
    alike = mask.GetParentTransformNode() is scan.GetParentTransformNode()
    return alike and same_grid(local_image(mask), local_image(scan))
