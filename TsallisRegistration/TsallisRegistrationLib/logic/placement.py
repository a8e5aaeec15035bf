"""Between a registration, which works in the world, and the transform hierarchy.

Applying a transform node replaces the parent of a *carrier*: the moving volume itself or, if it
lies under non-linear transforms, the topmost of those. The node must therefore hold both the
registration and the linear transforms that it replaces.
"""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk
import slicer

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import matrix_of, transform_of
from QEntropyCommon.mrml.nodes import Node, named, require
from QEntropyCommon.mrml.transforms import FLIP, ancestors, matrix_to_world


@dataclass(frozen=True)
class Placement:
    """`carriers` are the moving volume's carrier, then its mask's if that must move too."""

    carriers: tuple[Node, ...]
    replaced: np.ndarray

    def start_from(self, initial: Node) -> sitk.Transform | None:
        """The science's guess (LPS, fixed to moving) that equals applying `initial`."""
        if initial is None:
            return None
        require(initial, "the initial transform", "vtkMRMLTransformNode")
        if not initial.IsTransformToWorldLinear():
            raise InputError(f"{named(initial)} is not linear; give a rigid initial transform.")
        guess = self.replaced @ np.linalg.pinv(matrix_to_world(initial))
        return transform_of(FLIP @ guess @ FLIP)

    def write(self, found: sitk.Transform, node: Node) -> None:
        node.SetAndObserveTransformNodeID(None)
        moving_to_fixed = np.linalg.inv(FLIP @ matrix_of(found) @ FLIP)
        slicer.util.updateTransformMatrixFromArray(node, moving_to_fixed @ self.replaced)

    def apply(self, node: Node) -> None:
        for carrier in self.carriers:
            carrier.SetAndObserveTransformNodeID(node.GetID())


def _carrier(node: Node) -> Node:
    return [node, *(above for above in ancestors(node) if not above.IsLinear())][-1]


def placement_of(moving: Node, moving_mask: Node) -> Placement:
    """A mask that lies under the same transform as its volume moves with it."""
    carriers = [_carrier(moving)]
    parent = carriers[0].GetParentTransformNode()
    if moving_mask is not None and _carrier(moving_mask).GetParentTransformNode() is parent:
        carriers.append(_carrier(moving_mask))
    return Placement(tuple(carriers), matrix_to_world(parent))


def check_fixed_stays(fixed: Node, movers: tuple[Node, ...]) -> None:
    """Refuses to change a transform node that the fixed volume lies under."""
    for node in ancestors(fixed):
        if node in movers:
            raise InputError(
                f"The fixed volume {named(fixed)} lies under {named(node)}, which the result "
                "would move; choose another output transform, or harden that one first."
            )
