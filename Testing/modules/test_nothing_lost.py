"""No run overwrites a node unless we made it and nobody has changed it."""

import numpy as np
import pytest
import slicer
from scene_tools import add_image, coarse, read_file, rigid, save_and_reopen, segment_voxels

from QEntropyCommon.mrml.nodes import companion_of
from QEntropyCommon.panel import driving


@pytest.fixture
def applied(app, panel_of):
    def apply(name):
        app.has_main_window = False
        panel, t1 = panel_of(name), add_image(coarse("T1"), "T1")
        panel.ui.t1.setCurrentNode(t1)
        driving.press(panel, "apply")
        return panel, t1, panel.ui.segmentation.currentNode()

    return apply


def shift_one_voxel(segmentation, segment_id, t1):
    """An edit that keeps the segment's size."""
    inside = segment_voxels(segmentation, segment_id, t1)
    inside[tuple(np.argwhere(inside)[0])], inside[1, 1, 1] = False, True
    slicer.util.updateSegmentBinaryLabelmapFromArray(
        inside.view("u1"), segmentation, segment_id, t1
    )
    return inside


@pytest.mark.parametrize("name", ["QEntropySegmentation", "MSAtrophy"])
def test_a_segmentation_from_a_file_is_never_refilled(applied, scene, tmp_path, name):
    panel, t1, made = applied(name)
    corrected = shift_one_voxel(made, "wm", t1)
    storage = scene.AddNewNodeByClass("vtkMRMLSegmentationStorageNode")
    storage.SetFileName(path := str(tmp_path / "mine.seg.nrrd"))
    assert storage.WriteData(made)
    loaded = read_file(path, "vtkMRMLSegmentationNode", "vtkMRMLSegmentationStorageNode")
    panel.ui.segmentation.setCurrentNode(loaded)
    driving.press(panel, "apply")
    assert panel.ui.segmentation.currentNode() not in (loaded, made)
    assert np.array_equal(segment_voxels(loaded, "wm", t1), corrected)
    assert "may hold your own work" in panel.status.ui.message.text


def test_an_edit_during_the_run_is_kept(applied):
    panel, t1, made = applied("QEntropySegmentation")
    panel.ui.apply.click()
    corrected = shift_one_voxel(made, "gm", t1)
    driving.wait_for(panel)
    assert np.array_equal(segment_voxels(made, "gm", t1), corrected)


def test_untouched_and_empty_outputs_are_refilled_even_after_reopening(applied, scene, tmp_path):
    panel, _, _ = applied("MSAtrophy")
    save_and_reopen(tmp_path)
    before = set(scene.GetNodes())
    driving.press(panel, "apply")
    kinds = ("vtkMRMLSegmentationNode", "vtkMRMLTableNode", "vtkMRMLVolumeNode")
    assert not [node for node in set(scene.GetNodes()) - before if any(map(node.IsA, kinds))]
    panel.ui.segmentation.setCurrentNode(empty := scene.AddNewNodeByClass(kinds[0]))
    driving.press(panel, "apply")
    assert empty.GetSegmentation().GetNumberOfSegments() == 4


def test_changed_tables_and_structures_stay(applied):
    panel, t1, made = applied("MSAtrophy")
    structures = companion_of(made, "regions")
    corrected = shift_one_voxel(structures, "thalamus_left", t1)
    driving.press(panel, "apply")
    assert np.array_equal(segment_voxels(structures, "thalamus_left", t1), corrected)
    assert companion_of(made, "regions") is not structures
    table = panel.ui.table.currentNode()
    table.AddColumn().SetName("my notes")
    driving.press(panel, "recompute")
    assert table.GetColumnIndex("my notes") > 0
    assert panel.ui.table.currentNode() is not table


def test_a_transform_that_was_adjusted_and_a_scan_chosen_as_output_stay(panel_of):
    panel = panel_of("TsallisRegistration")
    fixed, moving, other = (add_image(coarse(contrast)) for contrast in ("T1", "T2", "FLAIR"))
    panel.ui.fixed.setCurrentNode(fixed)
    panel.ui.moving.setCurrentNode(moving)
    driving.press(panel, "apply")
    first, adjusted = panel.ui.transform.currentNode(), rigid(shift=(1, 0, 0))
    slicer.util.updateTransformMatrixFromArray(first, adjusted)
    driving.press(panel, "apply")
    assert np.array_equal(slicer.util.arrayFromTransformMatrix(first), adjusted)
    before = slicer.util.arrayFromVolume(other).copy()
    panel.ui.resampled.setCurrentNode(other)
    driving.press(panel, "apply")
    assert np.array_equal(slicer.util.arrayFromVolume(other), before)


def test_after_reload_the_old_form_chooses_nothing(app, panel_of, scene):
    panel = panel_of("QEntropySegmentation")
    ours, _theirs = (scene.AddNewNodeByClass("vtkMRMLSegmentationNode") for _ in range(2))
    panel.ui.segmentation.setCurrentNode(ours)
    app.loaded["QEntropySegmentation"].widgetRepresentation().reload()
    scene.RemoveNode(ours)
    assert panel.ui.segmentation.currentNode() is not None
    assert panel_of("QEntropySegmentation").parameters.node("segmentation") is None
