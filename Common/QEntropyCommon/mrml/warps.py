"""Resampling for images under a non-linear transform, which no header can describe."""

import itertools

import numpy as np
import SimpleITK as sitk
import slicer
import vtk
from vtk.util import numpy_support

from QEntropyCommon.geometry import apply_matrix, index_to_world, like, place
from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.mrml.transforms import FLIP, mapping
from QEntropyCommon.scans import check_size

# Points along each axis at which the warp is probed for the image's extent in the world.
PROBES_PER_AXIS = 9


def grid_around(local: sitk.Image, parent: Node, name: str) -> sitk.Image:
    """A rectangular world grid that holds the warped image, with about its axes and voxel size."""
    axes = [np.linspace(0, length - 1, PROBES_PER_AXIS) for length in local.GetSize()]
    indices = np.array(list(itertools.product(*axes)))
    to_world = mapping(parent, None)
    probes = apply_matrix(FLIP @ index_to_world(local), indices)
    world = apply_matrix(FLIP, np.array([to_world.TransformPoint(point) for point in probes]))
    fitted = np.linalg.lstsq(indices - indices.mean(axis=0), world, rcond=None)[0].T
    spacing = np.linalg.norm(fitted, axis=0)
    left, _, right = np.linalg.svd(fitted / spacing)
    matrix = np.eye(4)
    matrix[:3, :3] = left @ right * spacing
    spanned = apply_matrix(np.linalg.inv(matrix), world)
    matrix[:3, 3] = matrix[:3, :3] @ spanned.min(axis=0)
    size = (np.round(np.ptp(spanned, axis=0)).astype(int) + 1).tolist()
    check_size(size, f"{name}, once its transform is applied,")
    return place(sitk.Image(size, sitk.sitkUInt8), matrix)


def warped(local: sitk.Image, parent: Node, grid: sitk.Image, *, labels: bool) -> sitk.Image:
    """`local`, which lies under the transform node `parent`, on a `grid` in the world."""
    values = sitk.GetArrayViewFromImage(local)
    source = vtk.vtkImageData()
    source.SetDimensions(local.GetSize())
    source.GetPointData().SetScalars(numpy_support.numpy_to_vtk(values.ravel(), deep=True))
    index_to_index = vtk.vtkGeneralTransform()
    index_to_index.PostMultiply()
    index_to_index.Concatenate(slicer.util.vtkMatrixFromArray(FLIP @ index_to_world(grid)))
    index_to_index.Concatenate(mapping(None, parent))
    to_index = np.linalg.inv(FLIP @ index_to_world(local))
    index_to_index.Concatenate(slicer.util.vtkMatrixFromArray(to_index))
    reslice = vtk.vtkImageReslice()
    reslice.SetInputData(source)
    reslice.SetResliceTransform(index_to_index)
    reslice.SetOutputOrigin(0, 0, 0)
    reslice.SetOutputSpacing(1, 1, 1)
    reslice.SetOutputExtent([end for length in grid.GetSize() for end in (0, length - 1)])
    if labels:
        reslice.SetInterpolationModeToNearestNeighbor()
    else:
        reslice.SetInterpolationModeToCubic()
        # Air is zero in MR and PET, and the lowest value in CT.
        reslice.SetBackgroundLevel(min(float(values.min()), 0.0))
    reslice.Update()
    result = numpy_support.vtk_to_numpy(reslice.GetOutput().GetPointData().GetScalars())
    # Cubic interpolation overshoots at edges, and a negative MR value would pass for signal.
    result = result if labels else result.clip(min(values.min(), 0), values.max())
    return like(result.reshape(grid.GetSize()[::-1]), grid)
