"""A job, how it ends, and running one in a child process."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from QEntropyCommon import BLAS_LIMITS, __version__

PACKAGES = ("QEntropyCommon", "QEntropySegmentationLib", "TsallisRegistrationLib", "MSAtrophyLib")
POLL_SECONDS = 0.2
MEMORY_HINT = ", as when memory runs out; try fewer jobs"


@dataclass(frozen=True)
class Job:
    """Calls `function` ("module:name") with a folder to fill, `files` and `options`."""

    name: str
    folder: str
    """Where its results belong, relative to the output folder."""
    function: str
    files: Mapping[str, Path]
    options: Mapping[str, Any]
    cost: float = 1.0
    scans: Mapping[str, str] = field(default_factory=dict)
    """The digests by which a review of its results is known."""
    version: str = field(default_factory=lambda: __version__)


@dataclass(frozen=True)
class Outcome:
    """A job's report, or else the reason why it has none."""

    job: Job
    report: Mapping[str, Any] | None = None
    reason: str = ""
    reused: bool = False

    @property
    def warnings(self) -> list[Mapping[str, str]]:
        return list(self.report["warnings"]) if self.report else []


def attempt(job: Job, scratch: Path, threads: int, timeout_s: float) -> dict[str, Any]:
    """Runs `job` under `scratch`, and stops it if that folder is taken away.

    Returns {"reason": ...}, or {"report": ..., "folder": ...} with the folder that it filled.
    """
    if job.version != __version__:
        return {"reason": f"The worker has QEntropy {__version__}; install {job.version} there."}
    folder = scratch / uuid.uuid4().hex
    try:
        folder.mkdir()
    except OSError as error:
        return {"reason": f"The worker cannot write to the output folder ({error.strerror})."}
    order = {
        "packages": [str(Path(import_module(name).__path__[0]).parent) for name in PACKAGES],
        "function": job.function,
        "files": {role: str(path) for role, path in job.files.items()},
        "options": job.options,
    }
    (folder / "order.json").write_text(json.dumps(order))
    status = _run_child(folder, threads, timeout_s)
    with contextlib.suppress(OSError, ValueError):
        return {**json.loads((folder / "answer.json").read_bytes()), "folder": folder / "results"}
    if status is None:
        return {"reason": f"It was stopped after {timeout_s / 60:g} minutes (--timeout-minutes)."}
    log = (folder / "log.txt").read_text(errors="replace").strip()
    if sys.platform != "win32" and status < 0:
        hint = MEMORY_HINT if status == -signal.SIGKILL else ""
        return {"reason": f"Its process crashed ({signal.strsignal(-status)}){hint}."}
    # Slicer's launcher hides which signal it was.
    if "exit abnormally" in log:
        return {"reason": f"Its process was killed{MEMORY_HINT}."}
    last_words = log.splitlines()[-1:]
    return {"reason": " ".join([f"Its process crashed (exit status {status}).", *last_words])}


def _run_child(folder: Path, threads: int, timeout_s: float) -> int | None:
    """The child's exit status, or None if it had to be stopped."""
    # Inside the application, only its launcher sets up a Python with the bundled packages.
    launcher = shutil.which("PythonSlicer") if hasattr(sys.modules.get("slicer"), "app") else None
    # Jobs run side by side already, and a BLAS sum on one thread is the same on every machine.
    threading = dict.fromkeys(BLAS_LIMITS, "1") | {
        "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS": str(threads)
    }
    with (
        (folder / "log.txt").open("wb") as log,
        subprocess.Popen(
            [launcher or sys.executable, str(Path(__file__).with_name("child.py")), str(folder)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env={**os.environ, **threading},
            start_new_session=bool(launcher),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as child,
    ):
        waited_s = 0.0
        while waited_s < timeout_s and (folder / "order.json").exists():
            start = time.monotonic()
            with contextlib.suppress(subprocess.TimeoutExpired):
                return child.wait(POLL_SECONDS)
            # Time for which the computer slept is not the job's.
            waited_s += min(time.monotonic() - start, 5 * POLL_SECONDS)
        if sys.platform != "win32" and launcher:
            os.killpg(child.pid, signal.SIGKILL)
        child.kill()
    return None
