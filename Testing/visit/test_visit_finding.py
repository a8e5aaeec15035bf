"""From log odds whose right answer is known to lesions and candidates."""

import numpy as np
import pytest
from scipy import special

from MSAtrophyLib.lesions.finding import EVEN_PEAK, lesions_from
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.imaging.grids import Grid

FINE = Grid((48, 40, 40), np.ones(3), np.zeros(3))


def log_odds(*balls):
    """Each ball has a centre, a radius and a height."""
    values = np.full(FINE.shape, -12, np.float32)
    for centre, radius, height in balls:
        distance = np.linalg.norm(np.indices(FINE.shape).T - centre, axis=-1).T
        values = np.maximum(values, np.minimum(4 * (radius - distance), height), dtype=np.float32)
    return values


def found(values, grid=FINE, **settings):
    return lesions_from(values, FINE, grid, MeasureSettings(**settings))


@pytest.mark.parametrize("spacing_mm", [(1, 1, 1), (6, 0.9, 0.9), (1, 8, 1), (2, 2, 2)])
@pytest.mark.parametrize("radius", [2, 4, 9])
def test_the_load_is_the_sum_of_the_shares_on_any_grid(spacing_mm, radius):
    values, grid = (
        log_odds(((23.3, 20, 19.5), radius, 9)),
        FINE.resized(np.array(spacing_mm, float)),
    )
    lesions = found(values, grid)
    assert lesions.share.sum() * np.prod(spacing_mm) == pytest.approx(
        special.expit(values).sum(), rel=0.03
    )
    assert lesions.mask.any()


def test_a_doubtful_patch_is_a_candidate_and_adds_nothing():
    sure, doubtful = ((12, 20, 20), 4, 9), ((34, 20, 20), 4, EVEN_PEAK - 0.5)
    lesions = found(log_odds(sure, doubtful))
    assert np.array_equal(lesions.share, found(log_odds(sure)).share)
    assert lesions.confidence[12, 20, 20] > 95
    assert -50 < lesions.confidence[34, 20, 20] < 0
    assert not lesions.mask[34, 20, 20]


def test_a_lower_threshold_finds_more():
    values = log_odds(((12, 20, 20), 4, 9), ((34, 20, 20), 4, EVEN_PEAK - 0.3))
    results = [found(values, lesion_threshold_sd=sd) for sd in (1, 2.5, 5, 10)]
    assert (np.diff([one.share.sum() for one in results]) < 0).all()
    assert [bool(one.mask[34, 20, 20]) for one in results] == [True, False, False, False]


def test_small_lesions_are_dropped():
    values = np.full(FINE.shape, -12, np.float32)
    values[10:13, 10:13, 20:23] = 12
    assert found(values, smallest_lesion_ml=0.026).share.sum() == pytest.approx(27, abs=0.01)
    assert not found(values, smallest_lesion_ml=0.028).confidence.any()
