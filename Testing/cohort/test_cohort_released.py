"""Folders that releases wrote, kept without its scans, label maps and pictures."""

import json
import shutil
from pathlib import Path

import pytest
from test_cohort_reporting import read_csv

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.running.fingerprints import read_json
from QEntropyCommon.phantom import Phantom
from QEntropyCommon.writing import write_image

RELEASED = Path(__file__).parents[1] / "released"


@pytest.mark.parametrize("version", ["1.0", "1.2"])
def test_it_opens_is_brought_up_to_date_in_place_and_then_resumes(tmp_path, version):
    study = shutil.copytree(released := RELEASED / f"cohort-{version}", tmp_path / "study")
    output, head = study / "results", Phantom(lesion_count=0)
    write_image(head.scan("T1", 3.0), study / "a.nii")
    write_image(head.with_loss(2).scan("T1", 3.0, seed=1), study / "b.nii")
    (notes := output / "visits/007/2020-01-01/notes.txt").write_text("mine")
    records = sorted(path.relative_to(output) for path in output.rglob("job.json"))
    assert [read_json(output / one)["report"]["program_version"] for one in records] == [
        f"{version}.0"
    ] * 3

    for expected in ({"computed": 3, "reused": 0}, {"computed": 0, "reused": 3}):
        run_cohort(study / "study.csv", output)
        assert json.loads((output / "report.json").read_text())["jobs"] == {**expected, "failed": 0}
    assert sorted(path.relative_to(output) for path in output.rglob("job.json")) == records
    assert notes.read_text() == "mine"
    for name in ("visits", "changes", "subjects", "groups"):
        old, new = (read_csv(home / f"{name}.csv") for home in (released / "results", output))
        assert [column for column in new[0] if column in old[0]] == list(old[0])
        assert len(new) == len(old)
    rates = [float(rows[0]["annual_brain_loss_percent_mean"]) for rows in (old, new)]
    assert rates[1] == pytest.approx(rates[0], abs=0.25)
