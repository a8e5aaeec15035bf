"""The `qt` and `ctk` modules."""

from pathlib import Path
from types import ModuleType, SimpleNamespace
from xml.etree import ElementTree

from PySide6 import QtCore, QtUiTools, QtWidgets

from slicer_host import ctk_widgets, mrml_widgets
from slicer_host.strict import wrap

CUSTOM_WIDGETS = {
    widget.__name__: widget
    for widget in (
        ctk_widgets.ctkCollapsibleButton,
        ctk_widgets.ctkPathLineEdit,
        mrml_widgets.qMRMLWidget,
        mrml_widgets.qMRMLNodeComboBox,
        mrml_widgets.qMRMLSegmentEditorWidget,
        mrml_widgets.qMRMLTableView,
    )
}
# What the panels asked the desktop to open. Nothing is opened.
opened_urls = []


class _Loader(QtUiTools.QUiLoader):
    def createWidget(self, class_name, parent=None, name=""):
        if class_name not in CUSTOM_WIDGETS:
            return super().createWidget(class_name, parent, name)
        widget = CUSTOM_WIDGETS[class_name](parent)
        widget.setObjectName(name)
        return widget


def _check_form(path):
    """Qt would load these mistakes with no more than a line in the log."""
    form = ElementTree.parse(path)
    declared = {entry.text for entry in form.iterfind("customwidgets/customwidget/class")}
    names = [widget.get("name") for widget in form.iter("widget")]
    if len(set(names)) < len(names):
        raise RuntimeError(f"{path} gives two widgets one name")
    for widget in form.iter("widget"):
        name = widget.get("class")
        known = CUSTOM_WIDGETS.get(name) if name in declared else getattr(QtWidgets, name, None)
        if known is None:
            raise RuntimeError(f"{path} uses the unknown or undeclared class {name}")
        for entry in widget.iterfind("property"):
            if entry.get("name") == "buddy":
                continue
            if known.staticMetaObject.indexOfProperty(entry.get("name")) < 0:
                raise RuntimeError(f"{path}: {name} has no property {entry.get('name')}")
    for entry in (*form.iter("enum"), *form.iter("set")):
        if any(part.count("::") > 1 for part in entry.text.split("|")):
            raise RuntimeError(f"{path}: Qt 5 cannot read the Qt 6 name {entry.text}")


class QUiLoader:
    def load(self, file):
        _check_form(Path(file.fileName()))
        return wrap(_Loader().load(file))


def _module(name, **members):
    module = ModuleType(name)
    vars(module).update(members)
    return module


qt = _module(
    "qt",
    QFile=QtCore.QFile,
    QUiLoader=QUiLoader,
    QTimer=lambda: wrap(QtCore.QTimer()),
    QUrl=SimpleNamespace(fromLocalFile=QtCore.QUrl.fromLocalFile),
    QDesktopServices=SimpleNamespace(openUrl=lambda url: opened_urls.append(url.toString())),
)
ctk = _module(
    "ctk", ctkPathLineEdit=SimpleNamespace(Dirs=0x1, Files=0x2, Readable=0x10, Writable=0x20)
)
