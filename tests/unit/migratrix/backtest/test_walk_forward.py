"""The backtest's forecasts, scores and tests, against hand calculations and simulation."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from migratrix import Generator, ModelError, RatingHistory, RatingScale, TransitionMatrix
from migratrix.backtest import (
    Backtest,
    FitOptions,
    downgrade_momentum,
    shrunk_matrix,
    time_homogeneity,
    walk_forward,
)
from migratrix.backtest.default_counts import default_count_tails
from migratrix.backtest.shrinkage import USUAL_PRIOR_ISSUERS
from migratrix.estimation import cohort_matrix, simulate_history

SCALE = RatingScale(("A", "B", "C"))
TRUTH = Generator.from_rates(SCALE, [[0, 0.1, 0.01, 0.002], [0.08, 0, 0.1, 0.01], [0, 0.2, 0, 0.1]])
HISTORY = simulate_history(TRUTH, issuers=150, years=9, seed=0, withdrawal_rate=0.03)  # to 2008


def test_the_backtest_sees_no_future_data():
    rows = HISTORY.to_frame()
    later = rows["date"] > pd.Timestamp("2006-12-31")
    newcomers = pd.DataFrame({"issuer_id": range(10_000, 10_040), "rating": "A"})
    newcomers["date"] = pd.Timestamp("2007-01-01")
    rewritten = pd.concat([rows.assign(rating=rows["rating"].mask(later, "D")), newcomers])
    first, second = (
        walk_forward(RatingHistory.from_frame(f, scale=SCALE, observed_through="2008-12-31"))
        for f in (rows, rewritten)
    )
    assert first.cohort_ends[2] == date(2007, 12, 31)
    assert_array_equal(first.forecasts[:3], second.forecasts[:3])  # that for 2007 included
    assert (first.forecasts[3] != second.forecasts[3]).any(axis=(1, 2)).all()


@pytest.mark.parametrize(("window", "start"), [(None, None), (2, "2005-12-31")])
def test_a_forecast_is_the_estimate_of_its_day(window, start):
    options = FitOptions(window_years=window, withdrawals="drop")
    found = walk_forward(HISTORY, methods=["cohort"], options=options)
    expected = cohort_matrix(HISTORY.between(start, "2007-12-31")).without_withdrawals("drop")
    assert_allclose(found.forecasts[-1, 0], expected.values[:-1], atol=3e-6)
    assert_allclose(found.outcomes[-1], cohort_matrix(HISTORY.between("2007-12-31")).values[:, :-1])


def test_a_move_thought_impossible_costs_the_floor():
    lines = [(n, "2000-12-31", "A") for n in range(20)] + [(0, "2002-12-31", "D")]
    rows = pd.DataFrame(lines, columns=["issuer_id", "date", "rating"])
    history = RatingHistory.from_frame(rows, scale=RatingScale(("A",)))
    scores = walk_forward(history, methods=["cohort"], min_training_years=1, floor=1e-4).scores()
    assert scores["log_loss"].item() == pytest.approx(np.log(1.0001) + np.log(1e4) / 20)
    assert scores["brier"].item() == pytest.approx(2 / 20, rel=1e-3)


def test_a_method_without_an_answer_is_flagged():
    years = [(n, f"{2000 + t}-12-31", "AB"[(n + t) % 2]) for n in range(20) for t in range(3)]
    rows = pd.DataFrame(years, columns=["issuer_id", "date", "rating"])
    history = RatingHistory.from_frame(rows, scale=RatingScale(("A", "B")))
    found = walk_forward(history, methods=["cohort", "diagonal"], min_training_years=1)
    assert found.substituted.tolist() == [[False, True]]


def test_with_equal_cohorts_the_ranking_is_a_paired_t_test():
    defaults = np.array([1, 4, 2, 9, 3])
    outcomes = np.column_stack([100 - defaults, defaults])[:, None]
    forecasts = np.tile([[[0.99, 0.01]], [[0.96, 0.04]]], (5, 1, 1, 1))
    ends = tuple(date(2000 + year, 12, 31) for year in range(5))
    found = Backtest(
        RatingScale(("A",)), ("low", "fair"), ends, forecasts, outcomes, np.zeros((5, 2), bool), 1
    )
    losses = found.scores().pivot(index="cohort_end", columns="method", values="log_loss")
    expected = stats.ttest_rel(losses["low"], losses["fair"]).confidence_interval(0.9)
    best, other = found.ranking(level=0.9).itertuples()
    assert (best.method, other.tied_with_best) == ("fair", True)
    assert_allclose([other.lower, other.upper], expected)


def test_shrinking_by_hand():
    observed = TransitionMatrix(RatingScale(("A", "B")), [[1, 0, 0], [0, 1, 0]])
    prior = replace(observed, values=[[0.8, 0.1, 0.1], [0.2, 0.5, 0.3]])
    found = shrunk_matrix(observed, prior, cohort_sizes=[30, 0], prior_issuers=10)
    assert_allclose(found.values[:-1], [[0.95, 0.025, 0.025], [0.2, 0.5, 0.3]])


def test_the_weight_falls_where_tdst_is_the_wrong_model():
    leaps = Generator.from_rates(SCALE, [[0, 0, 0.2, 0], [0.1, 0, 0, 0.1], [0.3, 0, 0, 0]])
    found = walk_forward(simulate_history(leaps, issuers=200, years=8, seed=0), methods=["shrunk"])
    assert found.prior_issuers < USUAL_PRIOR_ISSUERS


@pytest.mark.parametrize("defaults", [0, 16, 45, 1000])
def test_without_correlation_the_default_count_is_binomial(defaults):
    found = default_count_tails(np.array([400.0, 600]), np.array([0.01, 0.01]), defaults, 0.0)
    law = stats.binom(1000, 0.01)
    assert_allclose(found, [law.sf(defaults - 1), law.cdf(defaults)], rtol=1e-9)


def test_the_default_count_follows_a_simulated_one_factor_model():
    sizes, pds = np.full(20, 400.0), np.linspace(0.01, 0.04, 20)
    random = np.random.default_rng(0)
    shifted = stats.norm.ppf(pds) + 0.12**0.5 * random.standard_normal((40_000, 20))
    totals = random.binomial(400, stats.norm.cdf(shifted / 0.88**0.5)).sum(axis=1)
    for count in (130, 200, 290):
        expected = (totals >= count).mean(), (totals <= count).mean()
        assert_allclose(default_count_tails(sizes, pds, count, 0.12), expected, atol=0.015)


def yearly_panel(seed, *, momentum=1.0, cycle=(1.0,)):
    """Eight grades that only fall: one time in ten, times the year's factor and the momentum."""
    random, scale = np.random.default_rng(seed), RatingScale(tuple("stuvwxyz"))
    state, fell, frames = random.integers(0, 4, 1500), np.zeros(1500, bool), []
    for year, factor in enumerate(np.resize(cycle, 7)):
        ratings = np.array(scale.states)[state.clip(max=8)]
        frames.append(pd.DataFrame({"date": f"{2000 + year}-12-31", "rating": ratings}))
        fell = random.random(1500) < 0.1 * factor * np.where(fell, momentum, 1)
        state = state + fell
    rows = pd.concat(frames).reset_index(names="issuer_id")
    return RatingHistory.from_frame(rows, scale=scale)


def test_momentum_is_found_and_a_cycle_is_not_taken_for_it():
    found = downgrade_momentum(yearly_panel(0, momentum=2))
    assert 1.5 < found.lower < 2 < found.upper
    cyclical = yearly_panel(0, cycle=(0.3, 0.3, 3, 3))
    found = downgrade_momentum(cyclical)
    assert found.lower < 1 < found.upper
    assert time_homogeneity(cyclical).p_value == 0.001


def test_both_assumptions_hold_for_a_markov_chain():
    histories = [simulate_history(TRUTH, issuers=200, years=8, seed=seed) for seed in range(25)]
    for test in (downgrade_momentum, time_homogeneity):
        assert stats.kstest([test(each).p_value for each in histories], "uniform").pvalue > 0.05


def test_too_short_a_history_says_so():
    with pytest.raises(ModelError, match="has 4 such cohorts"):
        walk_forward(HISTORY.between(end="2003-12-31"))


def test_searches_that_are_cut_short_are_counted():
    options = FitOptions(tdst={"max_evaluations": 1})
    assert walk_forward(HISTORY, methods=["tdst"], options=options).unfinished_fits == 4


def test_the_limit_keeps_the_latest_years():
    found = walk_forward(HISTORY, methods=["cohort"], max_scored_years=2)
    assert [end.year for end in found.cohort_ends] == [2007, 2008]
