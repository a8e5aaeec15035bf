import datetime
from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.change.boundary.edge import brain_share
from MSAtrophyLib.change.boundary.matching import match
from MSAtrophyLib.change.over_time.table import timeline_lines, timeline_table
from MSAtrophyLib.change.over_time.timeline import Visit, follow_visits
from MSAtrophyLib.change.pipeline import compare_visits, measure_change
from MSAtrophyLib.change.result import REGIONS
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.change.summary import summary_lines
from MSAtrophyLib.change.tables import figures
from MSAtrophyLib.visit.findings import Findings, MeasuredScan, read_findings, write_findings
from MSAtrophyLib.visit.pipeline import measure
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import apply_matrix, index_to_world, like, resampled, voxels
from QEntropyCommon.imaging.morphology import eroded
from QEntropyCommon.notices import Notice
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.progress import SILENT

SPACING_MM = 2
HEAD = Phantom(lesion_count=6)
MOVED = pose((3, -2, 2), (2, -1, 2), 1.003)


def measured(t1, flair=None):
    return MeasuredScan(t1, flair, Findings.of(measure(t1, flair=flair)))


def compare(first, second, days=365, **settings):
    return compare_visits(first, second, ChangeSettings(**settings), days, SILENT)


def codes(change):
    """The comparison's own."""
    return {
        n.code for n in change.warnings if not n.message.startswith(("Baseline:", "Follow-up:"))
    }


def cavity(visit):
    return visit.found.box_in(visit.t1).put(visit.found.labels) > 0


def with_scan(visit, values):
    """The same findings for a scan that differs too little to change them."""
    return replace(visit, t1=like(values.astype(np.float32), visit.t1), flair=None)


def warped(visit, displacement):
    """The scan whose point p shows what lay at p + displacement(p)."""
    to_world = index_to_world(visit.t1)
    points = apply_matrix(to_world, np.stack(np.indices(visit.t1.GetSize()[::-1])[::-1], axis=-1))
    index = apply_matrix(np.linalg.inv(to_world), points + displacement(points))
    return with_scan(visit, ndimage.map_coordinates(voxels(visit.t1), index.T[::-1]).T.clip(0))


def rescan_of(head, contrast="T1", **options):
    return head.scan(contrast, SPACING_MM, pose=MOVED, seed=1, **options)


@pytest.fixture(scope="module")
def baseline():
    return measured(HEAD.scan("T1", SPACING_MM), HEAD.scan("FLAIR", SPACING_MM))


@pytest.fixture(scope="module")
def rescan():
    return measured(rescan_of(HEAD) * 1.2, rescan_of(HEAD, "FLAIR") * 0.7)


@pytest.fixture(scope="module")
def older():
    return replace(HEAD.with_loss(2), lesion_count=8)


@pytest.fixture(scope="module")
def followup(older):
    return measured(rescan_of(older), rescan_of(older, "FLAIR"))


@pytest.fixture(scope="module")
def loss(baseline, followup):
    return compare(baseline, followup, days=730.5)


def test_a_rescan_in_a_new_pose_gain_and_scale_shows_no_change(baseline, rescan):
    change = compare(baseline, rescan)
    assert change.pbvc_percent == pytest.approx(0, abs=0.15)
    assert change.scanner_scale == pytest.approx(1 / 1.003, abs=2e-4)
    assert change.lesion_changes == ()
    assert change.region_change_percent == pytest.approx(dict.fromkeys(REGIONS, 0), abs=1)
    assert "within the margin" in summary_lines(figures(change))["Brain volume change"]
    assert codes(change) == set()


def test_a_known_loss_is_recovered_with_its_yearly_rate(loss):
    assert loss.pbvc_percent == pytest.approx(-2, abs=0.2)
    assert loss.per_year(loss.pbvc_percent) == pytest.approx(loss.pbvc_percent / 2)
    assert codes(loss) == set()
    lines = summary_lines(figures(loss))
    assert "beyond the margin" in lines["Brain volume change"]
    assert "-0.4 % a year" in lines["Per year"]


def test_a_receding_surface_is_lost_by_the_cortex_and_not_by_the_white_matter(loss):
    assert loss.region_change_percent["cortex"] < -2.5
    assert abs(loss.region_change_percent["wm"]) < 1
    assert figures(loss)["cortex_change_percent_per_year"] == pytest.approx(
        loss.region_change_percent["cortex"] / 2
    )


def test_a_thalamus_that_shrinks_alone_is_measured_alone(baseline, rescan):
    found = rescan.found
    thalami = voxels(found.box_in(rescan.t1).put(np.isin(found.structures, (10, 49)))) > 0
    middle = apply_matrix(index_to_world(rescan.t1), np.argwhere(thalami).mean(axis=0)[::-1])
    weight = np.clip((12 - ndimage.distance_transform_edt(~thalami, SPACING_MM)) / 6, 0, 1)
    stretch = (0.94 ** (-1 / 3) - 1) * weight[..., None]
    unchanged = compare(baseline, warped(rescan, np.zeros_like)).region_change_percent
    regions = compare(
        baseline, warped(rescan, lambda p: stretch * (p - middle))
    ).region_change_percent
    assert regions["thalamus"] - unchanged["thalamus"] == pytest.approx(-6, abs=1.2)
    assert regions["cortex"] == pytest.approx(unchanged["cortex"], abs=0.3)


@pytest.mark.parametrize("filling", ["interpolated zeros", "noise", "grey"])
def test_what_is_blanked_in_one_scan_counts_in_neither(baseline, rescan, filling):
    values, rng = voxels(rescan.t1), np.random.default_rng(0)
    k, j, _ = np.indices(values.shape)
    face = k + j < np.percentile((k + j)[voxels(cavity(rescan)) > 0], 3)
    fill = {"interpolated zeros": 1e-3, "noise": 6, "grey": 3}[filling] * rng.random(values.shape)
    values = np.where(face, fill + (30 if filling == "grey" else 0), values)
    change = compare(baseline, measured(like(values.astype(np.float32), rescan.t1)))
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
    values = voxels(rescan.t1)
    poor = compare(baseline, with_scan(rescan, values.max() * (values / values.max()) ** 0.8))
    assert poor.pbvc_margin_points > 1.3 * compare(baseline, rescan).pbvc_margin_points
    assert abs(poor.pbvc_percent) < poor.pbvc_margin_points


def test_findings_from_a_file_give_the_very_same_change(baseline, followup, loss, tmp_path):
    def stored(visit):
        write_findings(visit.found, tmp_path / "findings.npz")
        return replace(visit, found=read_findings(tmp_path / "findings.npz"))

    again = compare(stored(baseline), stored(followup), days=730.5)
    assert (figures(again), again.warnings) == (figures(loss), loss.warnings)


def test_the_change_is_as_large_backwards_as_forwards(baseline, followup, loss):
    backwards = compare(followup, baseline)
    assert backwards.pbvc_percent == pytest.approx(-loss.pbvc_percent, abs=0.02)
    assert "implausible_change" in codes(backwards)
    negated = {key: -percent for key, percent in loss.region_change_percent.items()}
    assert backwards.region_change_percent == pytest.approx(negated, abs=0.05)
    assert backwards.pbvc_margin_points == pytest.approx(loss.pbvc_margin_points, abs=0.01)


def test_the_map_shows_how_far_the_edge_receded(loss, older):
    moved = voxels(loss.edge_movement)
    # Sulci narrower than a voxel show less area than they have, which inflates the map.
    assert 0.8 < np.median(moved[moved != 0]) / -older.recession_mm < 1.7


def test_new_lesions_are_found_where_they_are(loss, older):
    added = older.labels(loss.edge_movement) == 5
    old = HEAD.labels(loss.edge_movement) == 5
    assert [lesion.kind for lesion in loss.lesion_changes] == ["new", "new"]
    for right, front, up in (lesion.centre_ras_mm for lesion in loss.lesion_changes):
        index = added.TransformPhysicalPointToIndex((-right, -front, up))
        assert (added[index], old[index]) == (1, 0)


def test_a_lesion_that_grew_is_enlarging(baseline, rescan):
    flair = rescan_of(HEAD, "FLAIR")
    lesions = HEAD.labels(flair, MOVED) == 5
    grown = sitk.BinaryDilate(lesions, [1] * 3) & (HEAD.labels(flair, MOVED) == 3)
    brighter = flair * (1 + 0.9 * sitk.Cast(grown, sitk.sitkFloat32))
    change = compare(baseline, measured(rescan.t1, brighter))
    assert {lesion.kind for lesion in change.lesion_changes} == {"enlarging"}


def test_ventricles_that_grow_by_millimetres_are_measured_in_full(baseline):
    wider = replace(HEAD, ventricle_scale=1.3)
    true_ml = wider.volumes_ml["central_csf"] - HEAD.volumes_ml["central_csf"]
    change = compare(baseline, measured(rescan_of(wider)))
    assert change.ventricle_change_ml == pytest.approx(true_ml, rel=0.1)
    assert change.pbvc_percent == pytest.approx(-100 * true_ml / HEAD.volumes_ml["brain"], abs=0.2)
    assert change.lesion_changes is None


def test_a_cut_field_of_view_is_not_read_as_loss(baseline, rescan):
    change = compare(baseline, measured(rescan.t1[:, :, :65]), days=30)
    assert change.pbvc_percent == pytest.approx(0, abs=0.15)
    assert codes(change) == {"partial_coverage", "short_interval"}


def test_a_blurrier_scan_is_flagged_and_keeps_the_skulls_scale(baseline, rescan):
    change = compare(baseline, measured(sitk.DiscreteGaussian(rescan.t1, 0.6)))
    assert "protocol_changed" in codes(change)
    assert change.scanner_scale == pytest.approx(1 / 1.003, abs=2e-4)


def test_matching_undoes_shading_contrast_and_blur_and_measures_unequal_noise():
    scan = HEAD.scan("T1", 1.5, noise_percent=0, bias_percent=0)
    clean, inside = voxels(scan) / 100, eroded(voxels(HEAD.labels(scan)) > 0, 2)
    shading = np.linspace(0.93, 1.07, clean.shape[2], dtype=np.float32)
    blurry = voxels(sitk.DiscreteGaussian(scan, 0.3)) / 100
    other = (0.02 + 0.98 * blurry) * shading
    matched = match(clean, other, inside, (0.28, 0.7), 1.5)
    assert np.subtract(*matched.scans)[inside].std() < (other - clean)[inside].std() / 8
    point = sitk.Image([9] * 3, sitk.sitkFloat32)
    point.SetSpacing([1.5] * 3)
    point[4, 4, 4] = 1
    spread = voxels(sitk.DiscreteGaussian(point, 0.3)).sum(axis=(0, 1))
    assert matched.blur_gap_mm2 == pytest.approx(spread @ np.linspace(-6, 6, 9) ** 2, rel=0.2)
    noise = np.random.default_rng(0).normal(0, 0.03, clean.shape).astype(np.float32)
    noisy = match(clean, clean + noise, inside, (0.28, 0.7), 1.5)
    assert noisy.noise_gap == pytest.approx(0.03**2, rel=0.2)


def test_stripped_scans_keep_the_scanners_scale_and_say_so(baseline, rescan):
    first, second = (measured(sitk.Mask(v.t1, cavity(v))) for v in (baseline, rescan))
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
    warp = sitk.BSplineTransformInitializer(rescan.t1, [5, 5, 5])
    warp.SetParameters(np.random.default_rng(0).normal(0, 6, len(warp.GetParameters())).tolist())
    bent = measured(resampled(rescan.t1, rescan.t1, warp))
    assert "poor_registration" in codes(compare(baseline, bent))


def test_the_papers_method_subtracts_the_volumes(baseline, followup):
    change = compare(baseline, followup, method="paper")
    before, after = (visit.found.volumes_ml["brain"] for visit in (baseline, followup))
    assert change.pbvc_percent == pytest.approx(100 * (after - before) / ((after + before) / 2))
    assert "volumes_subtracted" in codes(change)
    assert {change.pbvc_margin_points, *change.region_change_percent.values()} == {None}


def test_one_scan_given_twice_shows_no_change_and_is_flagged(baseline):
    change = compare(baseline, baseline)
    assert change.pbvc_percent == pytest.approx(0, abs=1e-3)
    assert codes(change) == {"identical_scans"}


def test_visits_are_put_in_order_and_their_changes_add_up(baseline, followup):
    day = datetime.date
    visits = [
        Visit(day(2022, 1, 1), followup.t1),
        Visit(day(2020, 1, 1), baseline.t1),
        Visit(
            day(2021, 1, 1), HEAD.with_loss(1).scan("T1", SPACING_MM, pose=pose((-2, 3, 1)), seed=2)
        ),
    ]
    table = timeline_table(timeline := follow_visits(visits))
    assert table["slope_percent_per_year"][-1] == pytest.approx(-1, abs=0.15)
    assert "Slope" in timeline_lines(timeline)
    assert list(table["days"]) == [None, 366, 365]
    assert list(table["cumulative_pbvc_percent"]) == pytest.approx([0, -1, -2], abs=0.2)


def test_the_rounded_ramp_is_the_mean_of_the_ramp_under_noise():
    levels, values = (0.3, 0.7), np.linspace(0.2, 0.8, 13)
    noisy = values + np.random.default_rng(0).normal(0, 0.05, (40_000, 1))
    assert brain_share(values, levels, 0.05) == pytest.approx(
        brain_share(noisy, levels).mean(0), abs=0.004
    )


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
    with pytest.raises(InputError, match="Two visits are dated"):
        follow_visits([Visit(datetime.date(2020, 1, 1), blank)] * 2)
