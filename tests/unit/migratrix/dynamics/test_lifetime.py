"""Point-in-time PDs, checked as a validator would."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.testing import assert_allclose, assert_array_equal

from migratrix import ModelError
from migratrix.dynamics import (
    FactorPath,
    fit_autoregression,
    fit_macro,
    lifetime_pds,
    weighted_pds,
)
from tests.cycles import G, autoregressive, factors_of, plain_matrix, year_ends

LOGS = np.vstack([autoregressive(39), [-0.5, 1.2]])  # 1981 to 2020, which is a bad year
FACTORS = factors_of(LOGS)
AR = fit_autoregression(FACTORS)


def curves(as_of="2020-12-31", horizons=(1, 5), factors=FACTORS, **options):
    return lifetime_pds(G, factors, as_of=as_of, horizons=horizons, **options)


def expected_matrix(periods_ahead):
    """By Gauss-Hermite quadrature over the AR(1) forecast's two-dimensional normal law."""
    phi, sd, rho = AR.coefficients[0], AR.shock_deviations, AR.shock_correlation
    centre = AR.mean + phi**periods_ahead * (LOGS[-1] - AR.mean)
    shocks = np.outer(sd, sd) * [[1, rho], [rho, 1]]
    root = np.linalg.cholesky(sum(shocks * np.outer(phi, phi) ** k for k in range(periods_ahead)))
    nodes = list(zip(*hermegauss(10), strict=True))
    terms = (
        u * v * plain_matrix(*np.exp(centre + root @ [x, y]))
        for (x, u), (y, v) in product(nodes, nodes)
    )
    return sum(terms) / (2 * np.pi)


@pytest.mark.parametrize(("as_of", "ahead"), [("2020-12-31", 1), ("2022-12-31", 3)])
def test_the_first_year_is_the_expectation_given_the_last_observed_period(as_of, ahead):
    found = curves(as_of, [1], paths=2**13)
    assert_allclose(found.matrices[0].values, expected_matrix(ahead), rtol=5e-3, atol=1e-6)


def test_the_mean_over_paths_is_not_the_path_of_the_mean():
    found = curves()
    at_the_mean = plain_matrix(*found.factors.values[0].mean(axis=0))[:-1, -1]
    pds = found.matrices[0].default_probabilities
    assert pds[3] > 1.03 * at_the_mean[3]  # convex: BBB defaults through several downgrades
    assert pds[6] < 0.98 * at_the_mean[6]  # concave: CCC can only default once


def test_in_midyear_the_curve_starts_with_what_is_left_of_the_year():
    found = curves("2021-09-30", [1], paths=4)
    this, following = found.factors.values
    for path, pds in enumerate(found.path_pds):
        expected = plain_matrix(*this[path], 0.25) @ plain_matrix(*following[path], 0.75)
        assert_allclose(pds[0], expected[:-1, -1], rtol=1e-11)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("scenario", [None, FactorPath.yearly(downgrade=[6, 6])])
def test_every_scenario_reverts_to_the_samples_mean_and_spread(scenario, order):
    last = np.log(curves(horizons=[30], scenario=scenario, order=order).factors.values[-1])
    assert_allclose(last.mean(axis=0), LOGS.mean(axis=0), atol=1e-3)
    assert_allclose(last.std(axis=0), LOGS.std(axis=0), rtol=0.03)


@pytest.mark.parametrize("extreme", [3.0, 900.0])
def test_a_path_runs_in_order_from_the_as_of_date(extreme):
    path = FactorPath.yearly(upgrade=[0.5, 2], downgrade=[extreme, 0.4])
    found = curves("2021-05-17", [1.5, 4], scenario=path)
    expected = plain_matrix(0.5, extreme) @ plain_matrix(2, 0.4, 0.5)
    assert_allclose(found.matrices[0].values, expected, atol=1e-11)
    assert np.ptp(found.factors.values, axis=1).any(axis=1).tolist() == [False, False, True, True]


def test_a_replay_takes_the_years_named_and_needs_them_all():
    assert_allclose(FactorPath.replay(FACTORS, 2001, 2003).values, np.exp(LOGS[20:23]))
    with pytest.raises(ModelError, match="needs 3 periods of factors, and 2"):
        FactorPath.replay(FACTORS, 2019, 2021)


@pytest.mark.parametrize(
    ("frequency", "months", "first", "last"),
    [
        ("YE-FEB", 12, "2018-03-01", "2019-02-28"),
        ("YE-JUN", 12, "2017-07-01", "2018-06-30"),
        ("YE-SEP", 12, "2017-10-01", "2018-09-30"),
        ("QE-JAN", 3, "2018-02-01", "2019-01-31"),
        ("QE-DEC", 3, "2018-01-01", "2018-12-31"),
    ],
)
def test_a_replay_takes_the_periods_that_lie_mostly_in_its_year(frequency, months, first, last):
    ends = pd.date_range(end="2020-12-31", periods=40 + 1, freq=frequency)[-40:]
    factors = replace(FACTORS, period_ends=tuple(ends.date), months=months)
    expected = np.exp(LOGS[(ends > first) & (ends <= last)])
    assert_allclose(FactorPath.replay(factors, 2018, 2018).values, expected)


def test_factors_from_after_the_as_of_date_are_refused():
    with pytest.raises(ModelError, match="after the as-of date"):
        curves("2020-12-30")


def test_asking_for_more_horizons_changes_none():
    few, many = curves("2021-03-15", [2]), curves("2021-03-15", [0.3, 2, 12])
    assert_allclose(few.matrices[0].values, many.matrices[1].values, atol=1e-13)
    assert_array_equal(few.path_pds, curves("2021-03-15", [2]).path_pds)


def test_the_weighted_curve_is_the_mean_of_curves_and_its_fan_their_mixture():
    mild, harsh = (curves(horizons=[1], scenario=FactorPath.yearly(downgrade=x)) for x in (0.5, 4))
    mixed = weighted_pds([mild, harsh], [0.8, 0.2])
    low, high = plain_matrix(1, 0.5), plain_matrix(1, 4)
    assert_allclose(mixed.matrices[0].values, 0.8 * low + 0.2 * high, atol=1e-13)
    assert_allclose(mixed.quantiles([0.75, 0.85])[:, 0], [low[:-1, -1], high[:-1, -1]])
    with pytest.raises(ModelError, match="summing to 1"):
        weighted_pds([mild, harsh], [0.8, 0.3])


def economy(count=40, seed=5):
    """Growth by year, and factors with slopes of 0.1 and -0.3 on it."""
    growth = 2 + 4 * autoregressive(count, seed=seed)[:, 0]
    noise = autoregressive(count, deviation=0.1, seed=seed + 10_000)
    logs = np.outer(growth - 2, [0.1, -0.3]) + noise
    return pd.DataFrame({"growth": growth}, pd.DatetimeIndex(year_ends(count))), factors_of(logs)


def test_the_macro_slopes_errors_allow_for_persistent_residuals():
    fits = [fit_macro(factors, macro) for macro, factors in (economy(100, s) for s in range(100))]
    scores = np.array([(fit.coefficients[1] - [0.1, -0.3]) / fit.std_errors[1] for fit in fits])
    assert scores.std() == pytest.approx(1, abs=0.15)


def test_quarterly_values_are_averaged_and_can_lead():
    macro, factors = economy()
    quarters = pd.date_range("1980-03-31", periods=160, freq="QE")  # a year early
    values = macro["growth"].to_numpy().repeat(4) + np.tile([3, -1, -1, -1], 40)
    found = fit_macro(factors, pd.DataFrame({"growth": values}, quarters), lag_months=12)
    assert_allclose(found.coefficients, fit_macro(factors, macro).coefficients)


def test_a_macro_path_sets_the_factors_and_cannot_rewrite_what_was_observed():
    macro, factors = economy()
    fit = fit_macro(factors, macro)
    path = fit.path(pd.DataFrame({"growth": [99, -3, 1]}, pd.DatetimeIndex(year_ends(3, 2022))))
    logs = np.log(curves(factors=factors, scenario=path).factors.values).mean(axis=1)
    design = np.column_stack([np.ones(40), macro["growth"]])
    slopes = np.linalg.lstsq(design, np.log(factors.values))[0]
    residual = np.log(factors.values[-1]) - design[-1] @ slopes
    carried = residual * fit.residuals.coefficients ** [[1], [2]]
    assert_allclose(logs[:2], [[1, -3], [1, 1]] @ slopes + carried, atol=1e-12)
    model = fit_autoregression(factors)
    assert_allclose(logs[2], model.mean + model.coefficients[0] * (logs[1] - model.mean))


def test_regressions_that_cannot_be_trusted_are_refused():
    macro, factors = economy()
    with pytest.raises(ModelError, match="combination"):
        fit_macro(factors, macro.assign(twice=2 * macro["growth"]))
    with pytest.raises(ModelError, match="needs 11 periods"):
        fit_macro(factors, macro[-10:])
    with pytest.raises(ModelError, match="no values of growth"):
        fit_macro(factors, macro).path(macro.rename(columns={"growth": "gdp"}))


def test_a_yearly_path_lasts_four_quarters():
    ends = tuple(pd.date_range(end="2020-12-31", periods=40, freq="QE").date)
    quarterly = replace(FACTORS, period_ends=ends, months=3)
    found = curves(horizons=[1], factors=quarterly, scenario=FactorPath.yearly(downgrade=2))
    assert_allclose(found.matrices[0].values, plain_matrix(1, 2), atol=1e-13)


NONE = np.nan


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ({"2021-12": 1, "2022-03": 2, "2022-06": 3}, [NONE] * 3 + [1, 2, 3, NONE, NONE]),
        ({"2021-03": 1, "2021-06": 2, "2022-03": 3}, [1, 2, NONE, NONE, 3, NONE, NONE, NONE]),
        ({"2021-03": 1, "2021-12": 2}, [1, NONE, NONE, 2] + [NONE] * 4),
        ({"2021-09": 1}, [NONE, NONE, 1] + [NONE] * 5),
        ({"2021-12": 1, "2022-12": 2}, [1] * 4 + [2] * 4),
        ({"2021-12": 1}, [1] * 4 + [NONE] * 4),
        ({"2021-09": 1, "2021-12": 2, "2022-12": 3, "2023-12": 4}, [NONE, NONE, 1, 2, 3, 3, 3, 3]),
    ],
)
def test_a_macro_value_stands_for_one_step_of_its_own_series(path, expected):
    quarters = pd.date_range(end="2022-12-31", periods=48, freq="QE")
    factors = replace(FACTORS, period_ends=tuple(quarters[:40].date), months=3)
    observed = pd.DataFrame({"growth": np.arange(40.0)}, quarters[:40]).drop(quarters[[10, 11]])
    fit = fit_macro(factors, observed)
    future = pd.DataFrame({"growth": path.values()}, pd.to_datetime(list(path)))
    found = fit.path(future).averages(quarters.to_numpy().astype("datetime64[D]").astype(int))
    assert_allclose(found[40:, 0], expected)
    assert_allclose(found[9:13, 0], [9, NONE, NONE, 12])
