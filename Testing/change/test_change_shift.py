import datetime
from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk
from change_visits import (
    HEAD,
    MOVED,
    SPACING_MM,
    codes,
    compare,
    measured,
    rescan_of,
    warped,
)
from scipy import ndimage

from MSAtrophyLib.change.over_time.table import timeline_lines, timeline_table
from MSAtrophyLib.change.over_time.timeline import Visit, follow_visits
from MSAtrophyLib.change.result import REGIONS
from MSAtrophyLib.change.summary import summary_lines
from MSAtrophyLib.change.tables import figures
from MSAtrophyLib.visit.findings import read_findings, write_findings
from QEntropyCommon.geometry import apply_matrix, index_to_world, voxels
from QEntropyCommon.phantom import pose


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
    thalami = voxels(found.box_in(rescan.reference).put(np.isin(found.structures, (10, 49)))) > 0
    middle = apply_matrix(index_to_world(rescan.reference), np.argwhere(thalami).mean(axis=0)[::-1])
    weight = np.clip((12 - ndimage.distance_transform_edt(~thalami, SPACING_MM)) / 6, 0, 1)
    stretch = (0.94 ** (-1 / 3) - 1) * weight[..., None]
    unchanged = compare(baseline, warped(rescan, np.zeros_like)).region_change_percent
    regions = compare(
        baseline, warped(rescan, lambda p: stretch * (p - middle))
    ).region_change_percent
    assert regions["thalamus"] - unchanged["thalamus"] == pytest.approx(-6, abs=1.2)
    assert regions["cortex"] == pytest.approx(unchanged["cortex"], abs=0.3)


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
    change = compare(baseline, measured(rescan.reference, brighter))
    assert {lesion.kind for lesion in change.lesion_changes} == {"enlarging"}


def test_ventricles_that_grow_by_millimetres_are_measured_in_full(baseline):
    wider = replace(HEAD, ventricle_scale=1.3)
    true_ml = wider.volumes_ml["central_csf"] - HEAD.volumes_ml["central_csf"]
    change = compare(baseline, measured(rescan_of(wider)))
    assert change.ventricle_change_ml == pytest.approx(true_ml, rel=0.1)
    assert change.pbvc_percent == pytest.approx(-100 * true_ml / HEAD.volumes_ml["brain"], abs=0.2)
    assert change.lesion_changes is None


def test_the_papers_method_subtracts_the_volumes(baseline, followup):
    change = compare(baseline, followup, method="paper")
    before, after = (visit.found.volumes_ml["brain"] for visit in (baseline, followup))
    assert change.pbvc_percent == pytest.approx(100 * (after - before) / ((after + before) / 2))
    assert "volumes_subtracted" in codes(change)
    assert {change.pbvc_margin_points, *change.region_change_percent.values()} == {None}


def test_visits_are_put_in_order_and_their_changes_add_up(baseline, followup):
    day = datetime.date
    visits = [
        Visit(day(2022, 1, 1), followup.reference),
        Visit(day(2020, 1, 1), baseline.reference),
        Visit(
            day(2021, 1, 1), HEAD.with_loss(1).scan("T1", SPACING_MM, pose=pose((-2, 3, 1)), seed=2)
        ),
    ]
    table = timeline_table(timeline := follow_visits(visits))
    assert table["slope_percent_per_year"][-1] == pytest.approx(-1, abs=0.15)
    assert "Slope" in timeline_lines(timeline)
    assert list(table["days"]) == [None, 366, 365]
    assert list(table["cumulative_pbvc_percent"]) == pytest.approx([0, -1, -2], abs=0.2)
