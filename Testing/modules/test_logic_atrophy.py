import datetime

import numpy as np
import pytest
import slicer
from scene_tools import (
    COARSE_MM,
    add_image,
    add_linear,
    coarse,
    coarse_labels,
    coarse_later,
    column,
    dice,
    rigid,
    save_and_reopen,
    segment_voxels,
    world_centroid,
    world_of_voxel,
)
from vtk.util.numpy_support import vtk_to_numpy

from MSAtrophyLib.logic import Visit
from MSAtrophyLib.logic.atrophy import AtrophyLogic
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import voxels
from QEntropyCommon.mrml.ownership import may_overwrite

logic = AtrophyLogic()
VOXEL_ML = COARSE_MM**3 / 1000


def codes(outputs):
    return [notice.code for notice in outputs.warnings]


def test_lesions_are_listed_where_they_lie_in_the_world(scene):
    t1, flair = add_image(coarse("T1")), add_image(coarse("FLAIR"))
    add_linear(rigid((0, 0, 10), (60, -20, 5)), t1, flair)
    out = logic.measure(t1, flair=flair)
    lesions = segment_voxels(out.segmentation, "lesion", t1)
    assert (voxels(coarse_labels())[lesions] == 5).mean() > 0.6
    positions = np.transpose([column(out.lesion_table, f"{axis}_mm") for axis in "ras"])
    middle = np.average(positions, axis=0, weights=column(out.lesion_table, "volume_ml"))
    assert middle == pytest.approx(world_of_voxel(t1, np.argwhere(lesions).mean(0)[::-1]), abs=4)

    again = logic.measure(t1, segmentation=out.segmentation, table=out.table)
    assert again.lesion_table is None
    assert out.lesion_table.GetScene() is None
    assert "lesion" not in out.segmentation.GetSegmentation().GetSegmentIDs()
    assert "lesion" not in logic.recompute(out.segmentation).volumes_ml


def test_an_edit_changes_the_figures_by_its_own_volume_even_after_reopening(scene, tmp_path):
    t1 = add_image(coarse("T1")[::-1, :, :], "T1")
    add_linear(rigid((5, 0, 0), (10, 0, 0)), t1)
    automatic = logic.measure(t1, lesion_mask=add_image(coarse_labels() == 5))
    name = automatic.segmentation.GetName()
    save_and_reopen(tmp_path)
    segmentation, t1 = scene.GetFirstNodeByName(name), scene.GetFirstNodeByName("T1")
    assert may_overwrite(segmentation)
    untouched = logic.recompute(segmentation)
    assert untouched.volumes_ml == pytest.approx(automatic.volumes_ml, abs=0.01)
    assert untouched.warnings == automatic.warnings

    painted = segment_voxels(segmentation, "lesion", t1)
    white = np.argwhere(segment_voxels(segmentation, "wm", t1))[::500]
    painted[tuple(white.T)] = True
    slicer.util.updateSegmentBinaryLabelmapFromArray(painted.view("u1"), segmentation, "lesion", t1)
    edited = logic.recompute(segmentation, table=untouched.table)
    gained_ml = column(untouched.table, "lesion_ml") - automatic.volumes_ml["lesion"]
    assert gained_ml == pytest.approx(len(white) * VOXEL_ML, rel=0.05)
    assert "edited_labels" in codes(edited)
    assert not may_overwrite(segmentation)


def test_without_the_stored_fractions_voxels_are_counted_and_the_table_says_so(scene):
    t1 = add_image(coarse("T1"))
    segmentation = logic.measure(t1).segmentation
    scene.RemoveNode(scene.GetFirstNodeByClass("vtkMRMLVectorVolumeNode"))
    out = logic.recompute(segmentation)
    counted_ml = segment_voxels(segmentation, "gm", t1).sum() * VOXEL_ML
    assert out.volumes_ml["gm"] == pytest.approx(counted_ml)
    assert "voxel_counts" in codes(out)
    segmentation.RemoveSegment("central_csf")
    with pytest.raises(InputError, match="no segment 'Central CSF'"):
        logic.recompute(segmentation)


def test_change_gives_the_loss_and_a_map_on_the_baseline(scene, tmp_path):
    baseline = add_image(coarse("T1"))
    add_linear(rigid(shift=(80, 0, 0)), baseline)
    out = logic.change(baseline, add_image(coarse_later(1)), days=730.5)
    assert column(out.table, "pbvc_percent_per_year") == pytest.approx(-0.5, abs=0.125)
    assert slicer.util.arrayFromVolume(out.edge_movement).sum() < 0
    assert world_centroid(out.edge_movement)[0] == pytest.approx(80, abs=5)
    name = out.edge_movement.GetName()
    save_and_reopen(tmp_path)
    reopened = scene.GetFirstNodeByName(name)
    painter = reopened.GetDisplayNode().GetOutputImageDataConnection().GetProducer()
    painter.Update()
    red, _, blue, alpha = vtk_to_numpy(painter.GetOutput().GetPointData().GetScalars()).T
    movement = slicer.util.arrayFromVolume(reopened).ravel()
    assert not alpha[movement == 0].any()
    assert alpha[movement.argmin()] > 0
    assert blue[movement.argmin()] > red[movement.argmin()]


def test_visits_in_any_order_give_a_table_and_plots_over_time(scene):
    scans = {
        2024: add_image(coarse_later(2)),
        2020: add_image(coarse("T1")),
        2021: add_image(coarse_later(1)),
    }
    out = logic.follow(Visit(datetime.date(year, 3, 1), t1) for year, t1 in scans.items())
    series = out.change_plot.GetNthPlotSeriesNode(0)
    assert column(out.table, series.GetXColumnName()) == pytest.approx([0, 1, 4], abs=0.01)
    assert column(out.table, series.GetYColumnName()) == pytest.approx([0, -1, -2], abs=0.4)
    errors = logic.repeatability(out.segmentations[0], out.segmentations[2])
    row = errors.GetTable().GetColumnByName("measure").LookupValue("brain_ml")
    first_ml, _, last_ml = column(out.table, "brain_ml")
    expected = 100 * abs(first_ml - last_ml) / first_ml
    assert column(errors, "relative_error_percent")[row] == pytest.approx(expected, abs=0.001)
    assert (len(out.segmentations), len(out.changes)) == (3, 2)
    plotted = [out.volumes_plot.GetNthPlotSeriesNode(n).GetYColumnName() for n in range(5)]
    assert "lesion_ml" not in plotted
    assert all(column(out.table, name).min() > 0 for name in plotted)


def test_a_single_visit_has_no_change(scene):
    with pytest.raises(InputError, match="two or more"):
        logic.follow([Visit(datetime.date(2020, 1, 1), add_image(coarse("T1")))])


def test_structures_are_a_second_segmentation_that_can_be_corrected_after_reopening(
    scene, tmp_path
):
    t1 = add_image(coarse("T1"), "T1")
    automatic = logic.measure(t1, lesion_mask=add_image(coarse_labels() == 5), filled=True)
    thalamus = automatic.regions.GetSegmentation().GetSegment("thalamus_left")
    assert "~SCT^42695009^Thalamus~SCT^7771000^Left~" in thalamus.GetTerminology()
    assert column(automatic.regions_table, "left_ml")[0] == automatic.regions_ml["thalamus_left"]
    filled = slicer.util.arrayFromVolume(automatic.filled)[voxels(coarse_labels()) == 5]
    assert filled.mean() > 1.2 * voxels(coarse("T1"))[voxels(coarse_labels()) == 5].mean()

    names = [node.GetName() for node in (automatic.segmentation, automatic.regions, t1)]
    save_and_reopen(tmp_path)
    tissues, regions, t1 = map(scene.GetFirstNodeByName, names)
    untouched = logic.recompute(tissues)
    assert untouched.regions_ml == pytest.approx(automatic.regions_ml, abs=1e-4)
    assert untouched.black_hole_ml == pytest.approx(automatic.black_hole_ml, abs=1e-3)
    assert untouched.warnings == automatic.warnings

    painted = segment_voxels(regions, "thalamus_left", t1)
    white = np.argwhere(segment_voxels(regions, "white_matter_left", t1))[::500]
    painted[tuple(white.T)] = True
    slicer.util.updateSegmentBinaryLabelmapFromArray(
        painted.view("u1"), regions, "thalamus_left", t1
    )
    edited = logic.recompute(tissues)
    for key, gained_ml in (("thalamus", len(white) * VOXEL_ML), ("thalamus_right", 0)):
        assert edited.regions_ml[key] == pytest.approx(automatic.regions_ml[key] + gained_ml)
    assert edited.normalised_ml["thalamus"] > automatic.normalised_ml["thalamus"]
    assert "edited_labels" in codes(edited)

    again = logic.measure(t1, segmentation=tissues)
    assert again.regions is not regions
    assert np.array_equal(segment_voxels(regions, "thalamus_left", t1), painted)


def test_a_mask_drawn_on_a_flair_that_moved_is_moved_with_it_or_pointed_out(scene):
    t1, moved = add_image(coarse("T1")), rigid((0, 0, 4), (6, -5, 3))
    flair, mask = (
        add_image(one, moved_by=moved) for one in (coarse("FLAIR"), coarse_labels() == 5)
    )
    out = logic.measure(t1, flair=flair, flair_lesion_mask=mask)
    assert dice(segment_voxels(out.segmentation, "lesion", t1), voxels(coarse_labels()) == 5) > 0.95
    assert "lesion_mask_on_flair" not in codes(out)
    assert "lesion_mask_on_flair" in codes(logic.measure(t1, flair=flair, lesion_mask=mask))
