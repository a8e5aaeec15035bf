"""The files that may hold DICOM: loose, gzipped, or inside archives."""

import contextlib
import logging
import os
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from QEntropyCommon.reading.dicom import unpacking

UNREADABLE = "cannot be read"
OTHER_ARCHIVES = (".7z", ".rar", ".iso", ".zst")
# Warnings and logs are silenced for the whole process, so threads take turns.
_TURNS = threading.RLock()


@contextlib.contextmanager
def reading_dicom() -> Iterator[None]:
    """Silences pydicom, whose messages quote headers, and afterwards lets go of the archives."""
    log = logging.getLogger("pydicom")
    with _TURNS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        was_disabled, log.disabled = log.disabled, True
        try:
            yield
        finally:
            log.disabled = was_disabled
            unpacking.archive_at.cache_clear()


@dataclass(frozen=True, order=True, slots=True)
class DicomFile:
    path: Path
    within: tuple[str, ...] = ()
    """The names that lead to it inside the archive at `path`, if it is in one."""

    def open(self) -> contextlib.AbstractContextManager[Any]:
        """Its unpacked bytes."""
        return unpacking.open_bytes(self.path, self.within)

    @property
    def size(self) -> int:
        if self.within:
            return unpacking.archive_at(self.path, self.within[:-1]).size(self.within[-1])
        return self.path.stat().st_size


def files_in(file: DicomFile, passed_over: Counter[str]) -> Iterator[DicomFile]:
    """An archive's members, and theirs. `passed_over` counts by cause what cannot be listed."""
    for name in unpacking.archive_at(file.path, file.within).names:
        yield from opened(DicomFile(file.path, (*file.within, name)), passed_over)


def opened(file: DicomFile, passed_over: Counter[str]) -> Iterator[DicomFile]:
    """The file itself, or the files in it if it is named as an archive."""
    name = file.within[-1] if file.within else file.path.name
    if name.lower().endswith(OTHER_ARCHIVES):
        passed_over["is an archive other than zip or tar, and has to be unpacked first"] += 1
    elif not unpacking.is_archive(name):
        yield file
    elif len(file.within) >= unpacking.DEEPEST_ARCHIVE:
        passed_over[f"is an archive within {unpacking.DEEPEST_ARCHIVE} others"] += 1
    else:
        try:
            yield from files_in(file, passed_over)
        except unpacking.UnpacksTooFar as error:
            passed_over[str(error)] += 1
        except (*unpacking.DAMAGE, RuntimeError):
            passed_over[UNREADABLE] += 1


def paths_under(folder: Path, passed_over: Counter[str]) -> Iterator[Path]:
    """In order of name."""
    seen = set()
    for home, folders, names in os.walk(
        folder, True, lambda _: passed_over.update([UNREADABLE]), True
    ):
        # A link may lead back to a folder above it.
        if (real := os.path.realpath(home)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        paths = (Path(home, name) for name in sorted(names))
        # Unlike `Path.is_file`, this does not raise in a folder that may be listed but not entered.
        yield from filter(os.path.isfile, paths)


def files_under(folder: Path, passed_over: Counter[str]) -> Iterator[DicomFile]:
    for path in paths_under(folder, passed_over):
        yield from opened(DicomFile(path), passed_over)
