import csv
import json

import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyBatch.main import main
from QEntropyCommon.geometry import like, voxels

USUAL_FILES = {"labels.nii.gz", "segmentation.seg.nrrd", "measures.csv", "report.json", "qc.png"}


def saved(image, path):
    sitk.WriteImage(image, str(path))
    return str(path)


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_files_hold_what_the_pipeline_found(head_t1, segmented, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["segment", saved(head_t1, tmp_path / "t1.nrrd"), "-o", str(out)]) == 0
    assert names(out) == USUAL_FILES
    assert json.loads((out / "report.json").read_text())["volumes_ml"] == segmented.volumes_ml
    for name in ("labels.nii.gz", "segmentation.seg.nrrd"):
        assert np.array_equal(voxels(sitk.ReadImage(str(out / name))), voxels(segmented.labels))
    (row,) = csv.DictReader((out / "measures.csv").read_text().splitlines())
    assert float(row["bpf_percent"]) == segmented.bpf_percent
    assert f"{segmented.volumes_ml['brain']:.1f} mL" in capsys.readouterr().out


def test_optional_outputs_and_warnings_arrive(stripped_t1, true_tissues, tmp_path, capsys):
    t1, truth = saved(stripped_t1, tmp_path / "t1.nii"), saved(true_tissues, tmp_path / "true.nii")
    out = tmp_path / "out"
    switches = ["--search-q", "--save-fractions", "--save-mask", "--save-corrected"]
    words = ["segment", t1, "-o", str(out), "--mask", truth, "--reference", truth, *switches]
    assert main(words) == 0
    images = ("mask", "corrected", "fraction_csf", "fraction_gm", "fraction_wm")
    extra = {f"{name}.nii.gz" for name in images} | {"comparison.csv", "q_search.csv"}
    assert names(out) == USUAL_FILES | extra
    report = json.loads((out / "report.json").read_text())
    assert report["comparison"]["wm"]["dice"] > 0.95
    assert set(report["best_q"]) == {"csf", "gm", "wm"}
    assert "[skull_stripped]" in capsys.readouterr().out


@pytest.mark.parametrize(("flags", "cause"), [([], "noise.nii: "), (["--search-q"], "--reference")])
def test_unusable_input_is_named_and_leaves_nothing(head_t1, tmp_path, capsys, flags, cause):
    noise = np.random.default_rng(0).random(head_t1.GetSize()[::-1], np.float32)
    scan = saved(like(noise, head_t1), tmp_path / "noise.nii")
    assert main(["segment", scan, "-o", str(tmp_path / "out"), *flags]) == 2
    assert cause in capsys.readouterr().err
    assert names(tmp_path) == {"noise.nii"}
