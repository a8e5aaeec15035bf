import numpy as np
import pytest

from MSAtrophyLib.change.over_time.trend import cumulative_margins, trend_of

YEARS = [0, 0.5, 1.2, 2, 3.5]


def test_equal_margins_give_the_least_squares_slope():
    percents = [0, -0.3, -0.5, -1.1, -1.7]
    trend = trend_of(YEARS, percents, [0.5] * 4)
    assert trend.percent_per_year == pytest.approx(np.polyfit(YEARS, percents, 1)[0])
    assert trend.margin_per_year == pytest.approx(0.5 / np.sqrt(2 * 5 * np.var(YEARS)))
    assert trend.stray is None


def test_the_interval_holds_the_true_slope_at_least_nineteen_times_in_twenty():
    rng, held = np.random.default_rng(0), []
    for errors in rng.normal(0, 0.5 / 1.96 / np.sqrt(2), (1000, 5)):
        trend = trend_of(YEARS, -0.6 * np.array(YEARS) + errors - errors[0], [0.5] * 4)
        held.append(abs(trend.percent_per_year + 0.6) < trend.margin_per_year)
    assert 0.94 < np.mean(held) < 0.985


@pytest.mark.parametrize("stray", range(5))
def test_the_visit_that_does_not_fit_is_named(stray):
    percents = -0.6 * np.array(YEARS) + 1.5 * (np.arange(5) == stray)
    assert trend_of(YEARS, percents - percents[0], [0.5] * 4).stray == stray


def test_a_poor_visit_counts_less_and_its_error_does_not_outlast_it():
    trend = trend_of([0, 1, 2, 3], [0, 1, -2, -3], [5, 5, 0.5])
    assert trend.percent_per_year == pytest.approx(-1, abs=0.35)
    margins = cumulative_margins([0.5, 5, 5, 0.5])
    assert margins[-1] == pytest.approx(0.5)
    assert margins[2] > 3


def test_there_is_no_slope_without_three_visits_margins_and_time():
    assert trend_of([0, 1], [0, -1], [0.5]) is None
    assert trend_of([0, 1, 2], [0, -1, -2], [None, None]) is None
    assert trend_of([0, 0, 0], [0, 0.1, 0], [0.5, 0.5]) is None
