import numpy as np
import pytest

from QEntropyCommon.errors import InputError
from QEntropySegmentationLib.thresholds import (
    Histogram,
    entropy_threshold,
    histogram_of,
    tissue_thresholds,
)


def random_histogram(seed):
    return Histogram(np.arange(41.0), np.random.default_rng(seed).integers(1, 500, 40))


def textbook_entropy(counts, q):
    p = counts / counts.sum()
    return -(p * np.log(p)).sum() if q == 1 else (1 - (p**q).sum()) / (q - 1)


@pytest.mark.parametrize("q", [0.1, 0.2, 1.0, 1.5, 2.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_threshold_maximises_the_papers_formula(q, seed):
    histogram = random_histogram(seed)
    totals = []
    for cut in range(1, 40):
        a, b = (textbook_entropy(part, q) for part in np.split(histogram.counts, [cut]))
        totals.append(a + b + (1 - q) * a * b)
    found = entropy_threshold(histogram, q)
    assert found.intensity == np.argmax(totals) + 1
    assert found.entropy[:-1] == pytest.approx(totals)


def test_the_second_threshold_sees_only_what_the_first_left():
    histogram = random_histogram(5)
    first, second = tissue_thresholds(histogram, 0.2, 1.5)
    start = int(first.intensity)
    remainder = Histogram(histogram.edges[start:], histogram.counts[start:])
    assert second.intensity == entropy_threshold(remainder, 1.5).intensity


def test_a_few_outliers_do_not_set_the_histograms_range():
    values = np.random.default_rng(0).uniform(0, 100, 100_000)
    values[:8] = 1e6
    assert histogram_of(values).edges[-1] == pytest.approx(100, abs=0.1)


def test_one_grey_level_has_no_threshold():
    with pytest.raises(InputError, match="too few grey levels"):
        entropy_threshold(Histogram(np.arange(4.0), np.array([0, 9, 0])), 1.0)
