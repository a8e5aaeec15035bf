"""The scans show one head in one place, so a registration must undo whatever we do to them."""

import numpy as np
import pytest
import slicer
from scene_tools import (
    add_image,
    add_linear,
    add_warp,
    coarse,
    coarse_labels,
    column,
    node_ids,
    rigid,
    world_of_voxel,
)

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import voxels
from TsallisRegistrationLib.logic.registering import RegistrationLogic

logic = RegistrationLogic()
MISPLACED = rigid((10, -6, 12), (15, -20, 8))
PROBES = [(20, 25, 25), (50, 25, 45), (20, 60, 45), (50, 60, 25)]


def error_mm(fixed, moving, *, mirrored=False):
    last = moving.GetImageData().GetDimensions()[0] - 1
    return max(
        np.linalg.norm(
            world_of_voxel(fixed, (i, j, k))
            - world_of_voxel(moving, (last - i if mirrored else i, j, k))
        )
        for i, j, k in PROBES
    )


@pytest.fixture
def pair(scene):
    return add_image(coarse("T1"), "T1"), add_image(coarse("T2"), "T2", MISPLACED)


def test_the_transform_moves_the_moving_volume_onto_the_fixed_one(pair):
    out = logic.register(*pair, apply_transform=False, resampled=True)
    assert pair[1].GetParentTransformNode() is None
    pair[1].SetAndObserveTransformNodeID(out.transform.GetID())
    assert error_mm(*pair) < 0.5
    assert error_mm(pair[0], out.resampled) < 1e-6
    resampled = slicer.util.arrayFromVolume(out.resampled)
    assert np.corrcoef(resampled.ravel(), voxels(coarse("T2")).ravel())[0, 1] > 0.99
    series = out.plot.GetNthPlotSeriesNode(0)
    assert column(series.GetTableNode(), "measure")[-1] == out.result.value
    curve = column(series.GetTableNode(), series.GetYColumnName())
    assert curve[-1] >= 0.99 * curve.max() > 0


def test_parents_above_both_and_a_left_handed_volume_give_the_right_world_alignment(scene):
    fixed = add_image(coarse("T1"), moved_by=rigid((0, 15, 0)))
    moving = add_image(coarse("T2")[::-1, :, :], moved_by=MISPLACED)
    add_linear(rigid((5, 0, 0), (100, 0, 0)), fixed)
    add_linear(rigid(shift=(0, -300, 0)), add_linear(rigid((0, 0, -9), (4, 4, 4)), moving))
    out = logic.register(fixed, moving, resampled=True)
    assert error_mm(fixed, moving, mirrored=True) < 0.5
    assert error_mm(fixed, out.resampled) < 1e-6


def test_a_warp_above_the_moving_volume_is_kept_below_the_result(pair):
    warp = add_warp(pair[1], bulge_mm=0, shift=(25, 0, 0))
    add_linear(rigid(shift=(0, 0, 30)), warp)
    out = logic.register(*pair)
    assert pair[1].GetParentTransformNode() is warp
    assert warp.GetParentTransformNode() is out.transform
    assert error_mm(*pair) < 0.7


def test_the_moving_mask_moves_with_its_volume_so_a_second_run_agrees(pair):
    masks = {
        "fixed_mask": add_image(coarse_labels()),
        "moving_mask": add_image(coarse_labels(), moved_by=MISPLACED),
    }
    first = logic.register(*pair, **masks)
    assert error_mm(pair[1], masks["moving_mask"]) < 1e-6
    second = logic.register(*pair, **masks, transform=first.transform)
    assert error_mm(*pair) < 0.5
    assert np.abs(second.result.translation_mm).max() < 0.5


def test_an_initial_transform_rescues_a_scan_that_lies_upside_down(scene):
    upside_down = rigid((170, 0, 90), (30, 0, 0))
    fixed, moving = add_image(coarse("T1")), add_image(coarse("T2"), moved_by=upside_down)
    add_linear(rigid((0, 70, 0), (0, 50, 0)), moving)
    guess = add_linear(rigid((2, -2, 1), (2, 1, 0)) @ np.linalg.inv(upside_down))
    logic.register(fixed, moving, initial=guess)
    assert error_mm(fixed, moving) < 0.5


def test_bad_requests_are_refused_and_leave_the_scene_as_it_was(pair):
    above_fixed, warp = add_linear(np.eye(4), pair[0]), add_warp()
    before = node_ids()
    for options, cause in [
        ({"transform": above_fixed}, "which the result would move"),
        ({"initial": warp}, "is not linear"),
        ({"initial": above_fixed, "transform": above_fixed}, "also an input"),
        ({"resampled": pair[1]}, "also an input"),
        ({"measure": "SSD"}, "measure cannot be"),
    ]:
        with pytest.raises(InputError, match=cause):
            logic.register(*pair, **options)
    assert node_ids() == before
