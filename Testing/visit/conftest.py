import pytest

from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.phantom import Phantom, pose

COARSE_MM = 2.0


@pytest.fixture(scope="session")
def patient():
    return Phantom(seed=1, lesion_count=8)


@pytest.fixture(scope="session")
def still_scans(patient):
    """Three series of a patient who did not move, the T2 on a grid of its own."""
    return {
        "t1": patient.scan("T1", COARSE_MM),
        "t2": patient.scan("T2", (1.8, 1.8, 2.0)),
        "flair": patient.scan("FLAIR", COARSE_MM),
    }


@pytest.fixture(scope="session")
def moved_flair(patient):
    return patient.scan("FLAIR", COARSE_MM, pose=pose((3, -2, 4), (5, -4, 3)), bias_percent=40)


@pytest.fixture(scope="session")
def true_labels(patient, still_scans):
    return patient.labels(still_scans["t1"])


@pytest.fixture(scope="session")
def measured(still_scans, moved_flair):
    return measure(still_scans["t1"], t2=still_scans["t2"], flair=moved_flair)


@pytest.fixture(scope="session")
def measured_t1(still_scans):
    return measure(still_scans["t1"])


@pytest.fixture(scope="session")
def measured_by_paper(still_scans):
    return measure(settings=MeasureSettings(method="paper"), **still_scans)
