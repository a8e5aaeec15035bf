"""A module's Designer form, kept in step with its parameter node."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar

import slicer
import vtk
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from QEntropyCommon.mrml.nodes import RESULT_ATTRIBUTE, Node
from QEntropyCommon.panel import controls
from QEntropyCommon.panel.parameters import Parameters
from QEntropyCommon.panel.status import Status
from QEntropyCommon.settings import Settings, rules


class Form(ScriptedLoadableModuleWidget, slicer.util.VTKObservationMixin):
    """Each control has the name of its parameter. The parameter node is the only state."""

    logic_class: ClassVar[Any]
    # Settings classes, by the prefix of their controls' names.
    SETTINGS: ClassVar[Mapping[str, type[Settings]]] = {}
    # The default of each control that is neither a setting nor a node selector.
    OPTIONS: ClassVar[Mapping[str, Any]] = {}
    # Outputs, by the input that they describe.
    OUTPUTS_OF: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # The columns that a table shows first, if it has them.
    HEADLINES: ClassVar[tuple[str, ...]] = ()

    def setup(self) -> None:
        ScriptedLoadableModuleWidget.setup(self)
        self.logic = self.logic_class()
        self.form = slicer.util.loadUI(self.resourcePath(f"UI/{self.moduleName}.ui"))
        self.ui = slicer.util.childWidgetVariables(self.form)
        self.status = Status(self.HEADLINES)
        self.layout.addWidget(self.form)
        self.layout.addWidget(self.status.form)
        self._refreshing = self._node_is_leaving = self._closed = False
        self._bind_controls()
        self.connect_actions()
        scene = slicer.mrmlScene
        self.addObserver(scene, scene.NodeAboutToBeRemovedEvent, self._on_node_leaving)
        self.addObserver(scene, scene.NodeRemovedEvent, self._on_node_gone)
        self.addObserver(scene, scene.EndBatchProcessEvent, self.refresh)
        self.refresh()

    def cleanup(self) -> None:
        # Reload leaves this form alive, and its selectors go on changing with the scene.
        self._closed = True
        self.removeObservers()

    def connect_actions(self) -> None:
        """Connects whatever is not a parameter's control."""

    def show_state(self) -> None:
        """Updates whatever follows from the parameters."""

    def settings(self, prefix: str = "") -> dict[str, Any]:
        return {name: self.parameters.value(prefix + name) for name in rules(self.SETTINGS[prefix])}

    def nodes(self, *names: str) -> dict[str, Node]:
        return {name: self.parameters.node(name) for name in names}

    def choose(self, **nodes: Node) -> None:
        """Selects nodes. A new input releases its outputs, which hold another scan's results."""
        released = {
            output: None
            for name, node in nodes.items()
            for output in self.OUTPUTS_OF.get(name, ())
            if node is not self.parameters.node(name)
            and (held := self.parameters.node(output)) is not None
            and held.GetAttribute(RESULT_ATTRIBUTE)
        }
        self.parameters.set_nodes(**(released | nodes))

    def refresh(self, *_event: Any) -> None:
        if self._scene_is_changing():
            return
        self._refreshing = True
        try:
            storage = self.parameters.storage
            if not self.hasObserver(storage, vtk.vtkCommand.ModifiedEvent, self.refresh):
                self.addObserver(storage, vtk.vtkCommand.ModifiedEvent, self.refresh)
            self.parameters.fill_in_defaults()
            for name, selector in self._selectors.items():
                selector.setCurrentNode(self.parameters.node(name))
            for name, control in self._controls.items():
                controls.show_value(control, self.parameters.value(name))
            self.show_state()
        finally:
            self._refreshing = False

    def _bind_controls(self) -> None:
        named = vars(self.ui) | vars(self.status.ui)
        defaults = dict(self.OPTIONS)
        for prefix, settings_class in self.SETTINGS.items():
            for name, rule in rules(settings_class).items():
                controls.apply_rule(named[prefix + name], rule)
                defaults[prefix + name] = rule.default
        self.parameters = Parameters(self.logic, defaults)
        self._controls = {name: named[name] for name in defaults if name in named}
        for name, control in self._controls.items():
            controls.on_change(control, functools.partial(self._on_value, name))
        # Slicer's Segment Editor holds selectors of its own, whose names have capitals.
        self._selectors = {
            name: control
            for name, control in named.items()
            if control.inherits("qMRMLNodeComboBox") and name.islower()
        }
        for name, selector in self._selectors.items():
            selector.setMRMLScene(slicer.mrmlScene)
            slot = functools.partial(self._on_node, name)
            selector.connect("currentNodeChanged(vtkMRMLNode*)", slot)

    def _scene_is_changing(self) -> bool:
        """Whether a control that changes now does so without the user.

        A selector whose node is deleted jumps to a neighbour, which must not become an output.
        """
        unattended = self._closed or self._refreshing or self._node_is_leaving
        return unattended or slicer.mrmlScene.IsBatchProcessing()

    def _on_value(self, name: str, value: Any) -> None:
        if not self._scene_is_changing():
            self.parameters.set_value(name, value)

    def _on_node(self, name: str, node: Node) -> None:
        if not self._scene_is_changing():
            self.choose(**{name: node})

    def _on_node_leaving(self, *_event: Any) -> None:
        self._node_is_leaving = True

    def _on_node_gone(self, *_event: Any) -> None:
        self._node_is_leaving = False
        self.refresh()
