"""A real Dask scheduler and two workers, each a process that listens on loopback only."""

import contextlib
import json
import subprocess
import sys

from cohort_stand_ins import wait_for

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextlib.contextmanager
def cluster(folder):
    """Yields the scheduler's address, and its process followed by the workers'."""
    contact, processes = folder / "scheduler.json", []

    def start(program, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *words, *LOOPBACK]
        with (folder / f"{program}{len(processes)}.log").open("wb") as log:
            processes.append(subprocess.Popen(command, stdout=log, stderr=log, cwd=folder))

    def address():
        assert processes[0].poll() is None
        with contextlib.suppress(OSError, ValueError):
            return json.loads(contact.read_text())["address"]

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        found = wait_for(address)
        for _ in range(2):
            start("worker", found, "--nthreads", "1", "--no-nanny", "--local-directory", folder)
        yield found, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
