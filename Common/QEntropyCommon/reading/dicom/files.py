"""The files that may hold DICOM: loose, gzipped, or inside a zip."""

import contextlib
import functools
import gzip
import io
import logging
import os
import threading
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

GZIP_MAGIC = b"\x1f\x8b"
# Warnings and logs are silenced for the whole process, so threads take turns.
_TURNS = threading.RLock()


@functools.lru_cache(maxsize=4)
def _archive(path: Path) -> zipfile.ZipFile:
    return zipfile.ZipFile(path)


@contextlib.contextmanager
def reading_dicom() -> Iterator[None]:
    """Silences pydicom, whose messages quote headers, and afterwards lets go of the zips."""
    log = logging.getLogger("pydicom")
    with _TURNS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        was_disabled, log.disabled = log.disabled, True
        try:
            yield
        finally:
            log.disabled = was_disabled
            _archive.cache_clear()


@dataclass(frozen=True, order=True, slots=True)
class DicomFile:
    path: Path
    member: str = ""
    """Its name inside the zip at `path`, if it is in one."""

    @contextlib.contextmanager
    def open(self) -> Iterator[Any]:
        """Its unzipped bytes."""
        raw: Any = _archive(self.path).open(self.member) if self.member else self.path.open("rb")
        with raw as stream:
            if self.member:
                # A step back within a zip's member starts unpacking it all over again.
                stream = io.BufferedReader(stream, 1 << 16)
            zipped = stream.peek(2).startswith(GZIP_MAGIC)
            yield io.BufferedReader(gzip.GzipFile(fileobj=stream)) if zipped else stream

    @property
    def size(self) -> int:
        if self.member:
            return _archive(self.path).getinfo(self.member).file_size
        return self.path.stat().st_size


def members_of(path: Path) -> list[DicomFile]:
    """Raises `zipfile.BadZipFile` for an archive that is cut off."""
    return [DicomFile(path, one.filename) for one in _archive(path).infolist() if not one.is_dir()]


def files_under(folder: Path, unreadable: list[Path]) -> Iterator[DicomFile]:
    """In order of name, with each zip's members. Adds what cannot be listed to `unreadable`."""
    seen = set()
    walk = os.walk(folder, True, lambda error: unreadable.append(Path(error.filename)), True)
    for home, folders, names in walk:
        # A link may lead back to a folder above it.
        if (real := os.path.realpath(home)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        for path in (Path(home, name) for name in sorted(names)):
            try:
                if path.suffix.lower() == ".zip":
                    yield from members_of(path)
                elif path.is_file():
                    yield DicomFile(path)
            except (OSError, zipfile.BadZipFile):
                unreadable.append(path)
