"""From a scanner's export to adjusted group figures, with the real measurements."""

import csv

import pytest

from dicom_export import tiny, write_series
from QEntropyBatch.main import main
from QEntropyCommon.phantom import Phantom, pose

# The patients are 20 years older, which alone accounts for 1 % a year.
AGES = {"control": (25, 45), "MS": (45, 55, 65)}
PER_YEAR_OF_AGE, PLANTED = 0.05, 1.5


def test_a_planted_difference_comes_back_once_age_is_allowed_for(tmp_path):
    people, head = ["Subject;Group"], Phantom(lesion_count=0)
    first = head.scan("T1", 2.5)
    for group, age in ((group, age) for group, ages in AGES.items() for age in ages):
        loss = PER_YEAR_OF_AGE * (age - 20) + PLANTED * (group == "MS")
        later = head.with_loss(loss).scan("T1", 2.5, pose=pose((2, -1, age / 20)), seed=age)
        who = {"PatientID": f"{group}{age}", "PatientName": "Roe^Jo", "PatientAge": f"{age:03}Y"}
        for date, scan in (("20200101", first), ("20210101", later)):
            write_series(tmp_path / "export", scan, 2, "mprage", "mprage", StudyDate=date, **who)
        write_series(
            tmp_path / "export", tiny(30, 3), 1, "localizer", "none", StudyDate=date, **who
        )
        people.append(f"{group}{age};{group}")
    (tmp_path / "people.csv").write_text("\n".join(people))

    def run(*words):
        assert main([str(tmp_path / word[1:]) if word[0] == "/" else word for word in words]) == 0

    run("inventory", "/export", "--participants", "/people.csv", "-o", "/list")
    run(
        "cohort",
        "/list/study.csv",
        "--covariates",
        "age",
        "--control-group",
        "control",
        "-o",
        "/out",
    )
    with (tmp_path / "out" / "groups.csv").open() as file:
        difference = list(csv.DictReader(file))[-1]
    assert difference["group"] == "MS minus control"
    plain, adjusted = (
        float(difference[f"annual_brain_loss_percent{kind}_mean"]) for kind in ("", "_adjusted")
    )
    assert plain == pytest.approx(PLANTED + 20 * PER_YEAR_OF_AGE, rel=0.2)
    assert adjusted == pytest.approx(PLANTED, rel=0.25)
    # Five people leave a robust test about one degree of freedom, and so no small p.
    assert float(difference["annual_brain_loss_percent_adjusted_t"]) > 4.3
