import numpy as np
import pytest

from QEntropyCommon.entropy import tsallis_entropy


@pytest.mark.parametrize("q", [0.1, 0.2, 0.9, 1.5, 2.0, 5.0])
def test_entropy_follows_its_formula(q):
    counts = np.random.default_rng(0).integers(0, 9, 50)
    p = counts[counts > 0] / counts.sum()
    assert tsallis_entropy(counts, q) == pytest.approx((1 - (p**q).sum()) / (q - 1), rel=1e-12)


@pytest.mark.parametrize("q", [1, 1 - 1e-13, 1 + 1e-13])
def test_entropy_is_shannons_at_and_beside_one(q):
    assert tsallis_entropy([1] * 8, q) == pytest.approx(np.log(8), rel=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_independent_systems_add_by_the_pseudo_additive_rule(seed):
    rng = np.random.default_rng(seed)
    first, second, q = rng.random(7), rng.random(11), rng.uniform(0.1, 2)
    a, b = tsallis_entropy(first, q), tsallis_entropy(second, q)
    assert tsallis_entropy(np.outer(first, second), q) == pytest.approx(a + b + (1 - q) * a * b)


def test_a_certain_or_empty_histogram_has_no_entropy():
    assert tsallis_entropy([0, 5, 0], 0.2) == tsallis_entropy([0, 0], 0.2) == 0
