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


def test_a_poor_visit_counts_less():
    trend = trend_of([0, 1, 2, 3], [0, 1, -2, -3], [5, 5, 0.5])
    assert trend.percent_per_year == pytest.approx(-1, abs=0.35)


@pytest.mark.parametrize("step", range(3))
def test_another_scanner_from_any_visit_on_stays_in_the_total_and_the_slope(step):
    margins = [6.5 if pair == step else 0.5 for pair in range(3)]
    percents = [-0.96 * (visit > step) for visit in range(4)]
    assert cumulative_margins(margins)[step + 1 :] == pytest.approx([6.5] * (3 - step))
    trend = trend_of([0, 1, 2, 3], percents, margins)
    assert abs(trend.percent_per_year) < 0.05 < trend.margin_per_year


def test_the_interval_holds_when_each_pair_may_add_a_step():
    rng, margins, held = np.random.default_rng(1), np.array([0.5, 2, 0.7, 3]), []
    for _ in range(1000):
        steps = np.cumsum([0, *rng.normal(0, np.sqrt(margins**2 - 0.25) / 1.96)])
        errors = steps + rng.normal(0, 0.5 / 1.96 / np.sqrt(2), 5)
        trend = trend_of(YEARS, errors - errors[0], margins)
        total = abs(errors[-1] - errors[0]) < cumulative_margins(margins)[-1]
        held.append((abs(trend.percent_per_year) < trend.margin_per_year, total))
    assert np.mean(held, axis=0) == pytest.approx([0.96, 0.95], abs=0.02)


def test_there_is_no_slope_without_three_visits_margins_and_time():
    assert trend_of([0, 1], [0, -1], [0.5]) is None
    assert trend_of([0, 1, 2], [0, -1, -2], [None, None]) is None
    assert trend_of([0, 0, 0], [0, 0.1, 0], [0.5, 0.5]) is None
