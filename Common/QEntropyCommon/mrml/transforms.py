"""Parent transforms. MRML is RAS and ITK is LPS; the matrices here are 4 × 4 arrays."""

import numpy as np
import slicer
import vtk

from QEntropyCommon.mrml.nodes import Node

# Turns RAS into LPS, and back.
FLIP = np.diag([-1.0, -1.0, 1.0, 1.0])


def ancestors(node: Node) -> list[Node]:
    """The transform nodes above `node`, nearest first."""
    parent = node.GetParentTransformNode()
    return [] if parent is None else [parent, *ancestors(parent)]


def is_warped(node: Node) -> bool:
    """Whether a non-linear transform lies between the node and the world."""
    parent = node.GetParentTransformNode()
    return parent is not None and not parent.IsTransformToWorldLinear()


def matrix_to_world(transform: Node) -> np.ndarray:
    """The RAS matrix of a linear transform node with all its parents; the identity for None."""
    if transform is None:
        return np.eye(4)
    return slicer.util.arrayFromTransformMatrix(transform, toWorld=True)


def mapping(source: Node, target: Node) -> vtk.vtkGeneralTransform:
    """From the coordinates under one transform node to those under another; None is the world."""
    general = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(source, target, general)
    return general
