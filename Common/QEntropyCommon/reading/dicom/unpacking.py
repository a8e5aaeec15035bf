"""Archives, also within archives, and the limits on what a packed file may unpack to."""

import bz2
import contextlib
import functools
import gzip
import io
import lzma
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

GZIP_MAGIC, ZIP_MAGIC = b"\x1f\x8b", b"PK\x03\x04"
UNPACKERS: dict[bytes, Any] = {GZIP_MAGIC: gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
ARCHIVE_ENDINGS = (".zip", ".tar", ".tgz", ".tbz2", ".txz", ".tar.gz", ".tar.bz2", ".tar.xz")
DEEPEST_ARCHIVE = 3
# Scans pack to a tenth at best. Masks pack further, but are small.
LARGEST_RATIO, ALWAYS_ALLOWED_BYTES = 100, 128 << 20
PIECE_BYTES = 1 << 16
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class UnpacksTooFar(Exception):
    def __str__(self) -> str:
        return (
            f"unpacks to over {ALWAYS_ALLOWED_BYTES >> 20} MB and {LARGEST_RATIO} times its own "
            "size, which no scan does"
        )


def allowance(packed_bytes: int) -> int:
    return max(ALWAYS_ALLOWED_BYTES, LARGEST_RATIO * packed_bytes)


class Bounded(io.BufferedReader):
    """Reads no further than the allowance, and takes memory only for bytes that are there."""

    def __init__(self, stream: Any, packed_bytes: int) -> None:
        # A step back in a packed stream would start unpacking it all over again.
        super().__init__(stream, PIECE_BYTES)
        self._limit = allowance(packed_bytes)

    def read(self, size: int | None = -1) -> bytes:
        wanted, whole = self._limit + 1 if size is None or size < 0 else size, io.BytesIO()
        while piece := super().read(min(wanted - whole.tell(), PIECE_BYTES)):
            if self.tell() > self._limit:
                raise UnpacksTooFar
            if len(piece) == wanted:
                return piece
            whole.write(piece)
        return whole.getvalue()


def unpacked(stream: Any, packed_bytes: int) -> Any:
    """A buffered stream's own bytes, or what they unpack to."""
    head = stream.peek(8)
    unpacker = next((one for magic, one in UNPACKERS.items() if head.startswith(magic)), None)
    return Bounded(unpacker(stream), packed_bytes) if unpacker else stream


def is_archive(name: str) -> bool:
    return name.lower().endswith(ARCHIVE_ENDINGS)


class Archive:
    """A zip or a tar. One that is itself packed is first copied to a file that has no name."""

    def __init__(self, path: Path, within: tuple[str, ...]) -> None:
        held = contextlib.ExitStack()
        weakref.finalize(self, held.close)
        file: Any
        with open_bytes(path, within) as stream:
            if isinstance(stream, Bounded):
                file = held.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                while piece := stream.read(PIECE_BYTES):
                    file.write(piece)
            else:
                file = held.enter_context(path.open("rb"))
        file.seek(0)
        is_zip = file.read(2) == ZIP_MAGIC[:2]
        file.seek(0)
        self._open: Any
        self._members: dict[str, tuple[Any, int, int]]
        if is_zip:
            self._open = (whole := zipfile.ZipFile(file)).open
            files = (one for one in whole.infolist() if not one.is_dir())
            self._members = {f.filename: (f, f.file_size, f.compress_size) for f in files}
        else:
            self._open = (tar := tarfile.TarFile(fileobj=file)).extractfile
            self._members = {f.name: (f, f.size, f.size) for f in tar if f.isfile()}

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def size(self, name: str) -> int:
        return self._members[name][1]

    def open(self, name: str) -> Any:
        entry, _, packed_bytes = self._members[name]
        return unpacked(Bounded(self._open(entry), packed_bytes), packed_bytes)


@functools.lru_cache(maxsize=DEEPEST_ARCHIVE + 1)
def archive_at(path: Path, within: tuple[str, ...]) -> Archive:
    return Archive(path, within)


@contextlib.contextmanager
def open_bytes(path: Path, within: tuple[str, ...]) -> Iterator[Any]:
    """The unpacked bytes of a file, or of the member that the names `within` it lead to."""
    if within:
        archive = archive_at(path, within[:-1])
        with archive.open(within[-1]) as stream:
            yield stream
    else:
        with path.open("rb") as file:
            yield unpacked(file, path.stat().st_size)
