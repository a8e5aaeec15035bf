"""Lesion changes in small volumes whose answer is known, and between generated visits."""

import numpy as np
import pytest
from change_visits import HEAD, MOVED, codes, compare, measured
from scipy import ndimage

from MSAtrophyLib.change.pipeline import measure_change
from MSAtrophyLib.lesions.following.changes import LEAST_RISE, Seen, excess_of, gains
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import voxels

SHAPE, MIDDLE = (60, 40, 40), np.array([30, 20, 20])


def visit(radius, shift=(0, 0, 0), *, first_slice=None, outlined=True):
    distance = np.linalg.norm(np.indices(SHAPE).T - (MIDDLE + shift), axis=-1).T
    flair = 1 + 0.6 * np.clip(radius - distance + 0.5, 0, 1) * (radius > 0)
    if first_slice is not None:
        slices = ndimage.uniform_filter1d(flair, 5, 0)[first_slice::5]
        heights = np.arange(first_slice, len(flair), 5)
        flair = np.apply_along_axis(lambda row: np.interp(range(SHAPE[0]), heights, row), 0, slices)
    mask = (distance < radius) & outlined
    return Seen(excess_of(flair.astype(np.float32)), mask.astype(np.uint16), 90 * mask)


def gained(later, earlier, reach=(2, 2, 2)):
    return gains(later, earlier, np.ones(SHAPE, bool), LEAST_RISE, np.array(reach))


def ball_mm3(radius):
    return 4 / 3 * np.pi * radius**3


@pytest.mark.parametrize("radius", [2.5, 5, 12])
def test_a_new_lesion_has_its_volume(radius):
    (gain,) = gained(visit(radius), visit(0))
    assert (gain.is_whole, gain.own_lesion, gain.other_lesion) == (True, 1, None)
    assert len(gain.sites) == pytest.approx(ball_mm3(radius), rel=0.25)
    assert not gained(visit(0), visit(radius))


@pytest.mark.parametrize("was_outlined", [True, False])
def test_growth_is_only_the_part_that_was_added(was_outlined):
    (gain,) = gained(visit(8), visit(5, outlined=was_outlined))
    assert not gain.is_whole
    assert len(gain.sites) == pytest.approx(ball_mm3(8) - ball_mm3(5), rel=0.2)


def test_an_outline_that_one_visit_missed_is_no_change():
    assert not gained(visit(5), visit(5, outlined=False))


def test_what_is_no_lesion_at_either_visit_is_no_change():
    assert not gained(visit(5, outlined=False), visit(0))


@pytest.mark.parametrize("radius", [2.5, 4, 10])
def test_misalignment_and_other_slices_make_no_change(radius):
    assert not gained(visit(radius, (0.6, 0.7, -0.4)), visit(radius))
    for first, second in ((0, 2), (2, 0), (1, 4), (3, 0)):
        assert not gained(
            visit(radius, first_slice=first), visit(radius, first_slice=second), (6, 2, 2)
        )


def test_exchanging_the_visits_exchanges_new_with_gone(loss, baseline, followup):
    back = compare(followup, baseline)
    assert (back.lesion_changes, loss.lesion_losses) == ((), ())
    assert [one.kind for one in back.lesion_losses] == ["gone", "gone"]
    sizes_ml = [one.added_ml for one in loss.lesion_changes]
    assert [-one.added_ml for one in back.lesion_losses] == pytest.approx(sizes_ml, rel=0.1)
    assert set(np.unique(voxels(back.lesion_loss_labels))) == {0, 1}


def test_the_subtraction_is_bright_in_new_lesions_and_flat_elsewhere(loss):
    difference, new = voxels(loss.subtraction), voxels(loss.lesion_change_labels) == 1
    assert np.median(difference[new]) == pytest.approx(0.85, abs=0.2)
    assert np.median(abs(difference[(difference != 0) & ~new])) < 0.05


def test_other_slices_warn_and_make_no_lesion(baseline, rescan):
    thick = HEAD.scan("FLAIR", (2, 2, 4), pose=MOVED, seed=1)
    change = compare(baseline, measured(rescan.reference, thick))
    assert change.lesions.by_size == []
    assert "protocol_changed" in codes(change)


def test_two_flairs_give_the_lesions_and_say_why_not_the_brain(baseline, followup):
    change = measure_change(baseline_flair=baseline.flair, followup_flair=followup.flair, days=365)
    assert [one.kind for one in change.lesions.by_size] == ["new", "new"]
    assert (change.pbvc_percent, change.edge_movement, change.ventricle_change_ml) == (None,) * 3
    assert codes(change) == {"no_brain_change"}


def test_a_t1_is_never_subtracted_from_a_flair(baseline, followup):
    with pytest.raises(InputError, match="for each visit"):
        measure_change(baseline.reference, followup_flair=followup.flair)
    mixed = measure_change(
        baseline.reference, baseline_flair=baseline.flair, followup_flair=followup.flair, days=365
    )
    assert (mixed.pbvc_percent, mixed.annual_bpf_loss_percent) == (None, None)
    assert len(mixed.lesion_changes) == 2
