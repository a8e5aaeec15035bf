import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cohort_cluster import cluster
from cohort_stand_ins import has_ended, table_bytes, wait_for, waiting_processes, write_study

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.running import workers
from QEntropyCommon.errors import Cancelled, InputError
from QEntropyCommon.progress import Progress

Client = pytest.importorskip("distributed").Client
pytestmark = pytest.mark.usefixtures("stand_ins")

VISITS = [
    ("a", "2020-01-01", "MS", 1200, {"measure": "wait"}),
    ("a", "2021-01-01", "MS", 1190),
    ("b", "2020-01-01", "MS", 1100),
    ("b", "2022-01-01", "MS", 1080),
    ("c", "2022-01-01", "MS", 1080, {"measure": "crash"}),
]


def test_a_cluster_can_be_cancelled_survives_a_killed_worker_and_matches_a_local_run(tmp_path):
    study, scan, output = write_study(tmp_path, VISITS), tmp_path / "0.json", tmp_path / "dask"
    given_up = threading.Event()
    with cluster(tmp_path) as (address, processes), ThreadPoolExecutor() as pool:
        stop = Progress(cancelled=lambda: bool(waiting_processes(scan)))
        with pytest.raises(Cancelled):
            run_cohort(study, tmp_path / "stopped", scheduler=address, progress=stop)
        wait_for(lambda: has_ended(waiting_processes(scan)[0][0]))

        progress = Progress(cancelled=given_up.is_set)
        run = pool.submit(run_cohort, study, output, scheduler=address, progress=progress)
        try:
            child, parent = wait_for(lambda: waiting_processes(scan)[1:])[0]
            next(worker for worker in processes if worker.pid == parent).kill()
            wait_for(lambda: has_ended(child))
            scan.with_suffix(".go").touch()
            assert len(run.result(300).failures) == 1
        finally:
            given_up.set()
    assert len({parent for _, parent in waiting_processes(scan)}) == 2
    run_cohort(study, tmp_path / "local")
    assert table_bytes(output) == table_bytes(tmp_path / "local")


def test_a_scheduler_that_dies_costs_only_the_unfinished_jobs(tmp_path):
    study, output = write_study(tmp_path, VISITS[:4]), tmp_path / "out"
    deadline = time.monotonic() + 600
    with cluster(tmp_path) as (address, (scheduler, *_)):

        def kill_scheduler_late():
            if len(list(output.glob("visits/*/*/job.json"))) >= 2:
                scheduler.kill()
            return time.monotonic() > deadline

        study.write_text(study.read_text().replace("a,2021", "b,2021"))
        cohort = run_cohort(
            study, output, scheduler=address, progress=Progress(cancelled=kill_scheduler_late)
        )
    assert cohort.tables["visits"]["status"].count("ok") >= 2
    assert set(cohort.tables["changes"]["status"]) == {"failed"}
    assert all("cluster lost the job" in failure for failure in cohort.failures)


def test_a_worker_without_qentropy_is_named_at_once(tmp_path, monkeypatch):
    study, hiding = write_study(tmp_path, VISITS[1:3]), tmp_path / "hiding"
    hiding.mkdir()
    for name in ("MSAtrophyLib", "QEntropyCommon"):
        (hiding / f"{name}.py").write_text("raise ModuleNotFoundError('not here')")
    monkeypatch.setenv("PYTHONPATH", str(hiding))
    with cluster(tmp_path) as (address, _), Client(address, set_as_default=False) as client:
        client.wait_for_workers(1)
        with pytest.raises(InputError, match=r"worker at tcp://127.* has no working QEntropy"):
            run_cohort(study, tmp_path / "out", scheduler=address)
        # One that joins after the check fails its jobs, and does not hold them.
        monkeypatch.setattr(Client, "run", lambda *_: {})
        failures = run_cohort(study, tmp_path / "out", scheduler=address).failures
    assert ["no working QEntropy" in failure for failure in failures] == [True, True]


def test_a_scheduler_that_does_not_answer_is_refused_with_nothing_left(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_cohort(write_study(tmp_path, VISITS), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
