"""Corrections of one visit in the scene, and the panel's guards against mixing patients."""

from datetime import date

import numpy as np
import pytest
import slicer
from scene_tools import add_image, coarse, column, rigid, segment_voxels

from MSAtrophyLib.logic import Visit
from MSAtrophyLib.logic.atrophy import AtrophyLogic
from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.notices import Notice
from QEntropyCommon.panel import driving
from QEntropyCommon.tables import Column, Table

LOGIC = AtrophyLogic()


@pytest.fixture
def scans(scene):
    return add_image(coarse("T1"), "t1"), add_image(
        coarse("FLAIR"), "flair", rigid(shift=(5, 0, 0))
    )


def test_no_edit_changes_no_digit_and_the_flair_is_offered_aligned(scans):
    visit = LOGIC.measure(scans[0], flair=scans[1])
    again = LOGIC.recompute(visit.segmentation)
    assert (again.volumes_ml, again.regions_ml) == (visit.volumes_ml, visit.regions_ml)
    under = segment_voxels(visit.segmentation, "lesion", visit.aligned_flair)
    assert np.median(slicer.util.arrayFromVolume(visit.aligned_flair)[under]) > 160


def test_over_time_follows_a_correction(scans):
    visit = LOGIC.measure(scans[0], flair=scans[1])
    LOGIC.lesion_list(visit.segmentation).reject(0)
    corrected = LOGIC.recompute(visit.segmentation).volumes_ml
    later = Visit(date(2021, 1, 1), add_image(coarse("T1")), flair=add_image(coarse("FLAIR")))
    timeline = LOGIC.follow([Visit(date(2020, 1, 1), scans[0], flair=scans[1]), later])
    assert (
        column(timeline.table, "lesion_ml")[0] == corrected["lesion"] < visit.volumes_ml["lesion"]
    )
    assert timeline.segmentations[0] is visit.segmentation
    assert corrected["brain"] == pytest.approx(visit.volumes_ml["brain"])


def test_a_segmentation_as_a_lesion_mask_gives_its_lesions_or_a_question(scans):
    visit = LOGIC.measure(scans[0], flair=scans[1])
    given = LOGIC.measure(scans[0], flair=scans[1], lesion_mask=visit.segmentation)
    assert given.volumes_ml["lesion"] == visit.volumes_ml["lesion"]
    with pytest.raises(InputError, match=r"\?"):
        LOGIC.measure(scans[0], lesion_mask=visit.regions)


def test_a_flair_alone_is_measured_and_listed_in_the_panel(scans, panel_of):
    panel = panel_of("MSAtrophy")
    panel.ui.flair.setCurrentNode(scans[1])
    driving.press(panel, "apply")
    assert "[flair_only]" in panel.status.ui.warnings.text
    assert panel.ui.lesion_list.count >= column(panel.ui.table.currentNode(), "lesion_count")[0] > 0
    driving.press(panel, "recompute")
    assert panel.ui.table.currentNode().GetTable().GetColumnByName("gm_ml").GetValue(0) == ""


def test_the_form_leaves_the_segment_editors_own_selectors_alone(panel_of):
    panel = panel_of("MSAtrophy")
    assert panel.ui.SegmentationNodeComboBox.inherits("qMRMLNodeComboBox")
    assert not {"SegmentationNodeComboBox", "SourceVolumeNodeComboBox"} & set(panel._selectors)


def test_another_t1_clears_the_last_patients_inputs(scans, panel_of):
    ui = panel_of("MSAtrophy").ui
    ui.flair.setCurrentNode(scans[1])
    ui.t1.setCurrentNode(scans[0])
    assert ui.flair.currentNode() is scans[1]
    ui.t1.setCurrentNode(add_image(coarse("T1")))
    assert ui.flair.currentNode() is None


def test_the_worst_warning_leads_and_an_old_plot_goes(scene, panel_of):
    panel, chart = panel_of("MSAtrophy"), scene.AddNewNodeByClass("vtkMRMLPlotChartNode")
    slicer.modules.plots.logic().ShowChartInLayout(chart)
    warnings = [
        Notice(code, "Text.") for code in ("thick_slices", "low_contrast", "edges_disagree")
    ]
    table = scene.AddNewNodeByClass("vtkMRMLTableNode")
    panel.show_results(write_table(Table("", [Column("x", [1.0])]), table, warnings))
    assert panel.status.ui.warnings.text.startswith("Probably wrong: Text. [edges_disagree]")
    assert scene.GetFirstNodeByClass("vtkMRMLPlotViewNode").GetPlotChartNode() is None
