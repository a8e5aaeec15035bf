"""The host refuses what Slicer would, or the panels' tests would prove nothing."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import slicer
from scene_tools import add_image, coarse

from slicer_host import faults, modules

MISTAKES = {
    "calling a property": (TypeError, lambda ui: ui.q.value()),
    "a C++ setter that is no slot": (AttributeError, lambda ui: ui.fixed.setNodeTypes([])),
    "setCollapsed": (AttributeError, lambda ui: ui.inputs_section.setCollapsed(True)),
    "a new attribute": (AttributeError, lambda ui: setattr(ui.apply, "job", 1)),
    "a read-only property": (AttributeError, lambda ui: setattr(ui.measure, "count", 1)),
    "a value of the wrong type": (AttributeError, lambda ui: setattr(ui.q, "value", "1")),
    "a keyword argument": (TypeError, lambda ui: ui.fixed.setCurrentNode(node=None)),
    "an unknown signal": (ValueError, lambda ui: ui.q.connect("valueChanged(int)", print)),
    "PySide's names": (AttributeError, lambda _: sys.modules["qt"].QtWidgets),
    "another thread": (
        RuntimeError,
        lambda ui: ThreadPoolExecutor().submit(lambda: ui.q.value).result(),
    ),
}


@pytest.mark.parametrize(("error", "mistake"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_that_pyside_would_forgive_raises(panel_of, error, mistake):
    with pytest.raises(error):
        mistake(panel_of("TsallisRegistration").ui)


def test_errors_that_slicer_only_logs_are_recorded(scene):
    node = scene.AddNewNodeByClass("vtkMRMLTableNode")
    node.AddObserver("ModifiedEvent", lambda *_: 1 / 0)
    node.Modified()
    assert "ZeroDivisionError" in faults.take()[0]
    node.RemoveObservers("ModifiedEvent")
    node.GetCellText(5, 5)
    assert "GetCellText" in faults.take()[0]


def test_a_selector_jumps_to_a_neighbour_when_its_node_is_deleted(panel_of, scene):
    selector, seen = panel_of("TsallisRegistration").ui.fixed, []
    first, second = add_image(coarse("T1")), add_image(coarse("T1"))
    selector.setCurrentNode(first)
    selector.connect("currentNodeChanged(vtkMRMLNode*)", lambda node=0: seen.append(node))
    scene.RemoveNode(first)
    assert seen[0] is second


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ('"noneEnabled"', '"allowNone"', "no property allowNone"),
        ("Qt::PlainText", "Qt::TextFormat::PlainText", "Qt 5 cannot read"),
        ("<class>qMRMLNodeComboBox", "<class>Other", "undeclared class"),
        ('name="moving"', 'name="fixed"', "one name"),
    ],
)
def test_a_faulty_form_is_refused(panel_of, tmp_path, right, wrong, cause):
    form = Path(panel_of("TsallisRegistration").resourcePath("UI/TsallisRegistration.ui"))
    (tmp_path / "form.ui").write_text(form.read_text().replace(right, wrong))
    with pytest.raises(RuntimeError, match=cause):
        slicer.util.loadUI(str(tmp_path / "form.ui"))


@pytest.mark.parametrize(
    ("source", "cause"), [("x = 1", "has no class Helper"), ("#!/bin/python", "starts with #!")]
)
def test_a_file_in_a_module_folder_must_be_a_module(app, tmp_path, monkeypatch, source, cause):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "Helper.py").write_text(source)
    with pytest.raises(RuntimeError, match=cause):
        modules.load_modules([tmp_path])
