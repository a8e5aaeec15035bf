"""The extension as Slicer gets it, in a new process with only the packages that Slicer bundles."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import SimpleITK as sitk
from scene_tools import coarse

from slicer_host.application import CHECKOUT, MODULE_NAMES

FOLDERS = re.findall(r"add_subdirectory\((\w+)\)", (CHECKOUT / "CMakeLists.txt").read_text())


def listed(folder):
    return re.findall(r"^    (\S+)$", (CHECKOUT / folder / "CMakeLists.txt").read_text(), re.M)


def run_host(*arguments, cwd):
    return subprocess.run(
        [sys.executable, "-m", "slicer_host", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(CHECKOUT / "Testing")},
        capture_output=True,
        text=True,
    )


def self_test_command(page):
    text = (CHECKOUT / page).read_text(encoding="utf-8").replace("\\\n", " ")
    return shlex.split(re.search(r"xvfb-run -a Slicer (.*--testing.*)", text)[1])


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The flat folder of an installed extension, with only what CMake lists."""
    home = tmp_path_factory.mktemp("qt-scripted-modules")
    for folder in FOLDERS:
        for name in listed(folder):
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(CHECKOUT / folder / name, home / name)
    return home


@pytest.mark.parametrize("folder", ["Common", "Batch", *MODULE_NAMES])
def test_cmake_lists_every_file_that_must_ship(folder):
    present = {
        path.relative_to(CHECKOUT / folder).as_posix()
        for path in (CHECKOUT / folder).rglob("*")
        if path.is_file() and path.suffix != ".pyc" and not path.name.startswith(".")
    }
    assert folder in FOLDERS
    assert set(listed(folder)) == present - {"CMakeLists.txt"}


@pytest.mark.skipif(not all(map(shutil.which, ("cmake", "c++"))), reason="needs CMake and C++")
def test_cmake_installs_those_files_and_registers_the_self_tests(installed, tmp_path):
    stand_in = CHECKOUT / "Testing" / "modules" / "cmake"
    subprocess.run(
        ["cmake", "-S", CHECKOUT, "-B", tmp_path, f"-DSlicer_DIR={stand_in}"], check=True
    )
    built = tmp_path / "qt-scripted-modules"
    files = {path.relative_to(built).as_posix() for path in built.rglob("*") if path.is_file()}
    assert files == {name for folder in FOLDERS for name in listed(folder)}
    subprocess.run(["cmake", "--install", tmp_path, "--prefix", tmp_path / "package"], check=True)
    assert "CC BY-SA 3.0" in (tmp_path / "package" / "share" / "LICENSE.txt").read_text()
    tests = subprocess.check_output(["ctest", "--show-only=json-v1"], cwd=tmp_path)
    assert [test["name"] for test in json.loads(tests)["tests"]] == [
        f"py_{n}" for n in MODULE_NAMES
    ]


def test_the_documented_command_passes_the_self_tests_of_an_installed_extension(
    installed, tmp_path
):
    words = self_test_command("docs/headless.md")
    assert words == self_test_command(".github/workflows/slicer.yml")
    run = run_host(*words, "--additional-module-paths", installed, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert len(re.findall(r"^test_generated_patient ", run.stderr, re.M)) == len(MODULE_NAMES)


def test_the_modules_load_from_a_checkout_and_cannot_import_other_packages(tmp_path):
    code = (
        f"[slicer.util.getModuleWidget(name) for name in {MODULE_NAMES}];"
        "from importlib.util import find_spec;"
        "print([find_spec(name) for name in ('nibabel', 'pytest', 'QEntropyBatch')])"
    )
    folders = [CHECKOUT / name for name in MODULE_NAMES]
    run = run_host("--additional-module-paths", *folders, "--python-code", code, cwd=tmp_path)
    assert (run.returncode, run.stdout) == (0, "[None, None, None]\n"), run.stderr


def test_the_command_runs_from_an_installed_extension_with_no_module_path(installed, tmp_path):
    sitk.WriteImage(coarse("T1"), tmp_path / "t1.nii.gz")
    script = installed / "QEntropyBatch" / "run_in_slicer.py"
    words = ["segment", "t1.nii.gz", "-o", "out"]
    run = run_host("--no-main-window", "--python-script", script, "--", *words, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert json.loads((tmp_path / "out" / "report.json").read_text())["volumes_ml"]["brain"] > 800


def test_every_command_loads_from_a_checkout_with_no_module_path(tmp_path):
    script = CHECKOUT / "Batch" / "QEntropyBatch" / "run_in_slicer.py"
    run = run_host("--no-main-window", "--python-script", script, "--", "--help", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert "cohort" in run.stdout


def test_starting_slicer_imports_none_of_the_science(tmp_path):
    code = "import sys; print({'scipy', 'SimpleITK', 'QEntropyCommon'} & set(sys.modules))"
    folders = [CHECKOUT / name for name in MODULE_NAMES]
    run = run_host("--additional-module-paths", *folders, "--python-code", code, cwd=tmp_path)
    assert (run.returncode, run.stdout) == (0, "set()\n"), run.stderr


def test_a_logic_without_slicers_libraries_names_the_extra():
    code = """
import sys, pytest
sys.modules["slicer"] = None
for name in ("MSAtrophyLib", "QEntropySegmentationLib", "TsallisRegistrationLib"):
    with pytest.raises(ImportError, match=r"\\[slicer\\]"):
        __import__(f"{name}.logic")
"""
    subprocess.run([sys.executable, "-c", code], check=True)
