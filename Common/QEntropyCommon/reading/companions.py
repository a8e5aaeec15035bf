"""Which files make up a scan."""

import contextlib
import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from QEntropyCommon.reading.dicom.files import paths_under, reading_dicom
from QEntropyCommon.reading.dicom.lists import is_list, read_list
from QEntropyCommon.system.scratch import plain_folder

# These headers name the files that hold their voxels.
DETACHED_HEADERS = (".nhdr", ".mhd")
DATA_FILE_FIELD = re.compile(r"^(?:data ?file:|ElementDataFile\s*=)\s*(.*)", re.M | re.S)


def companion(path: Path, own: str, other: str) -> Path | None:
    """The file that shares a .hdr/.img pair with `path`, in either case, zipped or not."""
    name = path.name[:-3] if path.name.lower().endswith(".gz") else path.name
    if not name.lower().endswith(own):
        return None
    endings = (other, other.upper(), f"{other}.gz", f"{other}.gz".upper(), f"{other.upper()}.gz")
    candidates = (path.with_name(name[: -len(own)] + ending) for ending in endings)
    return next((file for file in candidates if file.is_file()), None)


def files_of(path: Path) -> list[Path]:
    """Every file that reading `path` may open, less the hidden ones that systems leave about."""
    if path.is_dir():
        return [file for file in paths_under(path, Counter()) if not file.name.startswith(".")]
    if is_list(path):
        with reading_dicom():
            return sorted({file.path for file in read_list(path)})
    others = [companion(path, ".hdr", ".img"), companion(path, ".img", ".hdr")]
    if path.suffix.lower() in DETACHED_HEADERS:
        field = DATA_FILE_FIELD.search(path.read_text("utf-8", "replace"))
        # One name, or LIST and then a name a line, or a pattern like "slice%03d.raw 1 40 1".
        for name in map(str.strip, field[1].splitlines() if field else ()):
            if pattern := re.fullmatch(r"([^/]*)%\d*d(\S*)[ \d-]*", name):
                others += path.parent.glob(f"{pattern[1]}*{pattern[2]}")
            elif len(name) < 256:
                others.append(path.parent / name)
    return [path, *(file for file in others if file and file.is_file())]


def _without_accents(text: bytes) -> bytes:
    return re.sub(rb"[\x80-\xff]", lambda found: found[0].hex().encode(), text)


@contextlib.contextmanager
def plain_header(path: Path) -> Iterator[Path]:
    """A detached header that ITK opens on every system: a copy, if any name has an accent.

    One that names its files by a whole path, or in another folder, is read where it lies.
    """
    files, text = files_of(path), path.read_bytes()
    self_contained = os.fsencode(path.absolute().parent) not in text and all(
        file.parent == path.parent for file in files
    )
    if not self_contained or all(str(file).isascii() for file in files):
        yield path
        return
    with plain_folder() as folder:
        copies = [folder / _without_accents(os.fsencode(file.name)).decode() for file in files]
        for file, copy in zip(files[1:], copies[1:], strict=True):
            shutil.copyfile(file, copy)
        copies[0].write_bytes(_without_accents(text))
        yield copies[0]
