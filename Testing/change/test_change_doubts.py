import datetime
from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk
from change_visits import (
    HEAD,
    MOVED,
    SPACING_MM,
    cavity,
    codes,
    compare,
    measured,
    rescan_of,
    warped,
    with_scan,
)

from MSAtrophyLib.change.over_time.table import timeline_lines, timeline_table
from MSAtrophyLib.change.over_time.timeline import Visit, follow_visits
from MSAtrophyLib.change.pipeline import measure_change
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, resampled, voxels
from QEntropyCommon.notices import Notice
from QEntropyCommon.phantom import Phantom


@pytest.mark.parametrize("filling", ["interpolated zeros", "noise", "grey"])
def test_what_is_blanked_in_one_scan_counts_in_neither(baseline, rescan, filling):
    values, rng = voxels(rescan.reference), np.random.default_rng(0)
    k, j, _ = np.indices(values.shape)
    face = k + j < np.percentile((k + j)[voxels(cavity(rescan)) > 0], 3)
    fill = {"interpolated zeros": 1e-3, "noise": 6, "grey": 3}[filling] * rng.random(values.shape)
    values = np.where(face, fill + (30 if filling == "grey" else 0), values)
    change = compare(baseline, measured(like(values.astype(np.float32), rescan.reference)))
    assert change.pbvc_percent == pytest.approx(0, abs=0.2)
    assert change.covered_percent < 99


def test_a_visit_without_gradient_correction_is_corrected_and_flagged(baseline, rescan):
    bent = warped(rescan, lambda p: 2e-6 * p * np.square(p).sum(axis=-1, keepdims=True))
    change = compare(baseline, bent)
    assert change.pbvc_percent == pytest.approx(0, abs=0.2)
    assert "scanner_distortion" in codes(change)


def test_a_visits_doubts_reach_the_change_and_so_does_an_agent_at_one_visit(baseline, rescan):
    said = (Notice("motion", "It moved."), Notice("contrast_agent", "It is enhanced."))
    change = compare(baseline, replace(rescan, found=replace(rescan.found, warnings=said)))
    assert Notice("motion", "Follow-up: It moved.") in change.warnings
    assert codes(change) == {"contrast_agent_differs"}


def test_a_poorer_pair_has_a_wider_margin_that_still_holds_its_error(baseline, rescan):
    values = voxels(rescan.reference)
    poor = compare(baseline, with_scan(rescan, values.max() * (values / values.max()) ** 0.8))
    assert poor.pbvc_margin_points > 1.3 * compare(baseline, rescan).pbvc_margin_points
    assert abs(poor.pbvc_percent) < poor.pbvc_margin_points
    assert "protocol_changed" in codes(poor)


def test_a_cut_field_of_view_is_not_read_as_loss(baseline, rescan):
    change = compare(baseline, measured(rescan.reference[:, :, :65]), days=30)
    assert change.pbvc_percent == pytest.approx(0, abs=0.15)
    assert codes(change) == {"partial_coverage", "short_interval"}


def test_a_blurrier_scan_is_flagged_and_keeps_the_skulls_scale(baseline, rescan):
    change = compare(baseline, measured(sitk.DiscreteGaussian(rescan.reference, 0.6)))
    assert "protocol_changed" in codes(change)
    assert change.scanner_scale == pytest.approx(1 / 1.003, abs=2e-4)


def test_stripped_scans_keep_the_scanners_scale_and_say_so(baseline, rescan):
    first, second = (measured(sitk.Mask(v.reference, cavity(v))) for v in (baseline, rescan))
    change = compare(first, second)
    assert "no_skull_scale" in codes(change)
    assert change.pbvc_percent == pytest.approx(-0.9, abs=0.2)


def test_coarse_voxels_and_a_new_voxel_size_are_flagged(baseline):
    change = compare(baseline, measured(HEAD.scan("T1", (2, 2, 3), pose=MOVED)))
    assert {"coarse_voxels", "protocol_changed"} <= codes(change)
    assert set(change.region_change_percent.values()) == {None}


def test_a_scanner_that_stretches_one_axis_is_corrected_and_flagged(baseline):
    stretched = sitk.CompositeTransform([MOVED, sitk.ScaleTransform(3, (1, 1, 1.01))])
    change = compare(baseline, measured(HEAD.scan("T1", SPACING_MM, pose=stretched, seed=1)))
    assert change.pbvc_percent == pytest.approx(0, abs=0.2)
    assert codes(change) == {"scanner_distortion"}
    assert change.pbvc_margin_points > 1


def test_two_people_are_told_apart(baseline):
    assert "different_person" in codes(compare(baseline, measured(rescan_of(Phantom(seed=3)))))


def test_a_warped_scan_is_a_poor_registration(baseline, rescan):
    warp = sitk.BSplineTransformInitializer(rescan.reference, [5, 5, 5])
    warp.SetParameters(np.random.default_rng(0).normal(0, 6, len(warp.GetParameters())).tolist())
    bent = measured(resampled(rescan.reference, rescan.reference, warp))
    assert "poor_registration" in codes(compare(baseline, bent))


def test_one_scan_given_twice_shows_no_change_and_is_flagged(baseline):
    change = compare(baseline, baseline)
    assert change.pbvc_percent == pytest.approx(0, abs=1e-3)
    assert codes(change) == {"identical_scans"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"days": 0}, "days apart"),
        ({"days": np.nan}, "days apart"),
        ({"baseline_flair": sitk.Image()}, "one visit"),
    ],
)
def test_impossible_requests_are_refused_before_any_work(options, cause):
    with pytest.raises(InputError, match=cause):
        measure_change(sitk.Image(), sitk.Image(), **options)


def test_an_error_names_the_visit():
    blank = sitk.Image([8, 8, 8], sitk.sitkFloat32)
    with pytest.raises(InputError, match=r"^Baseline: .*blank"):
        measure_change(blank, blank)
    with pytest.raises(InputError, match=r"^2020-01-01: .*blank"):
        follow_visits([Visit(datetime.date(2020, 1, 1), blank)] * 2)


def test_two_visits_on_one_day_get_a_change_but_no_yearly_rate(baseline, rescan):
    visits = [Visit(datetime.date(2020, 1, 1), visit.reference) for visit in (baseline, rescan)]
    timeline = follow_visits(visits)
    table = timeline_table(timeline)
    assert table["pbvc_percent"][1] == pytest.approx(0, abs=0.15)
    assert table["pbvc_percent_per_year"][1] is None
    assert "Per year" not in timeline_lines(timeline)
    assert "same_day" in {notice.code for notice in timeline.warnings}
