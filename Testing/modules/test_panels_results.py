"""What each panel puts on screen, and the parts that only one panel has."""

from unittest.mock import Mock

import pytest
import SimpleITK as sitk
import slicer
from scene_tools import (
    HEAD,
    add_image,
    coarse,
    coarse_labels,
    coarse_later,
    column,
    save_and_reopen,
)

from dicom_export import tiny, write_series
from MSAtrophyLib.visit import pipeline
from QEntropyCommon.panel import driving
from slicer_host import toolkits
from slicer_host.strict import real


def layers():
    (shown,) = {
        (view.GetBackgroundVolumeID(), view.GetForegroundVolumeID())
        for view in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode")
    }
    return tuple(node_id and slicer.mrmlScene.GetNodeByID(node_id) for node_id in shown)


def plot_on_screen():
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLPlotViewNode").GetPlotChartNode()


def listed(panel):
    box = real(panel.ui.visit_list)
    return [box.item(row).text() for row in range(box.count())]


def enter_visit(panel, date, t1):
    panel.ui.new_t1.setCurrentNode(t1)
    panel.ui.new_date.text = date
    panel.ui.add_visit.click()


def test_segments_appear_over_the_scan_and_in_3d_with_table_and_plots(panel_of):
    panel, t1 = panel_of("QEntropySegmentation"), add_image(coarse("T1"))
    panel.ui.t1.setCurrentNode(t1)
    panel.ui.corrected.checked = True
    driving.press(panel, "apply")
    segmentation = panel.ui.segmentation.currentNode()
    assert layers() == (t1, None)
    assert segmentation.GetDisplayNode().GetVisibility()
    assert segmentation.GetClosedSurfaceInternalRepresentation("gm").GetNumberOfPoints() > 1000
    assert panel.status.ui.shown_table.currentNode() is panel.ui.table.currentNode()
    assert slicer.util.getNode("scan corrected").GetImageData()
    assert "histogram" in plot_on_screen().GetTitle()
    panel.status.ui.shown_plot.setCurrentNode(slicer.util.getNode("*entropy of each cut"))
    assert "entropy" in plot_on_screen().GetTitle()

    assert panel.ui.search_q_reason.text == "Select a reference."
    panel.ui.reference.setCurrentNode(add_image(coarse_labels()))
    driving.press(panel, "search_q")
    assert "error against q" in plot_on_screen().GetTitle()
    assert panel.status.ui.message.text.startswith("The q of least total error: CSF")


def test_another_scan_gets_its_own_outputs_and_hides_the_first_ones(app, panel_of):
    app.has_main_window = False
    panel, made = panel_of("QEntropySegmentation"), []
    for name in ("A", "B"):
        panel.ui.t1.setCurrentNode(add_image(coarse("T1"), name))
        driving.press(panel, "apply")
        made.append(panel.ui.segmentation.currentNode())
    assert [node.GetName() for node in made] == ["A tissues", "B tissues"]
    assert [node.GetDisplayNode().GetVisibility() for node in made] == [0, 1]


def test_the_moving_volume_is_blended_over_the_fixed_and_warnings_are_shown(panel_of):
    panel = panel_of("TsallisRegistration")
    fixed, moving = add_image(coarse("T1")), add_image(coarse("T2"))
    panel.ui.fixed.setCurrentNode(fixed)
    panel.ui.moving.setCurrentNode(fixed)
    assert panel.ui.apply_reason.text == "Select two different volumes."
    panel.ui.moving.setCurrentNode(moving)
    panel.ui.q.value = 1.3
    driving.press(panel, "apply")
    assert layers() == (fixed, moving)
    assert slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode")[0].GetForegroundOpacity() == 0.5
    assert plot_on_screen().GetYAxisTitle() == "Gain in NMIT"
    assert panel.status.ui.warnings.visible
    assert "[unsafe_q]" in panel.status.ui.warnings.text

    panel.ui.measure.currentText = "NMI"
    panel.ui.apply_transform.checked = False
    assert not panel.ui.q.enabled
    driving.press(panel, "apply")
    assert layers() == (fixed, panel.ui.resampled.currentNode())
    assert not panel.status.ui.warnings.visible


def test_visits_need_a_plain_date_and_a_t1_of_their_own_and_survive_saving(
    panel_of, scene, tmp_path
):
    panel = panel_of("MSAtrophy")
    first, second, third = (add_image(coarse("T1"), name) for name in "ABC")
    for date in ("", "03/04/2021", "2021-02-30"):
        enter_visit(panel, date, first)
        assert "YYYY-MM-DD" in panel.ui.add_visit_reason.text
    enter_visit(panel, "2021-04-03", first)
    assert panel.ui.follow_reason.text == "Add two or more visits."
    enter_visit(panel, "2022-04-03", first)
    assert "already in the list" in panel.ui.add_visit_reason.text
    enter_visit(panel, "2019-01-01", second)
    enter_visit(panel, "2021-04-03", third)
    save_and_reopen(tmp_path)
    assert listed(panel) == ["2019-01-01   B", "2021-04-03   A", "2021-04-03   C"]
    scene.RemoveNode(scene.GetFirstNodeByName("A"))
    assert "2021-04-03 was deleted" in panel.ui.follow_reason.text
    panel.ui.visit_list.currentRow = 1
    panel.ui.remove_visit.click()
    assert listed(panel) == ["2019-01-01   B", "2021-04-03   C"]
    assert panel.ui.follow.enabled


def test_change_is_shown_as_a_map_a_table_and_a_plot_and_no_visit_is_measured_twice(
    panel_of, monkeypatch
):
    panel, baseline = panel_of("MSAtrophy"), add_image(coarse("T1"))
    monkeypatch.setattr(pipeline, "measure", measure := Mock(wraps=pipeline.measure))
    panel.ui.t1.setCurrentNode(baseline)
    driving.press(panel, "apply")
    enter_visit(panel, "2020-01-01", baseline)
    enter_visit(panel, "2021-01-01", add_image(coarse_later(1)))
    driving.press(panel, "follow")
    assert layers() == (baseline, slicer.util.getNode("*edge movement in mm"))
    assert plot_on_screen().GetTitle() == "Brain volume change"
    assert panel.status.ui.shown_table.currentNode().GetNumberOfRows() == 2
    assert "from the first visit to the last: -" in panel.status.ui.message.text
    assert "the margin" in panel.status.ui.message.text
    assert plot_on_screen().GetNumberOfPlotSeriesNodes() == 4
    assert measure.call_count == 2
    slicer.util.arrayFromVolume(baseline)[0, 0, 0] += 1
    driving.press(panel, "apply")
    assert measure.call_count == 3


def test_recompute_updates_the_table_and_apply_then_spares_the_edits(app, panel_of):
    app.has_main_window = False
    panel, t1 = panel_of("MSAtrophy"), add_image(coarse("T1"))
    panel.ui.t1.setCurrentNode(t1)
    assert not panel.ui.recompute.enabled
    driving.press(panel, "apply")
    table, segmentation = panel.ui.table.currentNode(), panel.ui.segmentation.currentNode()
    segmentation.GetSegmentation().AddEmptySegment("", "Lesion")
    driving.press(panel, "recompute")
    assert panel.status.ui.shown_table.currentNode() is table
    assert column(table, "lesion_ml") == 0
    driving.press(panel, "apply")
    assert panel.ui.segmentation.currentNode() is not segmentation
    assert segmentation.GetSegmentation().GetNumberOfSegments() == 5


def test_a_cohort_runs_from_the_panel_and_its_tables_become_nodes(panel_of, tmp_path):
    panel = panel_of("MSAtrophy")
    sitk.WriteImage(coarse("T1"), tmp_path / "t1.nrrd")
    sitk.WriteImage(coarse("T1") * 0, tmp_path / "blank.nrrd")
    study = tmp_path / "study.csv"
    study.write_text("subject,date,t1\n007,2020-01-31,t1.nrrd\n<b>,2020-01-31,missing.nrrd\n")
    panel.ui.cohort_table.currentPath = str(study)
    assert panel.ui.run_cohort_reason.text == "Select a folder for the results."
    panel.ui.cohort_output.currentPath = str(tmp_path / "out")
    with pytest.raises(AssertionError, match=r"missing\.nrrd"):
        driving.press(panel, "check_cohort")
    assert not panel.ui.open_report.enabled

    study.write_text(study.read_text().replace("missing", "blank"))
    driving.press(panel, "run_cohort")
    table = panel.status.ui.shown_table.currentNode()
    assert {table.GetCellText(row, table.GetColumnIndex("subject")) for row in (0, 1)} == {
        "007",
        "<b>",
    }
    assert column(table, "brain_ml")[0] == pytest.approx(HEAD.volumes_ml["brain"], rel=0.05)
    assert "is blank" in panel.status.ui.warnings.text
    panel.ui.open_report.click()
    assert toolkits.opened_urls[-1] == (tmp_path / "out" / "report.html").as_uri()


def test_an_inventory_from_the_panel_becomes_its_table_of_visits(panel_of, tmp_path):
    panel = panel_of("MSAtrophy")
    write_series(
        tmp_path / "export", tiny(), 1, "T1", "mprage", PatientID="7", StudyDate="20200101"
    )
    assert panel.ui.take_inventory_reason.text == "Select a folder of DICOM files."
    panel.ui.cohort_dicom.currentPath = str(tmp_path / "export")
    panel.ui.cohort_output.currentPath = str(tmp_path / "out")
    driving.press(panel, "take_inventory")
    assert panel.ui.cohort_table.currentPath == str(tmp_path / "out" / "inventory" / "study.csv")
    assert panel.status.ui.shown_table.currentNode().GetName() == "inventory: series"
    driving.press(panel, "check_cohort")
    assert "Dates: 2020-01-01 to 2020-01-01" in panel.status.ui.message.text
