"""Ordered products, the two factors and their autoregressions."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from migratrix import ModelError
from migratrix.dynamics import (
    CycleSeries,
    cycle_factors,
    fit_autoregression,
    fit_cir_clock,
    momentum_test,
    ordered_product,
    scaled_generator,
)
from tests.cycles import MIX, G, autoregressive, factors_of, observed_rates, plain_matrix, year_ends
from tests.unit.migratrix.estimation.cases import history

FACTOR = st.floats(0.05, 8)


def series(rates, months=12, **sizes):
    defaults, ratios = np.transpose(rates)
    return CycleSeries(year_ends(len(rates)), months, [MIX] * len(rates), defaults, ratios, **sizes)


def test_a_good_and_a_bad_year_do_not_commute():
    good = scaled_generator(G, upgrade=2, downgrade=0.3)
    bad = scaled_generator(G, upgrade=0.3, downgrade=2.5)
    found = ordered_product([good, bad]).values
    assert_allclose(found, plain_matrix(2, 0.3) @ plain_matrix(0.3, 2.5), atol=1e-14)
    assert np.abs(found - expm(good.values + bad.values)).max() > 0.08


@settings(max_examples=20, deadline=None, derandomize=True)
@given(FACTOR, FACTOR, st.floats(0.01, 10), st.floats(0.01, 10))
def test_the_semigroup_law(upgrade, downgrade, first, second):
    generator = scaled_generator(G, upgrade=upgrade, downgrade=downgrade)
    found = ordered_product([generator, generator], [first, second])
    assert_allclose(found.values, plain_matrix(upgrade, downgrade, first + second), atol=1e-12)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(FACTOR, FACTOR, st.sampled_from([3, 12]))
def test_known_factors_are_recovered(upgrade, downgrade, months):
    found = cycle_factors(G, series([observed_rates(upgrade, downgrade, months / 12)], months))
    assert_allclose(found.values, [[upgrade, downgrade]], rtol=1e-8)
    assert np.isnan(found.log_errors).all()


def test_a_history_gives_its_rates_with_withdrawals_spread_pro_rata():
    opening = [f"{name} 2000-12-31 BB" for name in "abcdef"]
    moves = ["a 2001-03-01 A", "b 2001-03-01 B", "c 2001-04-01 B", "d 2001-05-01 D"]
    found = CycleSeries.from_history(history(*opening, *moves, "e 2001-12-31 NR"))
    assert found.period_ends == (date(2001, 12, 31),)
    assert_allclose([found.default_rates, found.ratios, found.moves], [[1 / 6], [2], [3]])


def test_intervals_cover_the_factors_of_simulated_cohorts():
    random, sizes = np.random.default_rng(1), (3000 * MIX).round().astype(int)
    counts = random.multinomial(sizes, plain_matrix(0.7, 1.6)[:-1], (500, 7))
    up, down = (
        part.sum(axis=(1, 2)) for part in (np.tril(counts, -1), np.triu(counts[..., :7], 1))
    )
    rates = np.column_stack([counts[..., 7].sum(axis=1) / 3000, down / up])
    found = cycle_factors(G, series(rates, issuers=np.full(500, 3000), moves=up + down))
    covered = np.abs(np.log(found.values / [0.7, 1.6])) < 1.96 * found.log_errors
    assert_allclose(covered.mean(axis=0), 0.95, atol=0.03)


def test_singular_periods_are_flagged_and_smoothed():
    usual, ratio = observed_rates(1, 1)
    rates = [(0, ratio), (usual, np.nan), (usual, 0), (1 / 500, ratio)]
    found = cycle_factors(G, series(rates, issuers=np.full(4, 500)))
    assert found.singular.tolist() == [True, True, True, False]
    assert observed_rates(*found.values[0])[0] == pytest.approx(usual * 0.5 / (500 * usual + 0.5))
    assert found.values[0, 1] < found.values[3, 1]  # no default is better news than one
    assert found.values[1, 0] < 0.1


def test_a_period_that_nothing_matches_leaves_the_others_alone():
    found = cycle_factors(G, series([observed_rates(1, 2), (0.9999, 1e-6)]))
    assert found.matched.tolist() == [True, False]
    assert found.last_end == date(2019, 12, 31)


def test_periods_off_the_calendar_are_refused():
    with pytest.raises(ModelError, match="2020-06-30"):
        CycleSeries((date(2019, 12, 31), date(2020, 6, 30)), 12, [MIX] * 2, [0.01] * 2, [1, 1])


def test_ar2_and_its_shocks_are_recovered():
    model = fit_autoregression(factors_of(autoregressive(1900, (0.9, -0.4))), order=2)
    assert_allclose(model.coefficients, [[0.9, 0.9], [-0.4, -0.4]], atol=0.06)
    assert_allclose(model.coefficient_errors, np.sqrt((1 - 0.4**2) / 1900), rtol=0.04)
    assert_allclose(model.shock_deviations, 0.4, rtol=0.05)
    assert model.shock_correlation == pytest.approx(0.5, abs=0.05)


def test_a_missing_period_does_not_make_neighbours_of_those_around_it():
    whole = factors_of(np.tile([[1.0, 1], [-1, -1]], (6, 1)))
    values = whole.values.copy()
    values[[4, 7]] = np.nan
    model = fit_autoregression(replace(whole, values=values))
    assert_allclose(model.coefficients, -7 / 10)  # seven true pairs among ten periods


@pytest.mark.parametrize(("lags", "present"), [((0.6,), False), ((1.2, -0.5), True)])
def test_momentum_is_the_correlation_of_successive_changes(lags, present):
    logs = autoregressive(1900, lags)
    changes, test = np.diff(logs[:, 1]), momentum_test(factors_of(logs))
    assert test.correlation[1] == pytest.approx(
        np.corrcoef(changes[1:], changes[:-1])[0, 1], abs=0.01
    )
    assert (test.p_value < 0.05).tolist() == [present] * 2


@pytest.mark.parametrize("logs", [autoregressive(7), np.zeros((20, 2))])
def test_a_short_or_constant_series_has_no_autoregression(logs):
    with pytest.raises(ModelError):
        fit_autoregression(factors_of(logs))


def test_a_cir_clock_is_recovered_from_its_yearly_averages():
    random, kappa, sigma, level = np.random.default_rng(2), 0.8, 0.7, 1.0
    scale, path = sigma**2 * -np.expm1(-kappa / 12) / (4 * kappa), []
    for _ in range(12 * 1900):
        centre = level * np.exp(-kappa / 12) / scale
        path.append(level := scale * random.noncentral_chisquare(4 * kappa / sigma**2, centre))
    averages = np.reshape(path, (-1, 12)).mean(axis=1)
    fit = fit_cir_clock(factors_of(np.log(np.column_stack([averages] * 2))))
    assert abs(fit.clock.kappa - kappa) < 2.5 * fit.std_errors["kappa"] < 0.2
    assert abs(fit.clock.sigma - sigma) < 2.5 * fit.std_errors["sigma"] < 0.1
