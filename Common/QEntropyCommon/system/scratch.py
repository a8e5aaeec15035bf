"""A private folder whose path is plain ASCII, which is all that ITK opens on every system."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from QEntropyCommon.errors import InputError


def _candidates() -> list[str]:
    """Windows keeps the usual one under the user's name."""
    windows = [os.environ.get(name, "") for name in ("PROGRAMDATA", "PUBLIC")]
    return [tempfile.gettempdir(), *filter(None, windows), "/tmp", "/var/tmp"]


@contextlib.contextmanager
def plain_folder() -> Iterator[Path]:
    for home in filter(str.isascii, _candidates()):
        try:
            folder = tempfile.TemporaryDirectory(dir=home)
        except OSError:
            continue
        with folder as name:
            yield Path(name)
        return
    raise InputError(
        "There is no temporary folder to write to whose path is free of accents; "
        "set the environment variable TMPDIR to one."
    )
