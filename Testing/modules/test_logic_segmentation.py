import numpy as np
import pytest
import slicer
import vtk
from scene_tools import (
    HEAD,
    add_image,
    add_linear,
    add_warp,
    coarse,
    coarse_labels,
    column,
    dice,
    node_ids,
    rigid,
    segment_voxels,
    world_of_voxel,
)

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxels
from QEntropySegmentationLib.logic.segmenting import SegmentationLogic

logic = SegmentationLogic()


def true_mask():
    return add_image(coarse_labels() > 0, "mask")


def test_one_call_gives_named_coded_segments_a_table_and_the_optional_outputs(scene):
    t1 = add_image(coarse("T1"), "T1")
    out = logic.segment(t1, intracranial_mask=True, corrected=True, fractions=True)
    grey, tag = out.segmentation.GetSegmentation().GetSegment("gm"), vtk.reference("")
    grey.GetTag("TerminologyEntry", tag)
    assert (grey.GetName(), str(tag).split("~")[2]) == ("Grey matter", "SCT^389081007^Gray Matter")
    assert column(out.table, "brain_ml") == pytest.approx(HEAD.volumes_ml["brain"], rel=0.05)
    assert out.table.GetColumnUnitLabel("gm_ml") == "mL"
    inside = slicer.util.arrayFromVolume(out.intracranial_mask)
    shares = {key: slicer.util.arrayFromVolume(node) for key, node in out.fractions.items()}
    assert np.allclose(sum(shares.values()), inside, atol=1e-4)
    assert shares["wm"].sum() * 2.5**3 / 1000 == pytest.approx(out.volumes_ml["wm"], rel=1e-4)
    white = voxels(coarse_labels()) == 3
    before, after = (slicer.util.arrayFromVolume(node)[white] for node in (t1, out.corrected))
    assert after.std() / after.mean() < before.std() / before.mean()


def test_a_left_handed_oblique_scan_under_a_transform_is_segmented_where_it_lies(scene):
    turn = rigid((100, 20, -30), (50, -20, 10))
    t1 = add_image(coarse("T1")[::-1, :, :], moved_by=turn)
    add_linear(rigid((0, 0, 8), (5, 5, 5)) @ np.linalg.inv(turn), t1)
    upright = add_image(coarse("T1"), moved_by=rigid((0, 0, 8), (5, 5, 5)))
    out = logic.segment(t1)
    assert dice(segment_voxels(out.segmentation, "wm", upright), voxels(coarse_labels()) == 3) > 0.9


def test_a_sheared_scan_keeps_its_grid_and_its_volumes(scene):
    shear = np.eye(4)
    shear[1, 2] = 0.25
    t1 = add_image(coarse("T1"), moved_by=shear)
    out = logic.segment(t1)
    assert dice(segment_voxels(out.segmentation, "wm", t1), voxels(coarse_labels()) == 3) > 0.9
    # Shear keeps volume, while the product of the spacings grows by 3 %.
    upright_ml = logic.segment(add_image(coarse("T1"))).volumes_ml
    assert out.volumes_ml["brain"] == pytest.approx(upright_ml["brain"], rel=0.01)


def test_a_scan_under_a_warp_is_segmented_where_it_is_shown_and_says_so(scene):
    t1 = add_image(coarse("T1"))
    add_warp(t1, bulge_mm=0, shift=(40, 0, 0))
    out = logic.segment(t1)
    shown = add_image(coarse("T1"), moved_by=rigid(shift=(40, 0, 0)))
    assert world_of_voxel(shown, (9, 9, 9)) == pytest.approx(
        world_of_voxel(t1, (9, 9, 9)), abs=0.01
    )
    assert dice(segment_voxels(out.segmentation, "wm", shown), voxels(coarse_labels()) == 3) > 0.9
    assert "warp_resampled" in [notice.code for notice in out.warnings]


def test_a_second_run_refills_the_given_outputs_and_adds_no_node(scene):
    t1, mask = add_image(coarse("T1")), true_mask()
    first = logic.segment(t1, mask=mask)
    before, white_ml = node_ids(), column(first.table, "wm_ml")
    logic.segment(t1, mask=mask, segmentation=first.segmentation, table=first.table, method="paper")
    assert len(node_ids()) == len(before)
    assert column(first.table, "wm_ml") != white_ml
    assert first.segmentation.GetSegmentation().GetNumberOfSegments() == 3


def test_the_plots_show_the_histogram_its_thresholds_and_the_entropy_peaks(scene):
    out = logic.segment(add_image(coarse("T1")), mask=true_mask(), method="paper")
    for index in (0, 1):
        line = out.histogram_plot.GetNthPlotSeriesNode(index + 1)
        curve = out.entropy_plot.GetNthPlotSeriesNode(index)
        intensities = column(curve.GetTableNode(), curve.GetXColumnName())
        peak = intensities[np.nanargmax(column(curve.GetTableNode(), curve.GetYColumnName()))]
        threshold = column(line.GetTableNode(), line.GetXColumnName())
        assert threshold == pytest.approx(peak, abs=np.diff(intensities)[0])


def test_comparison_and_q_search_count_the_same_voxels_as_we_do_by_hand(scene):
    t1, reference = add_image(coarse("T1")), add_image(coarse_labels())
    out = logic.segment(t1, mask=true_mask())
    expected = dice(segment_voxels(out.segmentation, "gm", t1), voxels(coarse_labels()) == 2)
    assert column(logic.compare(out.segmentation, reference).table, "dice")[1] == pytest.approx(
        expected
    )
    assert column(logic.compare(out.segmentation, out.segmentation).table, "dice").min() == 1
    search = logic.search_q(t1, reference, mask=true_mask())
    errors, q = column(search.table, "gm_total_error_percent"), column(search.table, "q")
    assert q.tolist() == pytest.approx(np.arange(1, 21) / 10)
    assert search.best_q["gm"] == q[errors.argmin()]
    assert search.plot.GetNumberOfPlotSeriesNodes() == 3


def test_a_reference_with_an_unknown_segment_is_refused_by_name(scene):
    out = logic.segment(add_image(coarse("T1")), mask=true_mask())
    reference = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    reference.GetSegmentation().AddEmptySegment("x", "Tumour")
    with pytest.raises(InputError, match="'Tumour'"):
        logic.compare(out.segmentation, reference)


def test_bad_requests_are_refused_and_leave_the_scene_as_it_was(scene):
    t1, mask = add_image(coarse("T1")), true_mask()
    two_levels = add_image(like((voxels(coarse_labels()) > 0).astype("f4"), coarse("T1")))
    before = node_ids()
    for scan, options, cause in [
        (t1, {"corrected": t1}, "also an input"),
        (t1, {"mask": mask, "intracranial_mask": mask}, "also an input"),
        (t1, {"table": mask}, "cannot be this output"),
        (t1, {"q_gm": -1}, "q_gm cannot be -1"),
        (two_levels, {}, "."),
    ]:
        with pytest.raises(InputError, match=cause):
            logic.segment(scan, **options)
    assert node_ids() == before


def test_the_logic_works_in_a_scene_other_than_the_applications(scene):
    other = slicer.vtkMRMLScene()
    segmentations = slicer.vtkSlicerSegmentationsModuleLogic()
    segmentations.SetMRMLScene(other)
    t1 = add_image(coarse("T1"))
    copy = other.AddNewNodeByClass("vtkMRMLScalarVolumeNode")
    copy.CopyContent(t1)
    before = node_ids()
    assert logic.segment(copy).segmentation.GetScene() is other
    assert node_ids() == before
