"""Label images as segmentation nodes, and what such a node remembers."""

from collections.abc import Sequence

import numpy as np
import SimpleITK as sitk
import slicer
import vtk
from vtk.util import numpy_support

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import index_to_world, view, voxels
from QEntropyCommon.imaging.morphology import bounding_box
from QEntropyCommon.labels import Segment
from QEntropyCommon.mrml.nodes import SEGMENTATION, Node, named, require
from QEntropyCommon.mrml.transforms import FLIP, matrix_to_world
from QEntropyCommon.mrml.volumes import Frame, image_at
from QEntropyCommon.tissues import Tissue

TERMINOLOGY_TAG = "TerminologyEntry"


def write_segments(
    labels: sitk.Image, tissues: Sequence[Tissue], node: Node, frame: Frame, scan: Node
) -> Node:
    """Replaces the node's segments by one for each tissue; `scan` is the volume they outline."""
    converter = slicer.vtkSegmentationConverter
    shared = slicer.vtkOrientedImageData()
    shared.SetDimensions(labels.GetSize())
    values = voxels(labels).astype(np.uint8).ravel()
    shared.GetPointData().SetScalars(numpy_support.numpy_to_vtk(values, deep=True))
    shared.SetImageToWorldMatrix(frame.adopt(node, labels))
    node.CreateDefaultDisplayNodes()
    with slicer.util.NodeModify(node):
        segmentation = node.GetSegmentation()
        segmentation.RemoveAllSegments()
        node.SetSourceRepresentationToBinaryLabelmap()
        segmentation.SetConversionParameter(
            converter.GetReferenceImageGeometryParameterName(),
            converter.SerializeImageGeometry(shared),
        )
        node.SetNodeReferenceID(node.GetReferenceImageGeometryReferenceRole(), scan.GetID())
        for tissue in tissues:
            segment = slicer.vtkSegment()
            segment.SetName(tissue.name)
            segment.SetColor(tissue.colour)
            segment.SetLabelValue(tissue.label)
            segment.SetTag(TERMINOLOGY_TAG, tissue.terminology)
            segment.AddRepresentation(converter.GetBinaryLabelmapRepresentationName(), shared)
            segmentation.AddSegment(segment, tissue.key)
    return node


def paint_segment(node: Node, segment_id: str, mask: sitk.Image) -> None:
    """Adds the voxels of `mask`, which lies in the world, and takes them from the others."""
    near, patch = bounding_box(view(mask) > 0), slicer.vtkOrientedImageData()
    extent = [end for side in near[::-1] for end in (side.start, side.stop - 1)]
    patch.SetExtent(extent)
    patch.GetPointData().SetScalars(numpy_support.numpy_to_vtk(view(mask)[near].ravel(), deep=True))
    local = np.linalg.solve(
        matrix_to_world(node.GetParentTransformNode()), FLIP @ index_to_world(mask)
    )
    patch.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(local))
    logic, others = slicer.vtkSlicerSegmentationsModuleLogic, node.GetSegmentation().GetSegmentIDs()
    logic.SetBinaryLabelmapToSegment(
        patch, node, segment_id, logic.MODE_MERGE_MASK, extent, False, others
    )


def layer_image(node: Node, segment_id: str) -> sitk.Image | None:
    """The label map that holds a segment, under the node's transform; None if it is empty."""
    name = slicer.vtkSegmentationConverter.GetBinaryLabelmapRepresentationName()
    if not node.GetSegmentation().ContainsRepresentation(name):
        raise InputError(
            f"{named(node)} holds only surfaces; create its binary labelmap in the "
            "Segmentations module."
        )
    data = node.GetBinaryLabelmapInternalRepresentation(segment_id)
    if data is None or data.IsEmpty():
        return None
    matrix = vtk.vtkMatrix4x4()
    data.GetImageToWorldMatrix(matrix)
    values = numpy_support.vtk_to_numpy(data.GetPointData().GetScalars())
    return image_at(values.reshape(data.GetDimensions()[::-1]), matrix, data.GetExtent()[::2])


def segments_of(node: Node) -> list[Segment]:
    segmentation, found = node.GetSegmentation(), []
    for key in segmentation.GetSegmentIDs():
        segment, entry = segmentation.GetSegment(key), vtk.reference("")
        segment.GetTag(TERMINOLOGY_TAG, entry)
        layer, value = segmentation.GetLayerIndex(key), segment.GetLabelValue()
        found.append(Segment(key, segment.GetName(), str(entry), layer, value))
    return found


def own_grid(node: Node) -> sitk.Image | None:
    """The grid that a segmentation is drawn on, under its transform. Hardening moves it too."""
    converter, matrix, extent = slicer.vtkSegmentationConverter, vtk.vtkMatrix4x4(), [0] * 6
    parameter = converter.GetReferenceImageGeometryParameterName()
    text = node.GetSegmentation().GetConversionParameter(parameter)
    if not (text and converter.DeserializeImageGeometry(text, matrix, extent)):
        return None
    shape = (np.subtract(extent[1::2], extent[::2]) + 1)[::-1]
    return (
        image_at(np.zeros(shape, np.uint8), matrix, tuple(extent[::2])) if min(shape) > 0 else None
    )


def outlined_scan(segmentation: Node, otherwise: Node = None) -> Node:
    """The volume that the segmentation was made on; one read from a file knows of none."""
    require(segmentation, "a segmentation", SEGMENTATION)
    role = segmentation.GetReferenceImageGeometryReferenceRole()
    if (scan := segmentation.GetNodeReference(role) or otherwise) is None:
        raise InputError(f"{named(segmentation)} is tied to no scan; give its T1 as well.")
    return scan
