"""The output folder as a store of finished jobs, which one run at a time may hold."""

import contextlib
import errno
import os
import shutil
import sys
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from MSAtrophyLib.cohort.layout import JOB_FOLDERS, RECORD_NAME
from MSAtrophyLib.cohort.running.fingerprints import (
    content_digests,
    job_keys,
    read_json,
    write_json,
)
from MSAtrophyLib.cohort.running.jobs import Job
from MSAtrophyLib.review.ledger import Ledger
from MSAtrophyLib.review.uptake import digests_in, take_up
from QEntropyCommon.errors import InputError
from QEntropyCommon.progress import Progress
from QEntropyCommon.system.outputs import publish

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

Report = Mapping[str, Any]
FINGERPRINTS_NAME = ".fingerprints.json"


@dataclass(frozen=True)
class Store:
    """A job's record leaves its folder first and arrives last, so where it stands all is whole."""

    output: Path
    scratch: Path

    def keys(self, jobs: Sequence[Job], progress: Progress) -> list[str]:
        return job_keys(jobs, self.output / FINGERPRINTS_NAME, progress)

    def digests(self, paths: Collection[Path], progress: Progress) -> dict[Path, str]:
        return content_digests(paths, self.output / FINGERPRINTS_NAME, progress)

    def finished(self, jobs: Sequence[Job], keys: Sequence[str]) -> list[Report | None]:
        """The report of each job that an earlier run finished with the same inputs."""
        folders = [self.output / job.folder for job in jobs]
        reports = list(map(_report, folders, keys))
        if all(reports):
            return reports
        # A corrected date or name gives finished work a new folder.
        kinds = {job.folder.partition("/")[0] for job in jobs} & set(JOB_FOLDERS)
        records = {path for kind in kinds for path in self.output.glob(f"{kind}/*/*/{RECORD_NAME}")}
        spare = {
            read_json(path).get("key"): path.parent
            for path in records - {folder / RECORD_NAME for folder in folders}
        }
        for index, (folder, key) in enumerate(zip(folders, keys, strict=True)):
            if key in spare and not folder.exists():
                folder.parent.mkdir(exist_ok=True)
                # A folder with an open file stays where it is, and the job is computed again.
                with contextlib.suppress(OSError):
                    (old := spare.pop(key)).rename(folder)
                    old.parent.rmdir()
                reports[index] = _report(folder, key)
        return reports

    def keep(self, job: Job, key: str, report: Report, results: Path) -> None:
        sizes = {file.name: file.stat().st_size for file in results.iterdir()}
        record = {"key": key, "sizes": sizes, "report": report, "options": job.options}
        record |= {"scans": job.scans, "digests": digests_in(results), "files": _paths(job)}
        write_json(record, results / RECORD_NAME)
        (self.output / job.folder).mkdir(parents=True, exist_ok=True)
        self._replace(job, results)

    def renew(self, job: Job) -> None:
        """A review opens the scans by the record, and they may have been moved."""
        record = read_json(path := self.output / job.folder / RECORD_NAME)
        if record and record.get("files") != _paths(job):
            write_json(record | {"files": _paths(job)}, path)

    def forget(self, job: Job) -> None:
        if (self.output / job.folder).is_dir():
            self._replace(job, self.scratch / "nothing")

    def _replace(self, job: Job, results: Path) -> None:
        """Removes the job's outdated files, and none that the user put beside them."""
        folder = self.output / job.folder
        record = read_json(folder / RECORD_NAME)
        # Someone may have saved an edit while the job ran; the next run will measure it.
        if record.get("scans"):
            take_up(folder, record, record["scans"], job.folder, Ledger(self.output))
        names = (RECORD_NAME, *record.get("sizes", ()))
        publish(results, folder, outdated=(Path(name).name for name in names), last=RECORD_NAME)


def _paths(job: Job) -> dict[str, str]:
    return {role: str(path) for role, path in job.files.items()}


def _report(folder: Path, key: str) -> Report | None:
    record = read_json(folder / RECORD_NAME)
    with contextlib.suppress(OSError, KeyError):
        sizes = {name: (folder / name).stat().st_size for name in record["sizes"]}
        # An edited file is the user's business; a missing or emptied one is lost work.
        if record["key"] == key and all(sizes[n] or not was for n, was in record["sizes"].items()):
            return dict(record["report"])
    return None


@contextlib.contextmanager
def opened_store(output: Path) -> Iterator[Store]:
    """Holds `output` with a lock that the system releases however this process ends."""
    try:
        output.mkdir(parents=True, exist_ok=True)
        lock = os.open(output / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(
            f"Cannot write to {output} ({error.strerror}); choose another output folder."
        ) from error
    try:
        _take(lock, output)
        _clear_unfinished(output)
        scratch = output / f".unfinished-{uuid.uuid4().hex[:8]}"
        scratch.mkdir()
        try:
            yield Store(output, scratch)
        finally:
            _clear_unfinished(output)
    finally:
        os.close(lock)


def _take(lock: int, output: Path) -> None:
    try:
        if sys.platform == "win32":
            msvcrt.locking(lock, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            cause = "Another run is writing to {}; wait for it to end, or"
        else:
            cause = "The file system of {} cannot lock it against other runs;"
        raise InputError(f"{cause.format(output)} choose another output folder.") from error


def _clear_unfinished(output: Path) -> None:
    for folder in output.glob(".unfinished-*"):
        shutil.rmtree(folder, ignore_errors=True)
