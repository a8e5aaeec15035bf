from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public reference scans, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the reference scans in ../shared/data")
    return SHARED_DATA
