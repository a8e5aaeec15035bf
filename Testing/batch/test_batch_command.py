import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyBatch.main import COMMAND_MODULES, main
from QEntropyCommon import __version__
from QEntropyCommon.errors import OUT_OF_MEMORY
from QEntropyCommon.geometry import same_grid

ROOT = Path(__file__).resolve().parents[2]
FILES = {
    "segment": {"labels.nii.gz", "segmentation.seg.nrrd", "measures.csv"},
    "register_ct": {"transform.tfm", "registered.nii.gz"},
    "measure": {"labels.nii.gz", "segmentation.seg.nrrd", "measures.csv"},
    "change": {"measures.csv", "edge_movement.nii.gz", "lesion_changes.csv"},
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo's results, from a wheel that is unpacked and run outside the checkout."""
    home = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    subprocess.run(
        [sys.executable, "-m", "zipfile", "-e", *home.glob("*.whl"), home / "site"], check=True
    )
    # -S leaves out the editable install, so that a file missing from the wheel cannot be found.
    libraries = Path(sitk.__file__).parents[1]
    for extra in ("slicer", "vtk", "vtkmodules"):
        (home / "site" / f"{extra}.py").write_text("raise ImportError('a plain install lacks me')")
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, (home / "site", libraries))),
    }
    words = [
        sys.executable,
        "-S",
        "-m",
        "QEntropyBatch",
        "demo",
        "--spacing-mm",
        "2",
        "-o",
        "démo 1",
    ]
    done = subprocess.run(words, cwd=home, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return home / "démo 1"


def test_the_wheel_carries_the_licence_and_the_weights_terms(demo):
    (licence,) = demo.parent.glob("site/*.dist-info/licenses/LICENSE.txt")
    assert "CC BY-SA 3.0" in licence.read_text()


def report_in(folder):
    return json.loads((folder / "report.json").read_text())


@pytest.mark.parametrize("name", FILES)
def test_each_command_writes_its_files_and_a_versioned_report(demo, name):
    assert FILES[name] | {"qc.png"} <= {path.name for path in (demo / name).iterdir()}
    report = report_in(demo / name)
    assert (report["format_version"], report["program_version"]) == (1, __version__)
    assert report["parameters"]["method"] == "default"
    assert all((demo.parent / path).is_file() for path in report["inputs"].values())


@pytest.mark.parametrize(
    ("figure", "tolerance"),
    [
        ("segment: brain, mL", 30),
        ("register: CT error, mm", 0.5),
        ("register: PET error, mm", 1.5),
        ("measure: intracranial, mL", 40),
        ("measure: ventricles, mL", 2.5),
        ("change: brain volume, %", 0.25),
        ("change: new lesions", 0),
    ],
)
def test_the_demo_recovers_the_truth(demo, figure, tolerance):
    found = report_in(demo)["figures"][figure]
    assert found["found"] == pytest.approx(found["true"], abs=tolerance)


def test_the_map_of_change_lies_on_the_baseline(demo):
    names = ("scans/t1.nii.gz", "change/edge_movement.nii.gz")
    assert same_grid(*(sitk.ReadImage(str(demo / name)) for name in names))


def test_help_lists_every_command(capsys):
    assert main(["--help"]) == 0
    assert set(COMMAND_MODULES) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["segment", "absent.nii"], "absent.nii"),
        (["segment", "absent.nii", "--q-csf", "-1"], "q_csf"),
        (["register", "absent.nii"], "required"),
        (["change", "absent.nii", "absent.nii"], "absent.nii"),
        (["demo", "--spacing-mm", "nan"], "spacing_mm"),
        (["shrink"], "invalid choice"),
    ],
)
def test_unusable_input_gets_status_2_one_sentence_and_no_files(words, cause, tmp_path, capsys):
    assert main([*words, "-o", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err.splitlines()[-1]
    assert message.startswith("qentropy: ")
    assert cause in message
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "exhaust",
    [lambda: np.empty(2**60, np.uint8), lambda: sitk.Image([2**19] * 3, sitk.sitkFloat32)],
    ids=["numpy", "ITK"],
)
def test_running_out_of_memory_gets_one_sentence(tmp_path, monkeypatch, capsys, exhaust):
    monkeypatch.setattr("QEntropySegmentationLib.command.read_scan", lambda *_: exhaust())
    assert main(["segment", "t1.nii", "-o", str(tmp_path / "out")]) == 1
    assert capsys.readouterr().err.splitlines()[1:] == [f"qentropy: {OUT_OF_MEMORY}"]
    assert not (tmp_path / "out").exists()
