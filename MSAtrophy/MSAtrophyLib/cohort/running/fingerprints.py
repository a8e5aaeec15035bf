"""Tells whether a job's inputs are those of a finished one: by content, not by name or time."""

import contextlib
import functools
import hashlib
import json
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from MSAtrophyLib.cohort.running.jobs import Job
from QEntropyCommon.errors import InputError
from QEntropyCommon.progress import Progress
from QEntropyCommon.reading import files_of
from QEntropyCommon.system.parallel import in_parallel

FORMAT_VERSION = 1


def write_json(content: dict[str, Any], path: Path) -> None:
    """The file appears whole or not at all."""
    draft = path.with_suffix(".unfinished")
    draft.write_text(json.dumps({"format_version": FORMAT_VERSION, **content}))
    draft.replace(path)


def read_json(path: Path) -> dict[str, Any]:
    """Empty for a file that is missing, damaged or of another version."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        content = json.loads(path.read_bytes())
        if content["format_version"] == FORMAT_VERSION:
            return dict(content)
    return {}


def content_digests(paths: Collection[Path], cache: Path, progress: Progress) -> dict[Path, str]:
    """For each scan, a digest of all its files.

    `cache` remembers each file's digest with its size and times, so a resume reads no scan.
    """
    known = read_json(cache).get("by_path_digest", {})

    def file_digest(file: Path) -> str:
        progress.check()
        status = file.stat()
        # Tools that restore the modification time cannot restore the change time. Windows
        # gives the time of creation in its place, so there every file is read.
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        # An export's folders are often named after its patients.
        name = _digest_of(str(file))
        if sys.platform == "win32" or known.get(name, [None])[0] != stamp:
            digest = hashlib.sha256()
            with file.open("rb") as stream:
                while block := stream.read(1 << 20):
                    digest.update(block)
            known[name] = [stamp, digest.hexdigest()]
        return str(known[name][1])

    @functools.cache
    def digest_or_fault(file: Path) -> str:
        """A stray unreadable file must not hide a change in the files beside it."""
        try:
            return file_digest(file)
        except OSError:
            return "unreadable"

    def scan_digest(path: Path) -> str:
        try:
            return _digest_of(sorted(map(digest_or_fault, files_of(path))))
        except (OSError, InputError):  # The job will fail on it too, and say why.
            return "unreadable"

    digests = dict(zip(paths, in_parallel(scan_digest, paths), strict=True))
    write_json({"by_path_digest": known}, cache)
    return digests


def job_keys(jobs: Sequence[Job], cache: Path, progress: Progress) -> list[str]:
    """For each job, a digest of all that its results depend on."""
    digests = content_digests(
        {path for job in jobs for path in job.files.values()}, cache, progress
    )
    contents = [{role: digests[path] for role, path in job.files.items()} for job in jobs]
    return [
        _digest_of([job.version, job.function, own, job.options])
        for job, own in zip(jobs, contents, strict=True)
    ]


def _digest_of(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
