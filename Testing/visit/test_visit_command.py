import csv
import json

import pytest
import SimpleITK as sitk

from QEntropyBatch.main import main
from QEntropyCommon.geometry import same_grid


@pytest.fixture
def files(still_scans, tmp_path):
    for name, scan in still_scans.items():
        sitk.WriteImage(scan, str(tmp_path / f"{name}.nii"))
    return {name: str(tmp_path / f"{name}.nii") for name in still_scans}


def test_the_command_writes_labels_tables_report_and_picture(files, still_scans, tmp_path, capsys):
    out = tmp_path / "out"
    assert (
        main(
            [
                "measure",
                "--t1",
                files["t1"],
                "--flair",
                files["flair"],
                "--save-filled",
                "-o",
                str(out),
            ]
        )
        == 0
    )
    assert {path.name for path in out.iterdir()} == {
        "automatic.npz",
        "candidates.csv",
        "labels.nii.gz",
        "segmentation.seg.nrrd",
        "regions.nii.gz",
        "regions.seg.nrrd",
        "filled.nii.gz",
        "measures.csv",
        "lesions.csv",
        "report.json",
        "qc.png",
    }
    report = json.loads((out / "report.json").read_text())
    volumes = report["volumes_ml"]
    (row,) = csv.DictReader((out / "measures.csv").read_text().splitlines())
    assert float(row["bpf"]) == pytest.approx(volumes["brain"] / volumes["intracranial"])
    assert float(row["lesion_ml"]) == volumes["lesion"]
    assert len((out / "lesions.csv").read_text().splitlines()) - 1 == report["lesion_count"] == 8
    assert float(row["thalamus_left_ml"]) == report["regions_ml"]["thalamus_left"]
    assert float(row["normalised_cortex_ml"]) == report["normalised_ml"]["cortex"]
    assert int(row["deep_lesion_count"]) == report["lesions_by_place"]["deep"]["count"]
    assert float(row["black_hole_ml"]) == report["black_hole_ml"]
    assert float(row["outline_certainty"]) == report["quality"]["outline_certainty"]
    assert same_grid(sitk.ReadImage(str(out / "labels.nii.gz")), still_scans["t1"])
    assert f"{volumes['brain']:.1f} mL" in capsys.readouterr().out


def test_a_refusal_names_the_file_at_fault_and_leaves_nothing(files, tmp_path, capsys):
    copy, out = tmp_path / "copy.nii", tmp_path / "out"
    copy.write_bytes((tmp_path / "t1.nii").read_bytes())
    assert main(["measure", "--t1", files["t1"], "--t2", str(copy), "-o", str(out)]) == 2
    assert f"{copy}: The T2 is the same scan" in capsys.readouterr().err
    assert not out.exists()
