"""A generated cohort, reviewed from end to end on real MRML nodes and in the panel."""

import csv
import json
import re
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest
import slicer
from cohort_cluster import cluster
from scene_tools import column, node_ids, read_file, segment_voxels
from test_panels_laptop import in_view

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.logic.atrophy import AtrophyLogic
from QEntropyCommon.errors import InputError
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.writing import write_image
from slicer_host.strict import real

SPACING_MM = 2.5
# Strict enough that the faintest lesions are only candidates.
SETTINGS = CohortSettings(lesion_threshold_sd=10, jobs=2)
FIRST, SECOND, OTHER = "visits/A/2020-01-01", "visits/A/2021-01-01", "visits/B/2020-01-01"


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    """A has two visits and a new lesion, and B one visit with a FLAIR alone."""
    folder, head = tmp_path_factory.mktemp("study"), Phantom(lesion_count=7)
    for name, person in (("a", head), ("b", replace(head, lesion_count=8))):
        write_image(person.scan("T1", SPACING_MM), folder / f"{name}_t1.nii")
        flair = person.scan("FLAIR", SPACING_MM, pose=pose((0, 0, 3), (4, 0, 0)), seed=ord(name))
        write_image(flair, folder / f"{name}_flair.nii")
    write_image(Phantom(seed=2).scan("FLAIR", SPACING_MM), folder / "c_flair.nii")
    (folder / "study.csv").write_text(
        "subject,date,group,t1,flair\nA,2020-01-01,MS,a_t1.nii,a_flair.nii\n"
        "A,2021-01-01,MS,b_t1.nii,b_flair.nii\nB,2020-01-01,MS,,c_flair.nii\n"
    )
    run_cohort(folder / "study.csv", folder / "results", SETTINGS)
    return folder


@pytest.fixture
def results(computed, tmp_path):
    """A copy, so the folder has also been moved."""
    return shutil.copytree(computed / "results", tmp_path / "moved")


def rows(results, name):
    with (results / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def visit(results, folder):
    return next(row for row in rows(results, "visits") if row["folder"] == folder)


def rerun(computed, results, settings=SETTINGS):
    cohort = run_cohort(computed / "study.csv", results, settings)
    return json.loads((results / "report.json").read_text()), cohort


def opened(reading, folder):
    reading.open([case.folder for case in reading.cases].index(folder))
    return reading.lesions


def load_segmentation(path):
    return read_file(path, "vtkMRMLSegmentationNode", "vtkMRMLSegmentationStorageNode")


def test_a_mixed_cohort_warns_and_pools_no_flair_with_a_t1(results):
    assert [row["volumes_from"] for row in rows(results, "visits")] == ["T1", "T1", "FLAIR"]
    (group,) = rows(results, "groups")
    assert (group["lesion_ml_n"], group["lesion_ml_mean"]) == (
        "1",
        visit(results, FIRST)["lesion_ml"],
    )
    assert "mixed_series" in (results / "report.html").read_text()


def test_each_lesion_keeps_its_number_and_the_new_one_has_a_rate(results):
    table = rows(results, "lesions")
    assert [row["date"] for row in table if row["state"] == "new"] == ["2021-01-01"]
    first, second = (
        {r["lesion"] for r in table if r["date"] == d} for d in ("2020-01-01", "2021-01-01")
    )
    assert first < second
    assert float(rows(results, "subjects")[0]["annual_new_lesions"]) == pytest.approx(1, abs=0.01)


def test_each_decision_reaches_the_group_figures(scene, computed, results):
    before, empty = float(visit(results, FIRST)["lesion_ml"]), node_ids()
    reading = AtrophyLogic().review(results)
    lesions = opened(reading, FIRST)
    assert lesions.load_ml == pytest.approx(before)
    largest, candidate = lesions.items[0], lesions.items[-1]
    assert (largest.counts, candidate.counts) == (True, False)
    lesions.reject(0)
    lesions.undo()
    assert lesions.load_ml == pytest.approx(before)
    assert reading.state(reading.index) == "unreviewed"
    lesions.reject(0)
    lesions.accept(len(lesions.items) - 1)
    assert lesions.load_ml == pytest.approx(before - largest.volume_ml + candidate.volume_ml)
    node, t1 = reading.shown.segmentations[0], reading.shown.volumes[-1]
    painted, white = (segment_voxels(node, key, t1) for key in ("lesion", "wm"))
    painted[tuple(np.argwhere(white)[-8:].T)] = True
    slicer.util.updateSegmentBinaryLabelmapFromArray(painted.astype(np.uint8), node, "lesion", t1)
    lesions.refresh()
    expected_ml = lesions.load_ml
    assert expected_ml == pytest.approx(
        before - largest.volume_ml + candidate.volume_ml + 8 * SPACING_MM**3 / 1000
    )
    opened(reading, OTHER)
    reading.exclude("moved")
    opened(reading, SECOND)
    reading.next()
    assert reading.cases[reading.index].folder == FIRST
    assert reading.lesions.load_ml == pytest.approx(expected_ml)
    assert reading.next() is None
    # Slicer's own array helpers leave display nodes behind.
    assert not [one for one in node_ids() - empty if not re.search("LabelMap|Hier", one)]

    report, _ = rerun(computed, results)
    assert report["jobs"] == {"computed": 2, "reused": 2, "failed": 0}
    states = [(row["review"], row["exclude"]) for row in rows(results, "visits")]
    assert states == [("corrected", ""), ("accepted", ""), ("excluded", "moved")]
    assert float(visit(results, FIRST)["automatic_lesion_ml"]) == before
    (group,) = rows(results, "groups")
    assert (group["subjects"], float(group["lesion_ml_mean"])) == ("1", pytest.approx(expected_ml))
    assert "a reader corrected 1 and accepted 1" in report["methods"]

    reading = AtrophyLogic().review(results)
    opened(reading, FIRST)
    reading.restore_automatic()
    assert reading.lesions.load_ml == pytest.approx(before)
    assert list((results / "corrections").rglob("correction_*.npz"))


def test_an_edit_saved_in_place_outlasts_other_settings_but_not_its_scan(
    scene, computed, results, tmp_path
):
    node, logic = load_segmentation(results / OTHER / "segmentation.seg.nrrd"), AtrophyLogic()
    automatic = visit(results, OTHER)
    unedited = logic.recompute(node)
    assert (str(unedited.volumes_ml["lesion"]), str(unedited.volumes_ml["brain"])) == (
        automatic["lesion_ml"],
        automatic["brain_ml"],
    )
    logic.lesion_list(node).reject(0)
    edited = logic.recompute(node).volumes_ml
    assert node.GetStorageNode().WriteData(node)

    study = tmp_path / "study.csv"
    shutil.copyfile(computed / "c_flair.nii", tmp_path / "flair.nii")
    study.write_text("subject,date,flair\nB,2020-01-01,flair.nii\n")
    run_cohort(study, results, SETTINGS)
    assert (
        float(visit(results, OTHER)["lesion_ml"])
        == edited["lesion"]
        < float(automatic["lesion_ml"])
    )
    assert float(visit(results, OTHER)["brain_ml"]) == pytest.approx(float(automatic["brain_ml"]))
    count = visit(results, OTHER)["lesion_count"]
    run_cohort(study, results, CohortSettings(lesion_threshold_sd=1))
    assert (visit(results, OTHER)["review"], visit(results, OTHER)["lesion_count"]) == (
        "corrected",
        count,
    )

    shutil.copyfile(computed / "a_flair.nii", tmp_path / "flair.nii")
    assert "correction_set_aside" in {one.code for one in run_cohort(study, results).warnings}
    assert visit(results, OTHER)["review"] == "unreviewed"
    assert list((results / "corrections").rglob("correction_*.npz"))


def test_a_cluster_takes_up_a_correction_and_scans_that_moved(scene, computed, results, tmp_path):
    reading = AtrophyLogic().review(results)
    opened(reading, OTHER).reject(0)
    expected_ml = reading.lesions.load_ml
    reading.close()
    moved = shutil.copytree(computed, tmp_path / "scans", ignore=shutil.ignore_patterns("results"))
    with cluster(tmp_path) as (address, _):
        cohort = run_cohort(moved / "study.csv", results, SETTINGS, scheduler=address)
    assert cohort.summary["Jobs"] == "1 computed, 3 reused, 0 failed"
    assert float(visit(results, OTHER)["lesion_ml"]) == pytest.approx(expected_ml)
    (moved / "a_t1.nii").unlink()
    with pytest.raises(InputError, match="T1 has been moved"):
        opened(AtrophyLogic().review(results), FIRST)


def test_an_edit_that_cannot_be_read_is_kept_and_warned_of(scene, computed, results):
    node = load_segmentation(results / FIRST / "segmentation.seg.nrrd")
    node.GetSegmentation().AddEmptySegment("mine", "My tumour")
    assert node.GetStorageNode().WriteData(node)
    _, cohort = rerun(computed, results)
    assert any("My tumour" in notice.message for notice in cohort.warnings)
    assert list((results / "corrections").rglob("unreadable_*segmentation.seg.nrrd"))


def test_a_rejected_change_leaves_the_counts(scene, computed, results):
    reading = AtrophyLogic().review(results, pairs=True)
    assert len(reading.next().volumes) == 3
    assert [item.kind for item in reading.lesions.items] == ["new"]
    reading.lesions.reject(0)
    assert reading.next() is None
    report, _ = rerun(computed, results)
    assert report["jobs"]["computed"] == 1
    assert rows(results, "changes")[0]["new_lesion_count"] == "0"
    assert float(rows(results, "groups")[0]["annual_new_lesions_mean"]) == 0


def test_the_flair_lies_under_the_outlines(scene, results):
    reading = AtrophyLogic().review(results)
    opened(reading, FIRST)
    (flair, _), (node,) = reading.shown.volumes, reading.shown.segmentations
    assert (
        np.median(slicer.util.arrayFromVolume(flair)[segment_voxels(node, "lesion", flair)]) > 160
    )


def test_the_panel_steps_through_a_blinded_study_and_goes_on_after_closing(
    app, scene, panel_of, results
):
    panel = panel_of("MSAtrophy")
    ui = panel.ui

    def lines(control):
        return [real(control).item(row).text() for row in range(control.count)]

    ui.review_folder.currentPath, ui.review_blinded.checked = str(results), True
    assert lines(ui.case_list) == [f"Visit {number}   unreviewed" for number in (1, 2, 3)]
    ui.tabs.setCurrentWidget(ui.review_tab)
    ui.case_list.currentRow = 0
    assert not any(
        "2020" in node.GetName() for node in slicer.util.getNodesByClass("vtkMRMLVolumeNode")
    )
    editor, lesions = ui.lesion_editor.mrmlSegmentEditorNode(), panel.lesions.lesions
    assert (editor.GetSelectedSegmentID(), editor.GetSourceVolumeNode().GetName()) == (
        "lesion",
        "Visit 1: FLAIR",
    )
    assert all(in_view(app, panel, button) for button in (ui.next_case, ui.reject_lesion))
    ui.next_lesion.click()
    view = scene.GetSingletonNode("Red", "vtkMRMLSliceNode")
    assert view.GetSliceOffset() == pytest.approx(lesions.items[0].point_ras_mm[2])
    left_ml = lesions.load_ml - lesions.items[0].volume_ml
    ui.reject_lesion.click()
    assert ui.lesion_load.text.startswith(f"{left_ml:.2f} mL")
    while panel.lesions._pause.active:
        app.processEvents()
        time.sleep(0.01)
    assert lines(ui.case_list)[0] == "Visit 1   corrected"
    ui.next_case.click()
    ui.next_lesion.click()
    ui.reject_lesion.click()
    scene.Clear()

    ui.review_folder.currentPath, ui.review_blinded.checked = str(results), True
    assert [line.split()[-1] for line in lines(ui.case_list)] == [
        "corrected",
        "corrected",
        "unreviewed",
    ]
    ui.next_case.click()
    assert (ui.case_list.currentRow, panel.failure) == (1, "")


def test_a_second_cohort_run_fills_the_same_tables(scene, computed, results):
    logic = AtrophyLogic()
    first = logic.run_cohort(computed / "study.csv", results, lesion_threshold_sd=10).tables
    assert logic.run_cohort(computed / "study.csv", results, lesion_threshold_sd=10).tables == first
    assert len(column(first["visits"], "brain_ml")) == 3
