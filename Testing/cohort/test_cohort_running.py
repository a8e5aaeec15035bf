import json
import os
import random
import subprocess
import sys
import time
import types

import cohort_stand_ins
import pytest
from cohort_stand_ins import has_ended, table_bytes, wait_for, waiting_processes, write_study

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.running import machine
from MSAtrophyLib.cohort.running.machine import fitted_jobs
from MSAtrophyLib.cohort.settings import CohortSettings
from QEntropyBatch.main import main
from QEntropyCommon.errors import Cancelled, InputError
from QEntropyCommon.progress import Progress

pytestmark = pytest.mark.usefixtures("stand_ins")

VISITS = [
    ("a", "2020-01-01", "MS", 1200),
    ("a", "2021-01-01", "MS", 1190),
    ("b", "2020-01-01", "MS", 1100),
    ("b", "2022-01-01", "MS", 1080),
]
WAITING = [*VISITS[:3], (*VISITS[3], {"measure": "wait"})]


def computed(study, output, **settings):
    run_cohort(study, output, CohortSettings(**settings))
    return json.loads((output / "report.json").read_text())["jobs"]["computed"]


def started(study, output):
    words = [cohort_stand_ins.__file__, "cohort", study, "-o", output, "--jobs", "2"]
    return subprocess.Popen([sys.executable, *words], stderr=subprocess.PIPE, text=True)


def test_scans_that_fail_or_crash_become_rows_and_the_rest_go_on(tmp_path, capsys):
    orders = ("refuse", "crash", "exit", "bug")
    bad = [("a", f"2020-0{n + 2}-01", "MS", 1, {"measure": o}) for n, o in enumerate(orders)]
    study = write_study(tmp_path, [*VISITS[:3], (*VISITS[3], {"change": "refuse"}), *bad])
    assert main(["cohort", str(study), "-o", str(tmp_path / "out")]) == 1
    printed = capsys.readouterr()
    assert printed.out.count("Failed: ") == 5
    assert " left" in printed.err

    tables = run_cohort(study, tmp_path / "out").tables
    assert tables["visits"]["status"] == ["ok", *["failed"] * 4, "ok", "ok", "ok"]
    causes = ("is <blank>", "memory runs out", "status 3). no <memory> left", "ZeroDivisionError")
    for reason, cause in zip(tables["visits"]["reason"][1:], causes, strict=False):
        assert cause in reason
    assert tables["changes"]["days"] == [366, 731]
    assert tables["changes"]["status"] == ["ok", "failed"]
    assert tables["visits"]["cumulative_pbvc_percent"][5:] == [-2000 / 2390, 0, None]
    assert tables["groups"]["annual_brain_loss_percent_n"] == [1]


def test_a_scan_that_hangs_is_stopped(tmp_path):
    study = write_study(tmp_path, WAITING[3:])
    cohort = run_cohort(study, tmp_path / "out", CohortSettings(timeout_minutes=0.03))
    assert "stopped after 0.03 minutes" in cohort.failures[0]
    assert all(has_ended(pid) for pid, _ in waiting_processes(tmp_path / "0.json"))


def test_only_what_changed_is_recomputed(tmp_path):
    study, output = write_study(tmp_path / "study", VISITS), tmp_path / "out"
    assert computed(study, output) == 6
    first = table_bytes(output)
    study = (tmp_path / "study").rename(tmp_path / "moved") / study.name
    study.with_name("0.json").touch()
    assert computed(study, output, jobs=1, timeout_minutes=20.0) == 0
    assert table_bytes(output) == first

    scan = study.with_name("1.json")
    before = scan.stat()
    time.sleep(0.02)
    scan.write_text(scan.read_text().replace("1190", "1180"))
    os.utime(scan, ns=(before.st_atime_ns, before.st_mtime_ns))
    (notes := output / "visits/a/2021-01-01/notes.txt").write_text("mine")
    assert computed(study, output) == 2
    assert b",1180," in (output / "visits.csv").read_bytes()
    assert notes.exists()

    assert computed(study, output, skull_scaling=False) == 2
    assert computed(study, output, skull_scaling=False, lesion_threshold_sd=4.0) == 4
    assert computed(study, output) == 6
    study.write_text(study.read_text().replace("b,", "c,").replace("MS", "RR"))
    assert computed(study, output) == 0
    study.write_text(study.read_text().replace("2022-01-01", "2022-02-01"))
    assert computed(study, output) == 1
    (output / "visits/a/2020-01-01/qc.png").unlink()
    (output / "visits/c/2020-01-01/job.json").write_text("{")
    assert computed(study, output) == 2


def test_a_killed_run_leaves_no_process_and_resumes_to_the_same_tables(tmp_path):
    study, output = write_study(tmp_path, WAITING), tmp_path / "out"
    with started(study, output) as run:
        try:
            ((child, _),) = wait_for(lambda: waiting_processes(tmp_path / "3.json"))
            wait_for(lambda: len(list(output.glob("visits/*/*/job.json"))) == 3)
            with pytest.raises(InputError, match="Another run is writing"):
                run_cohort(study, output)
            assert not has_ended(child)
        finally:
            run.kill()
    wait_for(lambda: has_ended(child))
    (tmp_path / "3.go").touch()
    assert computed(study, output) == 3
    assert not list(output.glob(".unfinished*"))
    run_cohort(study, tmp_path / "fresh")
    assert table_bytes(output) == table_bytes(tmp_path / "fresh")


def test_runs_killed_at_random_moments_add_up_to_the_same_tables(tmp_path):
    study, output, rng = write_study(tmp_path, VISITS), tmp_path / "out", random.Random(0)
    for lines in (3, 4, 5, 6):
        with started(study, output) as run:
            for _ in range(lines):
                run.stderr.readline()
            time.sleep(rng.uniform(0, 0.05))
            run.kill()
    run_cohort(study, output)
    run_cohort(study, tmp_path / "fresh")
    assert table_bytes(output) == table_bytes(tmp_path / "fresh")


def test_cancelling_ends_the_children_and_keeps_finished_work(tmp_path):
    study, output = write_study(tmp_path, WAITING), tmp_path / "out"

    def all_but_one_done():
        done = list(output.glob("visits/*/*/job.json"))
        return len(done) == 3 and bool(waiting_processes(tmp_path / "3.json"))

    with pytest.raises(Cancelled):
        run_cohort(study, output, progress=Progress(cancelled=all_but_one_done))
    assert has_ended(waiting_processes(tmp_path / "3.json")[0][0])
    assert not [*output.glob("*.csv"), *output.glob(".unfinished*")]
    (tmp_path / "3.go").touch()
    assert computed(study, output) == 3


def test_inside_the_application_jobs_go_through_its_launcher(tmp_path, monkeypatch):
    launcher = tmp_path / "PythonSlicer"
    launcher.write_text(f'#!/bin/sh\ntouch "$0.used"\n"{sys.executable}" "$@"\n')
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setitem(sys.modules, "slicer", types.SimpleNamespace(app=object()))
    study = write_study(tmp_path, WAITING)
    stop = Progress(cancelled=lambda: bool(waiting_processes(tmp_path / "3.json")))
    with pytest.raises(Cancelled):
        run_cohort(study, tmp_path / "out", progress=stop)
    assert launcher.with_suffix(".used").exists()
    wait_for(lambda: has_ended(waiting_processes(tmp_path / "3.json")[0][0]))


def test_a_result_cannot_serve_as_an_input_where_it_lies(tmp_path):
    study, output = write_study(tmp_path, VISITS[:1]), tmp_path / "out"
    run_cohort(study, output)
    study.write_text("subject,t1,mask\na,0.json,out/visits/a/2020-01-01/qc.png\n")
    with pytest.raises(InputError, match="would be lost"):
        run_cohort(study, output)


def test_an_unwritable_folder_is_refused(tmp_path):
    study = write_study(tmp_path, VISITS)
    with pytest.raises(InputError, match="Cannot write"):
        run_cohort(study, study / "out")


@pytest.mark.parametrize(("cores", "gigabytes", "jobs"), [(2, 24, 2), (16, 16, 5), (8, 2, 1)])
def test_jobs_fit_both_cores_and_memory(cores, gigabytes, jobs):
    assert fitted_jobs(cores, gigabytes * 1e9) == jobs


@pytest.mark.parametrize(
    ("entry", "limits"),
    [
        ("0::/slurm/job_7/step_0", {"slurm/job_7/memory.max": 6e8, "slurm/memory.max": 9e8}),
        ("4:memory:/slurm/job_7", {"memory/slurm/job_7/memory.limit_in_bytes": 6e8}),
        ("0::/not/mounted/here", {"memory.max": 6e8}),
    ],
)
def test_memory_is_that_of_the_tightest_control_group_above_us(
    tmp_path, monkeypatch, entry, limits
):
    for name, limit in {**limits, "slurm/job_7/step_0/memory.max": None}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit:.0f}\n" if limit else "max\n")
    (tmp_path / "own").write_text(f"{entry}\n")
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "GROUPS_ROOT", tmp_path)
    assert machine.memory_bytes() == 6e8
