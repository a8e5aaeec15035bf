"""Proof that a node holds what we put there, and so that overwriting it loses no one's work."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util import numpy_support

from QEntropyCommon.imaging.morphology import bounding_box

FINGERPRINT_ATTRIBUTE = "QEntropy.Fingerprint"
# A saved scene keeps a matrix at least this well.
MATRIX_DECIMALS = 2


def sign(node: Any) -> None:
    node.SetAttribute(FINGERPRINT_ATTRIBUTE, _fingerprint(node))


def may_overwrite(node: Any) -> bool:
    """Whether the node is empty, or just as it was when we signed it."""
    if node.GetAttribute(FINGERPRINT_ATTRIBUTE) is None:
        return next(_contents(node), None) is None
    return bool(node.GetAttribute(FINGERPRINT_ATTRIBUTE) == _fingerprint(node))


def _fingerprint(node: Any) -> str:
    digest = hashlib.sha256()
    for part in _contents(node):
        digest.update(part.data if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()


def _contents(node: Any) -> Iterator[Any]:
    """All that a user can change in the node and would miss, in a form that saving keeps."""
    if node.IsA("vtkMRMLSegmentationNode"):
        yield from _segments(node.GetSegmentation())
    elif node.IsA("vtkMRMLVolumeNode") and (data := node.GetImageData()) is not None:
        node.GetIJKToRASMatrix(matrix := vtk.vtkMatrix4x4())
        yield from _voxels(data, matrix)
    elif node.IsA("vtkMRMLTableNode"):
        for column in range(node.GetNumberOfColumns()):
            cells = (node.GetCellText(row, column) for row in range(node.GetNumberOfRows()))
            yield node.GetColumnName(column), *cells
    elif node.IsA("vtkMRMLTransformNode"):
        linear = node.IsLinear()
        matrix = _rounded(slicer.util.arrayFromTransformMatrix(node) * 100) if linear else None
        if matrix != _rounded(np.eye(4) * 100):
            yield matrix
    elif node.IsA("vtkMRMLPlotChartNode"):
        for series in map(node.GetNthPlotSeriesNode, range(node.GetNumberOfPlotSeriesNodes())):
            yield series and (series.GetName(), series.GetXColumnName(), series.GetYColumnName())


def _segments(segmentation: Any) -> Iterator[Any]:
    for key in segmentation.GetSegmentIDs():
        segment = segmentation.GetSegment(key)
        yield key, segment.GetName(), segmentation.GetLayerIndex(key), segment.GetLabelValue()
    for layer in map(segmentation.GetLayerDataObject, range(segmentation.GetNumberOfLayers())):
        if layer is not None and layer.IsA("vtkOrientedImageData"):
            layer.GetImageToWorldMatrix(matrix := vtk.vtkMatrix4x4())
            yield from _voxels(layer, matrix)
        else:
            yield "surfaces"


def _voxels(data: Any, to_ras: Any) -> Iterator[Any]:
    """Only the box round the non-zero ones, since saving may crop or pad a segmentation."""
    if (scalars := data.GetPointData().GetScalars()) is None or not scalars.GetNumberOfTuples():
        return
    values = numpy_support.vtk_to_numpy(scalars).reshape(*data.GetDimensions()[::-1], -1)
    box = bounding_box(values[..., 0] != 0)
    corner = np.add(data.GetExtent()[::2], [side.start for side in box[::-1]])
    matrix = slicer.util.arrayFromVTKMatrix(to_ras)
    yield values[box].shape, _rounded(matrix[:3, :3] * 100), _rounded(matrix @ [*corner, 1])
    yield np.ascontiguousarray(values[box])


def _rounded(numbers: np.ndarray) -> list[Any]:
    # The shift keeps round numbers away from the points where rounding tips over.
    return list(np.floor(numbers * 10**MATRIX_DECIMALS + 0.437).astype(int).ravel().tolist())
