"""Which files make up a scan."""

import re
from pathlib import Path

from QEntropyCommon.reading.itk_files import DETACHED_HEADERS
from QEntropyCommon.reading.nifti import companion

DATA_FILE_FIELD = re.compile(r"^(?:data ?file:|ElementDataFile\s*=)\s*(.*)", re.M | re.S)


def files_of(path: Path) -> list[Path]:
    """Every file that reading `path` may open, less the hidden ones that systems leave about."""
    if path.is_dir():
        return [file for file in path.rglob("[!.]*") if file.is_file()]
    others = [companion(path, ".hdr", ".img"), companion(path, ".img", ".hdr")]
    if path.suffix.lower() in DETACHED_HEADERS:
        field = DATA_FILE_FIELD.search(path.read_text(errors="replace"))
        # One name, or LIST and then a name a line, or a pattern like "slice%03d.raw 1 40 1".
        for name in map(str.strip, field[1].splitlines() if field else ()):
            if pattern := re.fullmatch(r"([^/]*)%\d*d(\S*)[ \d-]*", name):
                others += path.parent.glob(f"{pattern[1]}*{pattern[2]}")
            elif len(name) < 256:
                others.append(path.parent / name)
    return [path, *(file for file in others if file and file.is_file())]
