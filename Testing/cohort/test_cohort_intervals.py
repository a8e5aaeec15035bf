"""Which visits are compared when only some have a T1, or a FLAIR."""

from pathlib import Path

import pytest

from MSAtrophyLib.cohort.pipeline import check_cohort
from MSAtrophyLib.cohort.plan import change_job, intervals
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.manifest import Visit
from QEntropyCommon.errors import InputError


def visits(*kinds):
    return [
        Visit(
            f"row {n}",
            "A",
            None,
            {role: Path(f"{role}{n}") for role in kind.split()},
            session=str(n),
            day=n,
        )
        for n, kind in enumerate(kinds)
    ]


def pairs(*kinds):
    found = intervals(visits(*kinds))
    return [(one.baseline.day, one.followup.day, one.for_brain, one.for_lesions) for one in found]


def test_the_brain_steps_over_a_visit_without_a_t1():
    expected = [(0, 1, False, True), (0, 2, True, False), (1, 2, False, True)]
    assert pairs("t1 flair", "flair", "t1 flair") == expected


def test_the_lesions_step_over_one_without_a_flair_and_the_brain_is_not_counted_twice():
    kinds = ("t1 flair", "t1", "t1 flair")
    assert pairs(*kinds) == [(0, 1, True, False), (0, 2, False, True), (1, 2, True, False)]
    jobs = [change_job(one, CohortSettings(), Path()) for one in intervals(visits(*kinds))]
    assert [job.options.get("with_brain", True) for job in jobs] == [True, False, True]


def test_visits_with_no_kind_of_scan_in_common_are_not_compared():
    assert pairs("t1", "flair") == []


def test_a_bids_session_may_have_a_flair_alone(tmp_path):
    for subject, suffix in (("01", "T1w"), ("02", "FLAIR")):
        (folder := tmp_path / "bids" / f"sub-{subject}" / "anat").mkdir(parents=True)
        (folder / f"sub-{subject}_{suffix}.nii").write_text(subject)
    study = check_cohort(tmp_path / "bids", tmp_path / "out")
    assert [visit.volumes_from for visit in study.visits] == ["T1", "FLAIR"]
    assert [notice.code for notice in study.warnings] == ["mixed_series"]
    with pytest.raises(InputError, match="needs a t1"):
        check_cohort(tmp_path / "bids", tmp_path / "out", CohortSettings(method="paper"))
