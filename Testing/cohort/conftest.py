import os
from pathlib import Path

import pytest

from MSAtrophyLib.cohort import plan


@pytest.fixture
def stand_ins(monkeypatch):
    monkeypatch.setattr(plan, "TASKS", "cohort_stand_ins")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
