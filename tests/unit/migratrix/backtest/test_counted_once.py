"""Counts cut from one pass over a history, against counting each part of it afresh."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from migratrix import TransitionMatrix, fit_tdst
from migratrix.backtest.experience import _early
from migratrix.backtest.fitting import FitOptions
from migratrix.backtest.walking import walk
from migratrix.dynamics.counted import latest_factors
from migratrix.estimation import simulate_history
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.hazard import DailyCounts
from migratrix.ratings import RatingHistory
from tests.support import reference


@pytest.fixture(scope="module", params=[False, True], ids=["whole", "with a gap"])
def history(request):
    published = TransitionMatrix.from_frame(reference("sp_1981_2018_nr_adjusted"), rescale=True)
    events = simulate_history(
        fit_tdst(published).generator,
        issuers=1500,
        years=12,
        seed=1,
        withdrawal_rate=0.05,
        start=date(2000, 5, 17),
    ).to_frame()
    events["issuer_id"] %= 1100  # some are then rated again after a default or a withdrawal
    made = RatingHistory.from_frame(events, panel=False).between("2001-03-01")
    return made.without("2004-02-10", "2004-09-03") if request.param else made


@pytest.mark.parametrize(
    "options",
    [FitOptions(), FitOptions(anchor="last-record", half_life_years=3), FitOptions(months=3)],
)
def test_past_fits(history, options):
    methods = ["cohort", "hazard", *["aalen_johansen"] * (options.months == 12)]
    on_time = replace(history, known_day=history.day)  # takes the way for late records
    quick, plain = (walk(each, methods, options, 3, 30, 1e-6) for each in (history, on_time))
    np.testing.assert_allclose(quick.backtest.forecasts, plain.backtest.forecasts, rtol=1e-10)
    for one, other in zip(quick.fits, plain.fits, strict=True):
        np.testing.assert_allclose(one.experience.at_risk, other.experience.at_risk, rtol=1e-12)
        np.testing.assert_array_equal(one.experience.defaults, other.experience.defaults)


def test_defaults_within_months(history):
    monthly, early = Cohorts.of(history, "year-end", 1), _early(Cohorts.of(history, "year-end"))
    assert list(early) == [1, 3, 6]
    for months, (issuers, defaults) in early.items():
        counts = monthly.by_period(months).sum(axis=0)
        assert defaults.sum() > 50
        np.testing.assert_array_equal([issuers, defaults], [counts.sum(axis=1), counts[:, -2]])


def test_the_cycle_as_of_a_past_day(history):
    day = date(2009, 12, 31)
    quick = latest_factors(DailyCounts.of(history).until(day, 7), half_life_years=4)
    plain = latest_factors(history.known_on(day).last_years(7), half_life_years=4)
    assert quick.period_ends == plain.period_ends
    np.testing.assert_allclose([quick.moves, quick.expected], [plain.moves, plain.expected])
