"""A cohort under what Windows and Slicer's launcher do, injected here."""

import errno
import os
import sys
import types
from pathlib import Path

import pytest
from cohort_stand_ins import table_bytes, write_study

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.running import fingerprints, machine, store
from MSAtrophyLib.cohort.running.jobs import Job
from QEntropyCommon.errors import InputError
from QEntropyCommon.progress import SILENT

pytestmark = pytest.mark.usefixtures("stand_ins")
VISITS = [("a", "2020-01-01", "MS", 1200), ("b", "2020-01-01", "MS", 1100)]
WINDOWS = types.SimpleNamespace(platform="win32")


def key_of(path, cache):
    return fingerprints.job_keys([Job("", "", "", {"t1": path}, {})], cache, SILENT)


def test_an_open_file_fails_only_its_own_job_and_an_open_table_is_named(tmp_path, hold_open):
    output = tmp_path / "out"
    run_cohort(write_study(tmp_path, VISITS), output)
    hold_open(output / "visits/a/2020-01-01/qc.png")
    study = write_study(tmp_path, [(*visit[:3], 1000) for visit in VISITS])
    (failure,) = run_cohort(study, output).failures
    assert "qc.png cannot be replaced" in failure
    assert (output / "visits/a/2020-01-01/findings.npz").read_text() == "1200"
    before = table_bytes(output)
    hold_open(output / "subjects.csv")
    with pytest.raises(InputError, match=r"subjects\.csv cannot be replaced"):
        run_cohort(write_study(tmp_path, VISITS), output)
    assert table_bytes(output) == before


def test_a_scan_that_changes_under_the_same_times_is_noticed_on_windows(tmp_path, monkeypatch):
    (scan := tmp_path / "t1.nii").write_text("old")
    created, stat = scan.stat(), Path.stat
    monkeypatch.setattr(Path, "stat", lambda p, **k: created if p == scan else stat(p, **k))
    monkeypatch.setattr(fingerprints, "sys", WINDOWS)
    before = key_of(scan, tmp_path / "cache.json")
    scan.write_text("new")
    assert key_of(scan, tmp_path / "cache.json") != before


def test_an_unreadable_file_does_not_hide_a_change_beside_it(tmp_path, monkeypatch):
    (folder := tmp_path / "dicom").mkdir()
    (folder / "Thumbs.db").touch()
    (folder / "1.dcm").write_text("old")
    opened = Path.open

    def refuse(path, *mode, **options):
        if path.name == "Thumbs.db":
            raise PermissionError(errno.EACCES, "Access is denied")
        return opened(path, *mode, **options)

    monkeypatch.setattr(Path, "open", refuse)
    before = key_of(folder, tmp_path / "cache.json")
    (folder / "1.dcm").write_text("newer")
    assert key_of(folder, tmp_path / "cache.json") != before


def test_windows_lock_and_memory_calls_are_understood(tmp_path, monkeypatch):
    def taken(*_arguments):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(store, "sys", WINDOWS)
    monkeypatch.setattr(store, "msvcrt", types.SimpleNamespace(locking=taken, LK_NBLCK=2), False)
    with pytest.raises(InputError, match="Another run"), store.opened_store(tmp_path):
        pass
    kernel = types.SimpleNamespace(
        GetPhysicallyInstalledSystemMemory=lambda out: setattr(out._obj, "value", 8 << 20)
    )
    monkeypatch.setattr(machine, "sys", WINDOWS)
    monkeypatch.setattr(machine.ctypes, "windll", types.SimpleNamespace(kernel32=kernel), False)
    assert machine.memory_bytes() == 8 << 30


@pytest.mark.skipif(os.name != "posix", reason="the stand-in launcher is a shell script")
def test_a_job_killed_under_slicers_launcher_keeps_its_advice(tmp_path, monkeypatch):
    launcher = tmp_path / "PythonSlicer"
    launcher.write_text(
        f'#!/bin/sh\n"{sys.executable}" "$@" && exit\n'
        'echo "error: [python-real] exit abnormally - Report the problem." >&2; exit 1\n'
    )
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setitem(sys.modules, "slicer", types.SimpleNamespace(app=object()))
    study = write_study(tmp_path, [(*VISITS[0], {"measure": "crash"})])
    assert "try fewer jobs" in run_cohort(study, tmp_path / "out").failures[0]
