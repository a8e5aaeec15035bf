"""What every panel must do, tried on each."""

import threading
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import MagicMock

import pytest
from PySide6 import QtCore, QtWidgets
from scene_tools import add_image, coarse, node_ids, save_and_reopen

from QEntropyCommon.errors import InputError
from QEntropyCommon.panel import driving
from QEntropyCommon.settings import rules
from slicer_host import faults
from slicer_host.strict import real


@dataclass
class Case:
    inputs: dict
    science: str
    control: str
    changed: float


CASES = {
    "QEntropySegmentation": Case(
        {"t1": "T1"}, "QEntropySegmentationLib.pipeline.segment", "q_gm", 1.2
    ),
    "TsallisRegistration": Case(
        {"fixed": "T1", "moving": "T2"}, "TsallisRegistrationLib.pipeline.register", "q", 0.9
    ),
    "MSAtrophy": Case(
        {"t1": "T1"}, "MSAtrophyLib.logic.memory.Memory.measured", "lesion_threshold_sd", 4
    ),
}
HANG_SECONDS = 60


@pytest.fixture(params=CASES)
def panel(request, panel_of):
    return panel_of(request.param)


@pytest.fixture
def case(panel):
    """Selects the panel's inputs."""
    case = CASES[panel.moduleName]
    for name, contrast in case.inputs.items():
        getattr(panel.ui, name).setCurrentNode(add_image(coarse(contrast), contrast))
    return case


@pytest.fixture
def held_run(app, panel, case, monkeypatch):
    """Clicks Apply, and holds the science at 50 % until the event is set. It ignores Cancel."""
    release = threading.Event()

    def science(*arguments, progress=None, **_options):
        progress = progress or arguments[-1]
        progress.step(0.5, "Half way")
        release.wait(HANG_SECONDS)
        return MagicMock()

    monkeypatch.setattr(case.science, science)
    panel.ui.apply.click()
    while panel.worker.busy and panel.status.ui.message.text != "Half way":
        app.processEvents()
    yield release
    panel.cancel()
    release.set()
    driving.wait_for(panel)


def test_sections_come_in_order_with_advanced_collapsed(panel):
    names = ("inputs_section", "outputs_section", "advanced_section", "apply")
    layout = real(panel.ui.apply).parentWidget().layout()
    places = [layout.indexOf(real(getattr(panel.ui, name))) for name in names]
    assert places == sorted(set(places) - {-1})
    assert (panel.ui.inputs_section.collapsed, panel.ui.advanced_section.collapsed) == (False, True)


def test_every_control_has_a_tooltip_and_every_message_is_plain_text(panel):
    kinds = ("QPushButton", "QCheckBox", "QComboBox", "QAbstractSpinBox", "qMRMLNodeComboBox")
    for name, control in (vars(panel.ui) | vars(panel.status.ui)).items():
        # The others are within Slicer's Segment Editor.
        if name.islower() and any(
            map(control.inherits, (*kinds, "ctkPathLineEdit", "QListWidget"))
        ):
            assert control.toolTip, name
        if control.inherits("QLabel") and not name.endswith("_label"):
            assert real(control).textFormat() == QtCore.Qt.PlainText, name


def test_every_setting_has_a_control_that_starts_at_its_default(panel):
    for prefix, settings_class in panel.SETTINGS.items():
        assert settings_class(**panel.settings(prefix)) == settings_class()
        for name, rule in rules(settings_class).items():
            control = real(getattr(panel.ui, prefix + name))
            assert control.metaObject().userProperty().read(control) == rule.default, name
            if isinstance(control, QtWidgets.QAbstractSpinBox):
                assert rule.allows(control.minimum()), name
                assert rule.allows(control.maximum()), name


def test_the_module_has_an_icon_and_help(app, panel):
    module = app.loaded[panel.moduleName]
    assert Path(module.icon).read_bytes().startswith(b"\x89PNG")
    assert "not for diagnosis" in module.helpText


def test_apply_is_disabled_with_a_reason_until_the_inputs_are_chosen(panel, request):
    assert not panel.ui.apply.enabled
    assert panel.ui.apply_reason.text.startswith("Select")
    request.getfixturevalue("case")
    assert panel.ui.apply.enabled
    assert panel.ui.apply_reason.text == ""


def test_cancel_leaves_the_scene_as_it_was(panel, held_run):
    before = node_ids()
    assert 40 <= panel.status.ui.progress_bar.value <= 50
    assert panel.status.ui.cancel.visible
    assert not panel.ui.apply.enabled
    panel.status.ui.cancel.click()
    held_run.set()
    driving.wait_for(panel)
    assert panel.status.ui.message.text == "Cancelled."
    assert node_ids() == before
    assert panel.ui.apply.enabled
    assert not panel.status.ui.cancel.visible


def test_closing_the_scene_mid_run_drops_the_result(scene, panel, held_run):
    scene.Clear()
    held_run.set()
    driving.wait_for(panel)
    assert panel.status.ui.message.text == "Cancelled."
    assert node_ids() == set()
    assert panel.ui.apply_reason.text.startswith("Select")


def test_the_main_thread_sleeps_so_that_slicer_gives_up_the_gil(app, panel, held_run, monkeypatch):
    naps = []
    monkeypatch.setattr("time.sleep", naps.append)
    app.processEvents()
    assert max(naps) >= 0.01


def test_deleting_an_input_mid_run_is_reported_and_nothing_is_added(scene, panel, case, held_run):
    scene.RemoveNode(scene.GetFirstNodeByName("T1"))
    before = node_ids()
    held_run.set()
    driving.wait_for(panel)
    assert "'T1' was deleted during the run" in panel.status.ui.message.text
    assert node_ids() == before


def test_cancel_reaches_the_real_science(panel, case):
    getattr(panel.ui, next(iter(case.inputs))).setCurrentNode(add_image(coarse("T1") * 2))
    panel.ui.apply.click()
    task = panel.worker._task
    panel.status.ui.cancel.click()
    driving.wait_for(panel)
    assert type(task.exception()).__name__ == "Cancelled"


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (InputError("<b>Odd</b> scan."), "<b>Odd</b> scan."),
        (ValueError("no such thing"), "no such thing"),
        (MemoryError(), "not enough memory"),
    ],
)
def test_a_failed_run_says_why_and_changes_nothing(panel, case, monkeypatch, error, said):
    def science(*_scans, **_options):
        raise error

    monkeypatch.setattr(case.science, science)
    before = node_ids()
    panel.ui.apply.click()
    driving.wait_for(panel)
    assert said in panel.status.ui.message.text
    assert node_ids() == before
    assert len(faults.take()) == (0 if isinstance(error, InputError) else 1)


def test_settings_results_and_warnings_survive_saving_and_reopening(panel, case, tmp_path):
    control = getattr(panel.ui, case.control)
    control.value = case.changed
    driving.press(panel, "apply")
    shown = panel.status.ui.shown_table.currentNode().GetName(), panel.status.ui.warnings.text
    save_and_reopen(tmp_path)
    assert control.value == case.changed
    for name, contrast in case.inputs.items():
        assert getattr(panel.ui, name).currentNode().GetName() == contrast
    assert panel.status.ui.shown_table.currentNode().GetName() == shown[0]
    assert panel.status.ui.warnings.text == shown[1]
    assert panel.logic.getParameterNode().GetParameter("format_version") == "1"


def test_closing_the_scene_restores_the_defaults(scene, panel, case):
    control = getattr(panel.ui, case.control)
    default, control.value = control.value, case.changed
    scene.Clear()
    assert control.value == default


def test_a_scene_from_a_newer_version_is_left_alone(panel, case):
    stored = panel.logic.getParameterNode()
    stored.SetParameter("format_version", "2")
    stored.SetParameter(case.control, "unheard of")
    assert not panel.ui.apply.enabled
    assert "newer QEntropy" in panel.status.ui.message.text
    assert stored.GetParameter(case.control) == "unheard of"


def test_deleting_a_selected_node_does_not_select_another(scene, panel, case):
    selector = getattr(panel.ui, next(iter(case.inputs)))
    add_image(coarse("T1"), "someone else")
    scene.RemoveNode(selector.currentNode())
    assert selector.currentNode() is None
    assert not panel.ui.apply.enabled


def test_the_panels_own_sentences_go_through_translation(app, panel, monkeypatch):
    monkeypatch.setattr(app, "translate", lambda context, text: f"{context}: {text}")
    panel.refresh()
    assert panel.ui.apply_reason.text.startswith("panel.widget: Select")
