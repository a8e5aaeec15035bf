"""Checking the nodes that a logic is given, and making the ones it is not."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from QEntropyCommon.errors import InputError

# Any vtkMRMLNode; the wrapped classes carry no type information.
Node: TypeAlias = Any

VOLUME = "vtkMRMLScalarVolumeNode"
LABEL_MAP = "vtkMRMLLabelMapVolumeNode"
SEGMENTATION = "vtkMRMLSegmentationNode"
TABLE = "vtkMRMLTableNode"
LINEAR_TRANSFORM = "vtkMRMLLinearTransformNode"
CHART = "vtkMRMLPlotChartNode"
# Marks the nodes that QEntropy filled.
RESULT_ATTRIBUTE = "QEntropy.Result"


def named(node: Node) -> str:
    """The node as a message calls it."""
    return f"'{node.GetName()}'"


def require(node: Node, what: str, *class_names: str) -> None:
    """Refuses anything but a node of one of these classes that is in a scene."""
    if not (hasattr(node, "GetScene") and any(map(node.IsA, class_names))):
        given = named(node) if hasattr(node, "GetScene") else repr(node)
        raise InputError(f"{given} cannot be {what}; give a {' or '.join(class_names)}.")
    if node.GetScene() is None:
        raise InputError(f"{named(node)} is in no scene; add it to one.")


def check_outputs(outputs: Iterable[tuple[Node, str]], inputs: Iterable[Node]) -> None:
    """Refuses, before any work, outputs that are of the wrong class or would overwrite data."""
    taken = [node for node in inputs if node is not None]
    for node, class_name in outputs:
        if node is None or isinstance(node, bool):
            continue
        require(node, "this output", class_name)
        if class_name == VOLUME and node.GetClassName() != VOLUME:
            raise InputError(f"{named(node)} cannot hold grey levels; give a {VOLUME}.")
        if node in taken:
            raise InputError(
                f"{named(node)} is also an input or another output and would be lost; "
                "choose another node for the result."
            )
        taken.append(node)


def output_node(scene: Any, given: Node, class_name: str, name: str) -> Node:
    """`given` if it is a node that is still in the scene, else a new node."""
    if not hasattr(given, "GetScene") or given.GetScene() is not scene:
        given = scene.AddNewNodeByClass(class_name, scene.GenerateUniqueName(name))
    given.SetAttribute(RESULT_ATTRIBUTE, "1")
    return given


def companion_of(owner: Node, role: str) -> Node:
    return owner.GetNodeReference(f"QEntropy.{role}")


def companion(owner: Node, role: str, class_name: str, name: str) -> Node:
    """A lesser output that belongs to `owner`, so that a second run reuses it."""
    node = output_node(owner.GetScene(), companion_of(owner, role), class_name, name)
    owner.SetNodeReferenceID(f"QEntropy.{role}", node.GetID())
    return node


def remove_companion(owner: Node, role: str) -> None:
    """Removes what an earlier run made and this one did not, lest it pass for this run's."""
    if (stale := companion_of(owner, role)) is not None:
        owner.GetScene().RemoveNode(stale)


def release_companion(owner: Node, role: str) -> None:
    """Leaves it in the scene as the user's own, so that the next run makes a new one."""
    owner.SetNodeReferenceID(f"QEntropy.{role}", None)
