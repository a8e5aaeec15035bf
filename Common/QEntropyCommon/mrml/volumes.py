"""Volume nodes as images in world LPS, and images as volume nodes."""

import contextlib
import datetime
from dataclasses import dataclass, replace

import numpy as np
import SimpleITK as sitk
import slicer
import vtk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import index_to_world, place
from QEntropyCommon.mrml.nodes import VOLUME, Node, named, require
from QEntropyCommon.mrml.transforms import FLIP, is_warped, matrix_to_world
from QEntropyCommon.mrml.warps import grid_around, warped
from QEntropyCommon.notices import Notice
from QEntropyCommon.scans import checked_scan


@dataclass(frozen=True)
class Frame:
    """Where results belong: under their scan's transform, so that they move with the scan."""

    parent: Node
    parent_to_world: np.ndarray

    def adopt(self, node: Node, image: sitk.Image) -> vtk.vtkMatrix4x4:
        """Puts `node` under the parent; returns the IJK-to-RAS matrix that `image` has there."""
        present = self.parent is not None and self.parent.GetScene() is not None
        node.SetAndObserveTransformNodeID(self.parent.GetID() if present else None)
        local = np.linalg.solve(self.parent_to_world, FLIP @ index_to_world(image))
        return slicer.util.vtkMatrixFromArray(local)


WORLD = Frame(None, np.eye(4))


@dataclass(frozen=True)
class NodeScan:
    """A copy of a volume node's scan as it lies in the world."""

    image: sitk.Image
    frame: Frame
    warnings: tuple[Notice, ...] = ()


def local_image(node: Node) -> sitk.Image:
    """A copy of a volume node's voxels, in the LPS coordinates under its parent transform."""
    data = node.GetImageData()
    if data is None or data.GetPointData().GetScalars() is None:
        raise InputError(f"{named(node)} is empty; give a volume that holds a scan.")
    if data.GetNumberOfScalarComponents() > 1:
        raise InputError(f"{named(node)} is a colour or vector image; give a grey-level scan.")
    matrix = vtk.vtkMatrix4x4()
    node.GetIJKToRASMatrix(matrix)
    return image_at(slicer.util.arrayFromVolume(node), matrix, data.GetExtent()[::2])


def image_at(
    values: np.ndarray, to_ras: vtk.vtkMatrix4x4, first_index: tuple = (0, 0, 0)
) -> sitk.Image:
    """VTK counts voxels from the start of the extent, and ITK from zero."""
    shift = np.eye(4)
    shift[:3, 3] = first_index
    matrix = FLIP @ slicer.util.arrayFromVTKMatrix(to_ras) @ shift
    return place(sitk.GetImageFromArray(values), matrix)


def move_to_world(local: sitk.Image, node: Node) -> sitk.Image:
    """Folds the linear transforms above `node` into the image's header."""
    to_world = FLIP @ matrix_to_world(node.GetParentTransformNode()) @ FLIP
    if abs(np.linalg.det(to_world)) < np.finfo(np.float32).eps:
        raise InputError(f"The transform above {named(node)} flattens it; correct or remove it.")
    return place(local, to_world @ index_to_world(local))


def read_volume(node: Node, what: str = "a scan") -> NodeScan:
    """The scan in a volume node, with its own voxels unless a non-linear transform is above it."""
    require(node, what, VOLUME)
    local = checked_scan(local_image(node), named(node))
    parent = node.GetParentTransformNode()
    if not is_warped(node):
        return NodeScan(move_to_world(local, node), Frame(parent, matrix_to_world(parent)))
    image = warped(local, parent, grid_around(local, parent, named(node)), labels=False)
    notice = Notice(
        "warp_resampled",
        f"{named(node)} lies under a non-linear transform and was resampled through it, "
        "so the results describe the transformed scan.",
    )
    return NodeScan(image, WORLD, (notice,))


def read_volumes(main: Node, **others: Node) -> tuple[NodeScan, dict[str, sitk.Image | None]]:
    """The main scan with the warnings of all, and the others' images; None stays None."""
    scan, images = read_volume(main), dict.fromkeys(others)
    for name, node in others.items():
        if node is not None:
            other = read_volume(node)
            scan, images[name] = replace(scan, warnings=scan.warnings + other.warnings), other.image
    return scan, images


def study_date(node: Node) -> datetime.date | None:
    """The date that Slicer's DICOM module noted for a volume's study, or else for its series."""
    hierarchy = node.GetScene().GetSubjectHierarchyNode()
    if not (series := hierarchy.GetItemByDataNode(node)):
        return None
    for item, name in ((hierarchy.GetItemParent(series), "Study"), (series, "Series")):
        with contextlib.suppress(ValueError):
            text = hierarchy.GetItemAttribute(item, f"DICOM.{name}Date")
            return datetime.datetime.strptime(text, "%Y%m%d").date()
    return None


def write_volume(image: sitk.Image, node: Node, frame: Frame = WORLD) -> Node:
    """Fills a volume node with `image`, and returns the node."""
    with slicer.util.NodeModify(node):
        node.SetIJKToRASMatrix(frame.adopt(node, image))
        # New image data, because another node may share the old.
        node.SetAndObserveImageData(None)
        slicer.util.updateVolumeFromArray(node, sitk.GetArrayViewFromImage(image))
    node.CreateDefaultDisplayNodes()
    return node
