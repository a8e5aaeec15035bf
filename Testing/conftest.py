import errno
from pathlib import Path

import pytest

from QEntropyCommon.system.allocator import reuse_freed_memory

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

reuse_freed_memory()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public reference scans, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the reference scans in ../shared/data")
    return SHARED_DATA


@pytest.fixture
def hold_open(monkeypatch):
    """Gives a function that holds a file as Excel does on Windows: it cannot move or go."""
    held = []

    def guarded(operation):
        def call(*paths, **options):
            if any(path.is_relative_to(given) for path in held for given in paths):
                raise PermissionError(errno.EACCES, "It is being used by another process")
            return operation(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    return held.append
