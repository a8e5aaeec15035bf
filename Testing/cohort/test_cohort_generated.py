"""The real measurements, on a coarse generated patient."""

import numpy as np
import pytest

from MSAtrophyLib.cohort import tasks
from MSAtrophyLib.cohort.pipeline import run_cohort
from QEntropyCommon.geometry import voxel_volume_ml, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.reading import read_labels
from QEntropyCommon.writing import write_image


def test_a_known_loss_and_the_errors_against_a_reference_come_back(tmp_path, monkeypatch):
    head = Phantom(seed=1, lesion_count=0)
    first = head.scan("T1", 2.0)
    truth = head.labels(first)
    later = head.with_loss(2.0).scan("T1", 2.0, pose=pose((2, -1, 3), (1, -2, 1)), seed=2)
    for name, image in {"a.nii": first, "b.nrrd": later, "truth.nii.gz": truth}.items():
        write_image(image, tmp_path / name)
    (tmp_path / "cut.nii").write_bytes((tmp_path / "a.nii").read_bytes()[:9000])
    (tmp_path / "study.csv").write_text(
        "subject,date,t1,reference\n"
        "p,2020-01-01,a.nii,truth.nii.gz\np,2021-01-01,cut.nii,\np,2022-01-01,b.nrrd,\n"
    )
    cohort = run_cohort(tmp_path / "study.csv", tmp_path / "out")

    (failure,) = cohort.failures
    assert "cut.nii is too small" in failure
    assert cohort.tables["groups"]["annual_brain_loss_percent_mean"] == pytest.approx([1], abs=0.2)
    visits = cohort.tables["visits"]
    assert visits["brain_ml"][0] == pytest.approx(head.volumes_ml["brain"], rel=0.05)
    labels = read_labels(tmp_path / "out" / visits["folder"][0] / "labels.nii.gz").image
    ours, theirs = (np.isin(voxels(image), (1, 4)) for image in (labels, truth))
    assert visits["csf_reference_ml"][0] == pytest.approx(theirs.sum() * voxel_volume_ml(truth))
    missed = 100 * (theirs & ~ours).sum() / theirs.sum()
    assert visits["csf_false_negative_percent"][0] == pytest.approx(missed)
    assert cohort.tables["agreement"]["tissue"] == ["csf", "gm", "wm"]

    # The change is what the visits' own findings give, with nothing measured again.
    monkeypatch.setattr("MSAtrophyLib.change.pipeline.measure", None)
    files = {"baseline": tmp_path / "a.nii", "followup": tmp_path / "b.nrrd"}
    for side, row in (("baseline", 0), ("followup", 2)):
        files[f"{side}_findings"] = tmp_path / "out" / visits["folder"][row] / "findings.npz"
    again = tasks.change(tmp_path / "again", files, {}, days=731)
    assert again["pbvc_percent"] == pytest.approx(cohort.tables["changes"]["pbvc_percent"][0])
