"""The choice of macro series, on simulated counts whose driver is known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from migratrix import ModelError
from migratrix.dynamics import CountedFactors
from migratrix.dynamics.drivers import Form, candidates, monthly_series
from migratrix.dynamics.macro_stress import fit_macro_stress
from migratrix.dynamics.stress import fit_stress
from tests.cycles import autoregressive

DAYS = pd.date_range(end="2020-12-31", periods=124, freq="QE")
NOISE = autoregressive(124, (0.7,), deviation=1, correlation=0, seed=3)
LEVEL = pd.Series(100 * np.exp(np.cumsum(0.04 + 0.03 * NOISE[:, 0])), DAYS)
GROWTH = np.log(LEVEL).diff(4).to_numpy()[4:]
EXPECTED = np.ones((120, 1)) * [40, 50, 10]
MOVES = np.random.default_rng(0).poisson(EXPECTED * np.exp(-2 * (GROWTH[:, None] - 0.16)))
STRESS = fit_stress(CountedFactors(tuple(DAYS[4:].date), 3, MOVES, EXPECTED))


def fit(series, pinned=(), paths=None):
    observed = pd.DataFrame(series, DAYS)
    monthly = monthly_series(observed)
    ahead = {name: monthly_series(observed, path) for name, path in (paths or {}).items()}
    drivers, reasons = candidates(monthly, ahead, pinned)
    return fit_macro_stress(STRESS, monthly, drivers, pinned=bool(pinned)), reasons


def test_a_trending_level_is_chosen_as_its_change_with_the_likeliest_slope():
    found, reasons = fit({"Aktien": LEVEL, "Wetter": NOISE[:, 1], "Prime rate": -LEVEL})
    assert [(d.series, d.form) for d in found.drivers] == [("Aktien", Form.GROWTH)]
    assert list(reasons) == ["Prime rate"]

    def deviance(b):
        logs = b[0] + b[1] * GROWTH
        return (60 * np.exp(logs) - MOVES[:, 1:].sum(axis=1) * logs).sum()

    assert_allclose(found.coefficients, minimize(deviance, [0, 0]).x, atol=1e-3)
    assert abs(found.coefficients[1] + 2) < 3 * found.std_errors[1]


def test_a_sign_against_economic_sense_is_used_only_if_pinned():
    with pytest.raises(ModelError, match="sensible sign"):
        fit({"unemployment": LEVEL})
    assert fit({"unemployment": LEVEL}, ["unemployment"])[0].coefficients[1] < 0


def test_a_series_that_repeats_another_is_left_out():
    assert len(fit({"real gdp": LEVEL, "nominal gdp": LEVEL**1.1})[0].drivers) == 1


def test_a_path_is_held_at_the_worst_that_was_seen():
    found, _ = fit({"gdp": LEVEL})
    assert_allclose(
        found.log_stress(np.array([[-5.0]])), found.log_stress(GROWTH.min()[None, None])
    )


def test_a_path_of_levels_goes_on_from_the_last_observation():
    found, _ = fit({"gdp": LEVEL})
    days = pd.date_range("2021-03-31", periods=4, freq="QE")
    path = pd.DataFrame({"gdp": 0.9 * LEVEL.to_numpy()[-4:]}, days)
    averages = found.along(monthly_series(LEVEL.to_frame("gdp"), path), date(2020, 12, 31), 15)
    assert_allclose(averages[:, 0], [np.log(0.9)] * 12 + [np.nan] * 3)


def test_a_series_that_a_path_lacks_or_rebases_is_not_tried():
    path = pd.DataFrame({"a": LEVEL.iloc[-1], "b": 1e9}, pd.to_datetime(["2021-03-31"]))
    _, reasons = fit(dict.fromkeys("abc", LEVEL), paths={"up": path})
    assert "rebased" in reasons["b"]
    assert "lacks" in reasons["c"]


def test_what_the_true_series_leaves_unexplained_is_poisson_noise():
    found = fit({"Aktien": LEVEL})[0].statistics()
    signal, noise = np.var(2 * GROWTH), np.mean(np.exp(2 * (GROWTH - 0.16)) / 50)
    # With 120 periods, each figure is within about three standard errors.
    assert found["r_squared"][1] == pytest.approx(signal / (signal + noise), abs=0.1)
    assert found["shock_deviation"][1] == pytest.approx(noise**0.5, rel=0.2)
    assert abs(found["residual_lag_1"][1]) < 0.27
