"""A list of one series' files, which stands for the series wherever a scan is asked for.

It spares a job from searching a whole export. Folders and files are often named after the
patient, so each name is stored as a digest, and is found again by listing its folder.
"""

import hashlib
import json
import os
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from QEntropyCommon.errors import InputError
from QEntropyCommon.reading.dicom.files import DicomFile
from QEntropyCommon.reading.dicom.unpacking import DAMAGE, UnpacksTooFar, archive_at

# Version 1 knew no archives within archives, and reads as version 2 does.
FORMAT_VERSION = 2
MAGIC = b'{"qentropy_dicom_list":'
# Marks a digest.
HIDDEN = "*"


def _digest(name: str) -> str:
    """The same on a Mac, which spells accents in its own way."""
    spelt = unicodedata.normalize("NFC", name).encode(errors="surrogatepass")
    return HIDDEN + hashlib.sha256(spelt).hexdigest()[:16]


def write_list(files: Iterable[DicomFile], path: Path, home: Path) -> None:
    """`home` is the folder in which the list will lie; its paths start there if they can."""

    @cache
    def route(folder: Path) -> list[str]:
        real = folder.resolve()
        try:
            parts = Path(os.path.relpath(real, home.resolve())).parts
        except ValueError:  # It is on another drive.
            parts = real.parts
        return [part if part in ("..", real.anchor) else _digest(part) for part in parts]

    entries = [
        [[*route(file.path.parent), _digest(file.path.name)], "/".join(map(_digest, file.within))]
        for file in files
    ]
    path.write_text(json.dumps({"qentropy_dicom_list": FORMAT_VERSION, "files": entries}))


def is_list(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(MAGIC)) == MAGIC


def read_list(path: Path) -> list[DicomFile]:
    """Raises `InputError` if a file is gone."""

    @cache
    def names_in(place: Path, within: tuple[str, ...] = ()) -> dict[str, str]:
        names = os.listdir(place) if place.is_dir() else archive_at(place, within).names  # noqa: PTH208
        return {_digest(name): name for name in names}

    def named(place: Path, stored: str) -> str:
        return names_in(place)[stored] if stored.startswith(HIDDEN) else stored

    @cache
    def folder_at(parts: tuple[str, ...]) -> Path:
        if not parts:
            return home
        above = folder_at(parts[:-1])
        return above.parent if parts[-1] == ".." else above / named(above, parts[-1])

    def located(parts: Sequence[str], member: str) -> DicomFile:
        place = folder_at(tuple(parts[:-1]))
        place /= named(place, parts[-1])
        within: tuple[str, ...] = ()
        for digest in filter(None, member.split("/")):
            within += (names_in(place, within)[digest],)
        return DicomFile(place, within)

    home = path.resolve().parent
    try:
        content = json.loads(path.read_bytes())
        if content["qentropy_dicom_list"] <= FORMAT_VERSION:
            return [located(*entry) for entry in content["files"]]
    except (*DAMAGE, UnpacksTooFar, AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} lists files that were moved or renamed, or is damaged; take a new inventory."
        ) from None
    raise InputError(f"{path} is from a later QEntropy; update it, or run the inventory again.")
