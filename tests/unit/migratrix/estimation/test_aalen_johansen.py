"""The Aalen-Johansen estimator, by hand and beside a plain product over event dates."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from migratrix import ModelError, RatingHistory, cohort_matrix
from migratrix.estimation import Bootstrap, aalen_johansen_matrix, simulate_history
from migratrix.estimation.aalen_johansen import Windows
from tests.unit.migratrix.estimation.cases import THREE_GRADES, history

A, B, D = 2, 5, 7


def test_risk_sets_are_taken_just_before_each_date():
    made = history(
        *(f"{name} 2000-12-31 A" for name in "pqrs"),
        "t 2000-12-31 B",
        "p 2001-03-01 B",  # one of four: q is withdrawn that day, and u has only just joined
        "q 2001-03-01 NR",
        "u 2001-03-01 A",
        "t 2001-09-01 D",  # one of two
        observed_through="2001-12-31",
    )
    year = aalen_johansen_matrix(made).values
    assert_allclose(year[A, [A, B, D]], [3 / 4, 1 / 8, 1 / 8])
    assert_allclose(aalen_johansen_matrix(made, years=0.5).values[A, [A, B, D]], [3 / 4, 1 / 4, 0])


def test_month_ends_pool_across_leap_years():
    rows = ("x 2002-12-31 B", "y 2002-12-31 B", "x 2003-02-28 D", "y 2004-02-29 D")
    made = history(*rows, observed_through="2004-12-31")
    assert Windows.of(made, "year-end").times.tolist() == [62]
    assert aalen_johansen_matrix(made).values[B, D] == pytest.approx(2 / 3)


def plain_aalen_johansen(made, years):
    """Every spell is laid into every window, with times as (years in, month, day)."""
    n = len(made.scale)
    spells = made.to_frame().assign(state=made.state).itertuples()
    paths = {}
    for spell in spells:
        paths.setdefault(spell.issuer_id, []).append((spell.date, spell.state))
    laid = []
    for opening in range(made.start.year, made.end.year - years + 1):

        def time(day, opening=opening):
            return (day.year - opening - 1, day.month, 31 if day.is_month_end else day.day)

        for path in paths.values():
            for (day, state), (until, after) in zip(path, [*path[1:], (None, None)], strict=True):
                if state < n:
                    laid.append((time(day), time(until) if until else (99,), state, after))
    product = np.eye(n + 1)
    for now in sorted({end for _, end, _, _ in laid if 0 <= end[0] < years}):
        at_risk = [spell for spell in laid if spell[0] < now <= spell[1]]
        step = np.eye(n + 1)
        for _, end, state, after in at_risk:
            if end == now and after <= n:
                step[state, [state, after]] += np.array([-1, 1]) / sum(
                    s[2] == state for s in at_risk
                )
        product = product @ step
    return product


@pytest.mark.parametrize("years", [1, 2, 5])
def test_pooled_windows_agree_with_a_plain_product(years):
    made = simulate_history(THREE_GRADES, issuers=25, years=5, seed=years, withdrawal_rate=0.1)
    found = aalen_johansen_matrix(made, years=years).values
    assert_allclose(found, plain_aalen_johansen(made, years), atol=1e-13)


def test_one_window_without_entry_or_withdrawal_keeps_the_opening_mix_exactly():
    """A known identity: the product carries the opening population to the closing one."""
    made = simulate_history(THREE_GRADES, issuers=40, years=3, seed=0, start=date(2003, 6, 30))
    found = aalen_johansen_matrix(made, years=3, anchor="last-record").values
    closing = cohort_matrix(made, years=3, anchor="last-record").values.sum(axis=0)
    assert_allclose(40 * found[:-1].sum(axis=0), closing[:-1])


def test_a_pd_that_falls_with_the_horizon_is_raised_and_counted():
    # In the only two-year window, B has emptied into A before the default comes.
    rows = ["a 2000-12-31 B", "a 2001-12-30 A", "b 2001-12-31 B", "b 2002-06-30 D"]
    made = history(*rows, observed_through="2002-12-31")
    assert aalen_johansen_matrix(made, years=1).values[B, D] == pytest.approx(0.5)
    assert aalen_johansen_matrix(made, years=2).values[B, D] == 0
    matrices, raised = Windows.of(made, "year-end").tally().term_structure([1.0, 2.0, 3.0], 15)
    assert raised == 1
    assert_allclose(matrices[:, B, D], 0.5)
    assert_allclose(matrices.sum(axis=2), 1)


@pytest.mark.parametrize("stray", ["A", "C"])
def test_one_stray_early_issuer_does_not_empty_the_long_windows(stray):
    rows = simulate_history(THREE_GRADES, issuers=2000, years=3, seed=1).to_frame()
    rows.loc[len(rows)] = [-1, pd.Timestamp("1970-12-31"), stray]
    made = RatingHistory.from_frame(rows, scale=THREE_GRADES.scale, observed_through="2002-12-31")
    windows = Windows.of(made, "year-end")
    assert windows.reach(15) == 3
    found, _ = windows.intervals([10.0], windows.reach(15), 0.95)
    assert_allclose(found.estimate[0], THREE_GRADES.transition_matrix(10).values, atol=0.03)


def test_a_grade_that_nobody_held_in_a_windows_year_borrows_from_all_years():
    rows = ("a 2000-12-31 A", "b 2001-12-31 B", "c 2001-12-31 B", "b 2002-06-30 D")
    made = history(*rows, observed_through="2002-12-31")
    assert aalen_johansen_matrix(made, years=2).values[B, D] == pytest.approx(3 / 4)


def test_a_history_without_moves_stands_still():
    made = history("x 2000-12-31 A", observed_through="2003-12-31")
    found, _ = Windows.of(made, "year-end").intervals([0.5, 1.0, 9.0], 15, 0.95)
    assert_allclose(found.estimate, np.broadcast_to(np.eye(8), (3, 8, 8)))
    assert found.upper[1, A, D] == pytest.approx(1 - 0.025 ** (365.25 / 1095))


@pytest.mark.parametrize("resample", ["issuer", "year"])
def test_replicates_spread_as_independent_histories_do(resample):
    def made(seed):
        return simulate_history(THREE_GRADES, issuers=[60, 60, 200], years=10, seed=seed)

    truth = np.std([aalen_johansen_matrix(made(seed)).values[2, 3] for seed in range(60)])
    bootstrap = Bootstrap(replicates=60, resample=resample)
    replicates = Windows.of(made(0), "year-end").replicates(bootstrap, [1.0], 1)
    assert 0.6 < replicates[0, :, 2, 3].std() / truth < 1.6


def test_a_window_longer_than_the_history_is_refused():
    with pytest.raises(ModelError, match="holds 1 whole years"):
        aalen_johansen_matrix(history("x 2000-12-31 A", "x 2002-06-30 B"), years=2)


def test_with_one_grade_the_variance_is_greenwoods():
    # One of five defaults; one is withdrawn; then one of three defaults.
    rows = [f"{name} 2000-12-31 B" for name in "pqrst"]
    rows += ["p 2001-02-10 D", "q 2001-05-01 NR", "r 2001-08-10 D"]
    tally = Windows.of(history(*rows, observed_through="2001-12-31"), "year-end").tally()
    survival = 4 / 5 * 2 / 3
    assert tally.variance(1)[B, D] == pytest.approx(survival**2 * (1 / (5 * 4) + 1 / (3 * 2)))
    assert tally.variance(0.5)[B, D] == pytest.approx((4 / 5) ** 2 / (5 * 4))


@pytest.fixture(scope="module")
def tallies():
    return [
        Windows.of(
            simulate_history(THREE_GRADES, issuers=200, years=10, seed=s), "year-end"
        ).tally()
        for s in range(400)
    ]


@pytest.mark.parametrize("years", [1, 2.5, 6])
def test_the_variance_is_that_of_independent_histories_though_windows_overlap(tallies, years):
    spread = np.std([tally.products([years])[0][:-1] for tally in tallies], axis=0)
    claimed = np.sqrt(np.mean([tally.variance(years)[:-1] for tally in tallies[:40]], axis=0))
    # The deviation of 400 draws is itself uncertain by 3.5%.
    assert_allclose(claimed, spread, rtol=0.14)
