"""Finds and loads module files by Slicer's rules."""

# ruff: noqa: N801 (the names are Slicer's)
import ast
import importlib.util
import sys
from pathlib import Path

import slicer
from PySide6 import QtCore, QtWidgets

from slicer_host.mrml_widgets import qMRMLWidget
from slicer_host.strict import wrap

# The width that the application gave its module panel, and about the height that is left for it
# in a window of 1366 × 700.
LAPTOP_PANEL_PX = (388, 420)


class qSlicerScriptedLoadableModuleWidget:
    def __init__(self, widget_class):
        self.window = qMRMLWidget()
        QtWidgets.QVBoxLayout(self.window)
        self.window.setMRMLScene(slicer.mrmlScene)
        self.window.layout().setContentsMargins(0, 0, 0, 0)
        self._set_up(widget_class)
        self.area = QtWidgets.QScrollArea(widgetResizable=True)
        self.area.setHorizontalScrollBarPolicy(QtCore.Qt.ScrollBarAlwaysOff)
        self.area.setWidget(self.window)
        self.area.resize(*LAPTOP_PANEL_PX)
        self.area.show()

    def _set_up(self, widget_class):
        self._widget = widget_class(wrap(self.window))
        self._widget.setup()
        if not hasattr(self._widget, "parent_setup_was_called"):
            raise RuntimeError(f"{widget_class.__name__}.setup must call the base class's")

    def reload(self):
        """As the Reload button, which hides the old form but does not destroy it."""
        self._widget.cleanup()
        self._replaced = [*getattr(self, "_replaced", ()), self._widget]
        while item := self.window.layout().takeAt(0):
            item.widget().hide()
        self._set_up(type(self._widget))

    def self(self):
        return self._widget


class qSlicerScriptedLoadableModule:
    """With slots, so that a misspelt property is refused, as on any Qt object."""

    __slots__ = (
        "_representation",
        "acknowledgementText",
        "categories",
        "contributors",
        "dependencies",
        "helpText",
        "icon",
        "name",
        "path",
        "title",
    )

    def __init__(self, path):
        self.name, self.path = path.stem, str(path)
        self.title, self.dependencies, self._representation = "", [], None

    def widgetRepresentation(self):
        if self._representation is None:
            widget_class = getattr(sys.modules[self.name], f"{self.name}Widget")
            self._representation = qSlicerScriptedLoadableModuleWidget(widget_class)
        return self._representation

    def unload(self):
        if self._representation is not None:
            self._representation.self().cleanup()


def _load(path):
    source = path.read_text(encoding="utf-8")
    if source.startswith("#!"):
        raise RuntimeError(f"{path} starts with #!, so Slicer takes it for a command-line module")
    # Dropping a folder on Slicer finds a module only by this literal form.
    if not any(
        isinstance(statement, ast.ClassDef)
        and statement.name == path.stem
        and "ScriptedLoadableModule" in map(ast.unparse, statement.bases)
        for statement in ast.parse(source).body
    ):
        raise RuntimeError(f"{path} has no class {path.stem}(ScriptedLoadableModule)")
    specification = importlib.util.spec_from_file_location(path.stem, path)
    sys.modules[path.stem] = code = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(code)
    module = qSlicerScriptedLoadableModule(path)
    getattr(code, path.stem)(module)
    if not module.title:
        raise RuntimeError(f"{path} sets no title")
    # Slicer asks for the widget's class as it starts, not only when the module is opened.
    if not hasattr(code, f"{path.stem}Widget"):
        raise RuntimeError(f"{path} has no class {path.stem}Widget")
    return module


def load_modules(folders):
    """As `--additional-module-paths`: every .py file directly in a folder must be a module."""
    sys.path[:0] = map(str, folders)
    files = [path for folder in folders for path in sorted(Path(folder).glob("*.py"))]
    modules = {path.stem: _load(path) for path in files}
    for name, module in modules.items():
        if missing := set(module.dependencies) - set(modules):
            raise RuntimeError(f"{name} depends on {missing}, which did not load")
        setattr(slicer.modules, name.lower(), module)
    return modules
