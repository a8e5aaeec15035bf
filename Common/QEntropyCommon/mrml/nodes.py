"""Checking the nodes that a logic is given, and making the ones it is not."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.ownership import may_overwrite, sign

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


@dataclass
class Writing:
    """One job's outputs. Those that are `spared` get a new node in their place."""

    spared: Sequence[Node] = ()
    written: list[Node] = field(default_factory=list)


_writing: ContextVar[Writing] = ContextVar("writing")


@contextlib.contextmanager
def writing(spared: Sequence[Node]) -> Iterator[None]:
    """Signs the nodes that `output_node` hands out meanwhile, once they are filled."""
    token = _writing.set(current := Writing(spared))
    try:
        yield
    finally:
        _writing.reset(token)
    for node in current.written:
        sign(node)


def output_node(scene: Any, given: Node, class_name: str, name: str) -> Node:
    """`given` if it is a node that is still in the scene and not spared, else a new node."""
    current = _writing.get(Writing())
    if not hasattr(given, "GetScene") or given.GetScene() is not scene or given in current.spared:
        given = scene.AddNewNodeByClass(class_name, scene.GenerateUniqueName(name))
    given.SetAttribute(RESULT_ATTRIBUTE, "1")
    current.written.append(given)
    return given


def companion_of(owner: Node, role: str) -> Node:
    return owner.GetNodeReference(f"QEntropy.{role}")


def companion(owner: Node, role: str, class_name: str, name: str) -> Node:
    """A lesser output that belongs to `owner`. A second run reuses it, unless it was changed."""
    old = companion_of(owner, role)
    reused = old if old is not None and may_overwrite(old) else None
    node = output_node(owner.GetScene(), reused, class_name, name)
    owner.SetNodeReferenceID(f"QEntropy.{role}", node.GetID())
    return node


def remove_companion(owner: Node, role: str) -> None:
    """What an earlier run made and this one did not must not pass for this run's."""
    stale = companion_of(owner, role)
    owner.SetNodeReferenceID(f"QEntropy.{role}", None)
    if stale is not None and may_overwrite(stale):
        owner.GetScene().RemoveNode(stale)
