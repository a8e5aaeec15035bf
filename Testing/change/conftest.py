from dataclasses import replace

import pytest
from change_visits import (
    HEAD,
    SPACING_MM,
    compare,
    measured,
    rescan_of,
)


@pytest.fixture(scope="session")
def baseline():
    return measured(HEAD.scan("T1", SPACING_MM), HEAD.scan("FLAIR", SPACING_MM))


@pytest.fixture(scope="session")
def rescan():
    return measured(rescan_of(HEAD) * 1.2, rescan_of(HEAD, "FLAIR") * 0.7)


@pytest.fixture(scope="session")
def older():
    return replace(HEAD.with_loss(2), lesion_count=8)


@pytest.fixture(scope="session")
def followup(older):
    return measured(rescan_of(older), rescan_of(older, "FLAIR"))


@pytest.fixture(scope="session")
def loss(baseline, followup):
    return compare(baseline, followup, days=730.5)
