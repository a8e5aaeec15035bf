"""Builds and inspects nodes through Slicer's own routines, not through the code under test."""

from functools import cache

import numpy as np
import SimpleITK as sitk
import slicer
import vtk

from QEntropyCommon.phantom import Phantom

HEAD = Phantom(lesion_count=10)
COARSE_MM = 2.5


@cache
def coarse(contrast):
    return HEAD.scan(contrast, COARSE_MM)


@cache
def coarse_labels():
    return HEAD.labels(coarse("T1"))


@cache
def coarse_later(loss_percent):
    return HEAD.with_loss(loss_percent).scan("T1", COARSE_MM, seed=loss_percent)


def rigid(degrees=(0, 0, 0), shift=(0, 0, 0)):
    transform = vtk.vtkTransform()
    transform.Translate(shift)
    for angle, axis in zip(degrees, np.eye(3), strict=True):
        transform.RotateWXYZ(angle, *axis)
    return slicer.util.arrayFromVTKMatrix(transform.GetMatrix())


def add_array(values, ijk_to_ras, name="scan", kind="vtkMRMLScalarVolumeNode"):
    return slicer.util.addVolumeFromArray(np.ascontiguousarray(values), ijk_to_ras, name, kind)


def add_image(image, name="scan", moved_by=None):
    """Bytes become a label map. `moved_by` is a RAS matrix that goes into the header."""
    matrix = np.eye(4)
    matrix[:3, :3] = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
    matrix[:3, 3] = image.GetOrigin()
    matrix[:2] *= -1
    values = sitk.GetArrayFromImage(image)
    kind = "vtkMRMLLabelMapVolumeNode" if values.dtype == np.uint8 else "vtkMRMLScalarVolumeNode"
    return add_array(values, matrix if moved_by is None else moved_by @ matrix, name, kind)


def add_linear(matrix, *children):
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    slicer.util.updateTransformMatrixFromArray(node, matrix)
    for child in children:
        child.SetAndObserveTransformNodeID(node.GetID())
    return node


def add_warp(*children, bulge_mm=6.0, shift=(0, 0, 0)):
    """A thin-plate spline that shifts a 200 mm cube and pushes its middle further to the right."""
    source, target = vtk.vtkPoints(), vtk.vtkPoints()
    for corner in np.ndindex(2, 2, 2):
        source.InsertNextPoint(np.multiply(corner, 200) - 100)
        target.InsertNextPoint(np.multiply(corner, 200) - 100 + shift)
    source.InsertNextPoint(0, 0, 0)
    target.InsertNextPoint(np.add(shift, (bulge_mm, 0, 0)))
    spline = vtk.vtkThinPlateSplineTransform()
    spline.SetBasisToR()
    spline.SetSourceLandmarks(target)
    spline.SetTargetLandmarks(source)
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTransformNode")
    node.SetAndObserveTransformFromParent(spline)
    for child in children:
        child.SetAndObserveTransformNodeID(node.GetID())
    return node


def world_of(node, local_point):
    world = [0.0] * 3
    node.TransformPointToWorld(list(local_point[:3]), world)
    return np.array(world)


def world_of_voxel(volume, ijk):
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return world_of(volume, matrix.MultiplyDoublePoint([*ijk, 1]))


def world_centroid(volume):
    values = slicer.util.arrayFromVolume(volume)
    kji = np.average(np.argwhere(values), axis=0, weights=values[values != 0])
    return world_of_voxel(volume, kji[::-1])


def segment_voxels(segmentation, segment_id, volume):
    return slicer.util.arrayFromSegmentBinaryLabelmap(segmentation, segment_id, volume) > 0


def dice(first, second):
    return 2 * np.count_nonzero(first & second) / (first.sum() + second.sum())


def column(table, name):
    return slicer.util.arrayFromTableColumn(table, name).copy()


def read_file(path, node_class, storage_class):
    node = slicer.mrmlScene.AddNewNodeByClass(node_class)
    storage = slicer.mrmlScene.AddNewNodeByClass(storage_class)
    storage.SetFileName(str(path))
    assert storage.ReadData(node)
    return node


def read_volume_file(path):
    return read_file(path, "vtkMRMLScalarVolumeNode", "vtkMRMLVolumeArchetypeStorageNode")


def node_ids():
    """Every node but the singletons, which the application makes as it needs them."""
    return {node.GetID() for node in slicer.mrmlScene.GetNodes() if not node.GetSingletonTag()}


def save_and_reopen(folder):
    path = str(folder / "scene.mrb")
    assert slicer.mrmlScene.WriteToMRB(path)
    slicer.mrmlScene.Clear()
    assert not slicer.util.getNodesByClass("vtkMRMLVolumeNode")
    assert slicer.mrmlScene.ReadFromMRB(path)
