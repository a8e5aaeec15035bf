from functools import cache

import pytest

from QEntropyCommon.phantom import Phantom
from registration.scenes import POSE, SPACING_MM


@pytest.fixture(scope="session")
def t1():
    return Phantom(seed=1).scan("T1", SPACING_MM)


@pytest.fixture(scope="session")
def posed():
    """The same head in `POSE`, in the contrast asked for."""
    return cache(lambda contrast: Phantom(seed=1).scan(contrast, SPACING_MM, pose=POSE, seed=1))
