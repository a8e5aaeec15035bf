import numpy as np
import pytest

from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import Phantom
from QEntropySegmentationLib.pipeline import segment


@pytest.fixture(scope="session")
def person():
    return Phantom(seed=2, lesion_count=0)


@pytest.fixture(scope="session")
def head_t1(person):
    return person.scan("T1", 2.0)


@pytest.fixture(scope="session")
def true_tissues(person, head_t1):
    return like(np.array([0, 1, 2, 3, 1, 3], np.uint8)[voxels(person.labels(head_t1))], head_t1)


@pytest.fixture(scope="session")
def stripped_t1(head_t1, true_tissues):
    return like(voxels(head_t1) * (voxels(true_tissues) > 0), head_t1)


@pytest.fixture(scope="session")
def segmented(head_t1):
    return segment(head_t1)
