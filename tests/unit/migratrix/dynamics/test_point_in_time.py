"""Counted factors, the stress filter and the PDs built on them, on simulated histories."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from migratrix import LETTER, ModelError, RatingHistory, TransitionMatrix
from migratrix.dynamics import CountedFactors, counted_factors
from migratrix.dynamics.counted import default_factors, latest_factors
from migratrix.dynamics.point_in_time import likely_weights, outlook, point_in_time_pds
from migratrix.dynamics.stress import fit_stress
from tests.cycles import G, cyclical_history, three_factor_rates, year_ends

YEARS = (1 / 12, 1, 2, 5)
LONG_RUN = [G.transition_matrix(years) for years in YEARS]


@cache
def simulated(**options):
    frame, stress = cyclical_history(**options)
    return RatingHistory.from_frame(frame, panel=False, observed_through="2020-12-31"), stress


@cache
def plain():
    history, _ = simulated(issuers=3000, years=30)
    return outlook(fit_stress(latest_factors(history)), as_of=history.end, years=5, paths=256)


def pds(future, long_run=LONG_RUN):
    return point_in_time_pds(G, future, long_run).to_frame().to_numpy().T


def test_counted_factors_by_hand():
    """B is held for three years and left once by default. So 1/3 is expected for each year held."""
    rows = [("a", "2000-12-31", "B"), ("b", "2000-12-31", "B"), ("b", "2001-12-31", "D")]
    frame = pd.DataFrame(rows, columns=["issuer_id", "date", "rating"])
    counts = counted_factors(RatingHistory.from_frame(frame, observed_through="2002-12-31"))
    assert_allclose(counts.values[:, 2], [1.5, 0])
    assert np.isnan(counts.values[:, :2]).all()
    lower, upper = counts.intervals()  # the tabulated Poisson limits for counts of 1 and 0
    assert_allclose(lower[:, 2] * [2 / 3, 1 / 3], [0.0253, 0], atol=5e-5)
    assert_allclose(upper[:, 2] * [2 / 3, 1 / 3], [5.572, 3.689], atol=5e-4)


def test_a_drift_in_the_mix_does_not_pass_for_a_cycle_of_default_rates():
    issuers = np.array([[900.0, 100.0], [100.0, 900.0]])
    assert_allclose(
        default_factors(year_ends(2), 12, issuers, issuers * [0.01, 0.1]).values[:, 2], 1
    )


def test_the_filter_recovers_the_simulated_cycle():
    history, truth = simulated(issuers=3000, years=30)
    stress = fit_stress(latest_factors(history))
    assert stress.deviation == pytest.approx(truth.std(), abs=0.1)
    assert 0.6 < stress.half_life_years < 1.6
    assert_allclose(stress.loadings, [-0.4, 1, 1], atol=0.25)


@pytest.mark.parametrize("order", [1, 2])
def test_the_last_quarter_moves_the_forecast_and_its_effect_fades(order):
    counts = plain().stress.counts
    shock = np.append(np.ones(len(counts.moves) - 1), 3)[:, None]
    usual, shocked = (
        fit_stress(replace(counts, moves=counts.moves * each), order=order).log_means(60)[:, 1]
        for each in (1, shock)
    )
    assert shocked[0] - usual[0] > np.log(1.5)
    assert abs(shocked[-1]) < 0.01


@pytest.mark.parametrize("issuers", [300, 3000])
def test_a_history_without_a_cycle_gives_the_long_run_pds(issuers):
    history, _ = simulated(issuers=issuers, years=20, deviation=0)
    future = outlook(fit_stress(latest_factors(history)), as_of=history.end, years=5, paths=64)
    assert_allclose(pds(future), [m.default_probabilities for m in LONG_RUN], rtol=1e-6)


def test_a_round_of_yearly_reviews_is_not_a_downturn():
    ends = tuple(pd.date_range(end="2020-12-31", periods=60, freq="QE").date)
    means = np.tile([20, 20, 20, 140], 15)[:, None] * [1, 1, 0.1]
    moves = np.random.default_rng(0).poisson(means)
    counts = CountedFactors(ends, 3, moves, np.ones((60, 1)) * [50, 50, 5])
    assert_allclose(fit_stress(counts).log_means(4), 0, atol=0.05)


def test_yearly_snapshots_are_counted_in_years():
    history, _ = simulated(issuers=1000, years=12, step=12)
    assert latest_factors(history.between(end="2020-08-15")).period_ends == year_ends(11, 2019)
    with pytest.raises(ModelError, match="use 12"):
        counted_factors(history, months=3)


def test_a_fixed_path_is_the_ordered_product():
    path = np.array([[0.5, 2.0, 4.0], [1.5, 0.7, 0.4]])
    found = point_in_time_pds(G, plain().given(np.log(path).repeat(12, axis=0)), LONG_RUN)
    first, second = (expm(three_factor_rates(G, *year)) for year in path)
    assert_allclose(found.matrices[2].values, first @ second, atol=1e-9)


def test_a_neutral_cycle_gives_back_a_curve_that_no_generator_gives():
    bent = [TransitionMatrix(LETTER, G.transition_matrix(t**0.8).values, t) for t in YEARS]
    found = point_in_time_pds(G, plain().given(np.zeros((60, 3))), bent)
    assert_allclose([m.values for m in found.matrices], [m.values for m in bent], atol=1e-12)


@pytest.mark.parametrize("factors", [(1e3, 1e-3, 1e-3), (1e-3, 30, 1e-3), (1, 1e3, 1e3)])
def test_pds_are_positive_and_in_order_under_any_factors(factors):
    found = pds(plain().given(np.log([factors] * 12)))
    assert (found > 0).all()
    assert (np.diff(found, axis=0) >= 0).all()
    assert (np.diff(found, axis=1) >= 0).all()


def test_a_scenario_far_in_the_tail_gets_little_weight():
    base = plain()
    central, severe = (base.given(base.log_means + shift) for shift in (0, 1.2))
    alone = likely_weights(base, [severe])
    drawn = np.log(base.averages(np.array([0, 24]))[0, :, -1])
    assert alone[1] == pytest.approx((drawn > np.log(np.exp(drawn).mean()) + 0.6).mean(), abs=0.01)
    assert_allclose(likely_weights(base, [central, severe]), [0, *alone])
