"""BIDS folders as they really come."""

import json

import pytest

from MSAtrophyLib.cohort.pipeline import check_cohort, run_cohort
from MSAtrophyLib.cohort.settings import CohortSettings


def write_bids(root, sessions, table="", participants=""):
    """`sessions` gives each label's scans, by the end of their names, with a brain volume."""
    for label, scans in sessions.items():
        (anat := root / "sub-01" / f"ses-{label}" / "anat").mkdir(parents=True)
        for ending, brain_ml in scans.items():
            scan = json.dumps({"brain": brain_ml, "warn": []})
            (anat / f"sub-01_ses-{label}_{ending}.nii").write_text(scan)
    for name, text in (("sub-01/sub-01_sessions.tsv", table), ("participants.tsv", participants)):
        if text:
            (root / name).write_text(text.replace(" ", "\t").replace("|", "\n"))
    return root


def checked(root):
    study = check_cohort(root, root / "derivatives")
    return study.visits, {notice.code for notice in study.warnings}


@pytest.mark.usefixtures("stand_ins")
@pytest.mark.parametrize(
    ("labels", "table", "days", "code"),
    [
        (("pre", "post"), "", [], "visits_undated"),
        (("2", "10"), "", [], "visits_undated"),
        (("z", "a"), "session_id age|ses-a 41,5|ses-z 40,1", [511], None),
        (("z", "a"), "session_id age|ses-a 41,5|ses-z 40", [548], "time_from_whole_years"),
        (("z", "a"), "session_id age|ses-a 42|ses-z 40", [730], "time_from_whole_years"),
        (("z", "a"), "session_id days_since_baseline age|ses-a 400 40|ses-z 0 40", [400], None),
        (("z", "a"), "session_id days|ses-a 1,384|ses-z ９", [1375], None),  # noqa: RUF001
        (("d0090", "d1000"), "", [910], None),
        (
            ("z", "a"),
            "session_id acq_time days|ses-a 1900-01-01 300|ses-z 1900-01-01 0",
            [300],
            None,
        ),
        (
            ("z", "a"),
            "session_id acq_time|ses-a 1900-01-01T11:00|ses-z 1900-01-01T09:00",
            [0],
            "same_day",
        ),
        (
            ("pre", "post"),
            "session_id acq_time|ses-post 1900-01-01|ses-pre 1900-01-01",
            [0],
            "same_day",
        ),
    ],
)
def test_the_baseline_is_the_session_that_came_first(tmp_path, labels, table, days, code):
    root = write_bids(tmp_path, {labels[0]: {"T1w": 1200}, labels[1]: {"T1w": 1100}}, table)
    cohort = run_cohort(root, root / "derivatives")
    subjects, changes = cohort.tables["subjects"], cohort.tables["changes"]
    assert (subjects["bpf"], changes["days"], cohort.failures) == ([0.8], days, ())
    assert changes["pbvc_percent"] == pytest.approx([-200 / 23] * len(days))
    rate = 200 / 23 * 365.25 / days[0] if any(days) else None
    assert subjects["annual_brain_loss_percent"] == pytest.approx([rate])
    assert {notice.code for notice in cohort.warnings} == {code} - {None}


@pytest.mark.usefixtures("stand_ins")
def test_sessions_in_no_known_order_give_no_baseline(tmp_path):
    root = write_bids(tmp_path, {"open": {"T1w": 1200}, "closed": {"T1w": 1100}})
    cohort = run_cohort(root, root / "derivatives")
    assert cohort.tables["subjects"]["bpf"] == [None]
    assert sorted(cohort.tables["visits"]["brain_ml"]) == [1100, 1200]
    assert "order_unknown" in {notice.code for notice in cohort.warnings}


@pytest.mark.parametrize(
    "endings",
    [
        ("T1w", "ce-gad_T1w", "acq-loc_T1w", "acq-mprage_T1w", "UNIT1"),
        ("run-2_T1w", "acq-postgad_T1w", "rec-norm_T1w"),
        ("ce-gad_T1w", "acq-localizer_T1w", "part-phase_T1w"),
        ("UNIT1", "inv-1_MP2RAGE", "ce-gad_T1w"),
        ("acq-pregad_T1w", "acq-gad_T1w"),
    ],
)
def test_the_plainest_t1_is_chosen(tmp_path, endings):
    (visit,), _ = checked(write_bids(tmp_path, {"1": dict.fromkeys(endings, 1)}))
    assert visit.files["t1"].name == f"sub-01_ses-1_{endings[0]}.nii"


def test_contrast_at_one_visit_only_is_pointed_out(tmp_path):
    _, codes = checked(write_bids(tmp_path, {"1": {"T1w": 1}, "2": {"ce-gad_T1w": 1}}))
    assert "contrast_agent_differs" in codes


def test_any_column_names_and_a_group_called_none_are_kept(tmp_path):
    table = "session_id scan_date subject_id|ses-b 2020-03-04 X|ses-a 2021-03-04 X"
    people = "participant_id subject_id scan_date group|sub-01 X17 2019-01-01 none"
    visits, codes = checked(write_bids(tmp_path, {"a": {"T1w": 1}, "b": {"T1w": 1}}, table, people))
    assert [(v.when, v.group) for v in visits] == [("2020-03-04", "none"), ("2021-03-04", "none")]
    assert (visits[0].extras, codes) == ({"subject_id": "X17"}, set())


@pytest.mark.parametrize("ages", ["40.6|ses-2 n/a", "40.6|ses-2 40", "88.5|ses-2 89+"])
def test_ages_of_different_precision_give_neither_order_nor_time(tmp_path, ages):
    table, people = f"session_id age|ses-1 {ages}", "participant_id age|sub-01 40"
    visits, codes = checked(write_bids(tmp_path, {"1": {"T1w": 1}, "2": {"T1w": 1}}, table, people))
    assert [(visit.session, visit.day) for visit in visits] == [("ses-1", None), ("ses-2", None)]
    assert codes == {"visits_undated"}


@pytest.mark.parametrize("dictionary", ["sessions.json", "sub-01/sub-01_sessions.json"])
def test_ages_are_read_in_their_units(tmp_path, dictionary):
    write_bids(tmp_path, {"1": {"T1w": 1}, "2": {"T1w": 1}}, "session_id age|ses-1 480|ses-2 492")
    (tmp_path / dictionary).write_text(json.dumps({"age": {"Units": "month"}}))
    study = check_cohort(tmp_path, tmp_path / "derivatives", CohortSettings(covariates="age"))
    assert study.visits[1].day - study.visits[0].day == pytest.approx(365.25)
    assert (study.covariates["age"], study.warnings) == ({"sub-01": pytest.approx(40)}, ())


def test_a_sidecar_is_judged_as_a_dicom_header_is(tmp_path):
    sidecars = {
        "acq-a_T1w": {"RepetitionTime": 4.5, "EchoTime": 0.003, "InversionTime": 0.5},
        "acq-mpragePostGad_T1w": {},
        "acq-mpragePreGad_T1w": {"ContrastBolusIngredient": "NONE"},
    }
    write_bids(tmp_path, {"1": dict.fromkeys(sidecars, 1)})
    for ending, sidecar in sidecars.items():
        (tmp_path / f"sub-01/ses-1/anat/sub-01_ses-1_{ending}.json").write_text(json.dumps(sidecar))
    (visit,), _ = checked(tmp_path)
    assert ("PreGad" in visit.files["t1"].name, visit.after_agent) == (True, False)
