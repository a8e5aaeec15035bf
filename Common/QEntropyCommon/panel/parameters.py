"""A panel's state, kept in its module's parameter node so that it is saved with the scene."""

import contextlib
import json
from collections.abc import Mapping
from typing import Any

import slicer

from QEntropyCommon.mrml.nodes import Node

FORMAT_VERSION = 1
VERSION_NAME = "format_version"


class Parameters:
    """Values are stored as JSON, so that they come back with their type; nodes as references."""

    def __init__(self, logic: Any, defaults: Mapping[str, Any]) -> None:
        self._logic = logic
        self._defaults = {VERSION_NAME: FORMAT_VERSION, **defaults}

    @property
    def storage(self) -> Node:
        return self._logic.getParameterNode()

    @property
    def from_newer_version(self) -> bool:
        return self.value(VERSION_NAME) > FORMAT_VERSION

    def fill_in_defaults(self) -> None:
        """A saved scene then names every value, and a later change of default cannot alter it."""
        if self.from_newer_version:
            return
        with slicer.util.NodeModify(self.storage):
            for name in self._defaults:
                self.set_value(name, self.value(name))

    def value(self, name: str) -> Any:
        """The stored value, or the default where there is none of the right type."""
        default = self._defaults[name]
        with contextlib.suppress(ValueError):
            stored = json.loads(self.storage.GetParameter(name))
            if type(stored) is type(default) or (type(stored), type(default)) == (int, float):
                return stored
        return default

    def set_value(self, name: str, value: Any) -> None:
        self.storage.SetParameter(name, json.dumps(value))

    def node(self, name: str) -> Node:
        return self.storage.GetNodeReference(name)

    def set_nodes(self, **nodes: Node) -> None:
        with slicer.util.NodeModify(self.storage):
            for name, node in nodes.items():
                self.storage.SetNodeReferenceID(name, None if node is None else node.GetID())
