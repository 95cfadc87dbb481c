"""Intervals beside exact ones, and how often they hold the truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binomtest, chi2

from benchmarks.interval_coverage import cyclical_coverage, independent_coverage
from migratrix import ModelError, RatingHistory, RatingScale, TransitionCounts, cohort_matrix
from migratrix.estimation import (
    Bootstrap,
    HazardCounts,
    cohort_intervals,
    cumulative_default_rates,
    hazard_generator,
    hazard_intervals,
    simulate_history,
)
from migratrix.estimation.intervals import bootstrap_intervals
from tests.unit.migratrix.estimation.cases import THREE_GRADES

ONE, TWO = RatingScale(("A",)), RatingScale(("A", "B"))
SIMULATED = simulate_history(THREE_GRADES, issuers=150, years=6, seed=3, withdrawal_rate=0.05)


@pytest.mark.parametrize("level", [0.9, 0.99])
@pytest.mark.parametrize(("defaults", "size"), [(0, 1), (1, 2), (0, 883), (7, 12213), (5, 5)])
def test_a_one_year_pd_has_clopper_and_pearsons_interval(defaults, size, level):
    withdrawn = (size - defaults) // 3
    counts = TransitionCounts(ONE, [[size - defaults - withdrawn, defaults, withdrawn]])
    found = cohort_intervals(counts, level=level)
    exact = binomtest(defaults, size).proportion_ci(level)
    assert_allclose([found.lower[0, 0, 1], found.upper[0, 0, 1]], exact, atol=1e-10)


@pytest.mark.parametrize("defaults", [0, 3, 200])
def test_a_hazard_pd_is_near_garwoods_poisson_interval(defaults):
    moves = np.array([[0.0, defaults, 0.0]])
    found = hazard_intervals(HazardCounts(ONE, moves, np.array([20_000.0]), moves), [1.0, 10.0])
    rates = np.nan_to_num(chi2.ppf([0.025, 0.975], [2 * defaults, 2 * defaults + 2])) / 40_000
    ends = np.column_stack([found.lower[:, 0, 1], found.upper[:, 0, 1]])
    assert_allclose(ends, 1 - np.exp(-np.outer([1, 10], rates)), rtol=0.005, atol=1e-12)


def test_an_unseen_default_keeps_its_upper_bound_at_every_horizon():
    found = cohort_intervals(TransitionCounts(ONE, [[1000, 0, 0]]), [0.25, 1.0, 10.0])
    assert_allclose(found.upper[:, 0, 1], 1 - 0.025 ** (np.array([0.25, 1, 10]) / 1000), rtol=0.005)


def test_an_empty_grade_is_unknown_and_an_unseen_move_is_possible_under_the_bootstrap():
    counts = TransitionCounts(TWO, [[90, 0, 10, 0], [0, 0, 0, 0]])
    analytic = cohort_intervals(counts)
    replicates = [Bootstrap().multinomial(counts)]
    for found in (analytic, bootstrap_intervals(analytic, replicates, 0.95, only_wider=False)):
        cells = found.to_frame().loc[1.0]
        assert cells.loc["B", ["lower", "upper"]].to_numpy().tolist() == [[0, 1]] * 3
        assert cells.loc[("A", "B"), "upper"] == pytest.approx(1 - 0.025**0.01, rel=0.11)
        assert cells.loc[("D", "D")].tolist() == [1, 1, 1]


def test_a_replicate_is_the_estimate_from_the_issuers_drawn():
    bootstrap = Bootstrap(replicates=20, seed=7)
    draw = list(bootstrap.draws(len(SIMULATED.issuer_ids)))[17]
    copies = pd.DataFrame({"issuer_id": SIMULATED.issuer_ids[draw], "copy": range(len(draw))})
    rows = copies.merge(SIMULATED.to_frame()).assign(issuer_id=lambda rows: rows["copy"])
    drawn = RatingHistory.from_frame(rows, scale=SIMULATED.scale, observed_through=SIMULATED.end)

    assert_allclose(
        bootstrap.cohort(SIMULATED)[17], cohort_matrix(drawn).without_withdrawals().values
    )
    generator = hazard_generator(drawn, half_life_years=2).values
    assert_allclose(bootstrap.hazard(SIMULATED, half_life_years=2)[17], generator)
    rates = cumulative_default_rates(drawn)["cumulative_pd"]
    assert_allclose(bootstrap.default_rates(SIMULATED)[17].T.ravel(), rates)


@pytest.mark.parametrize("resample", ["issuer", "year"])
def test_replicates_are_seeded_and_share_their_draws(resample):
    first, again, other = (Bootstrap(seed=s, resample=resample) for s in (1, 1, 2))
    assert_array_equal(first.hazard(SIMULATED), again.hazard(SIMULATED))
    assert not np.allclose(first.cohort(SIMULATED), other.cohort(SIMULATED))
    assert_allclose(first.default_rates(SIMULATED)[:, 0], first.cohort(SIMULATED)[:, :-1, -1])


def test_the_clustered_interval_of_a_default_rate_matches_the_bootstrap():
    rates = cumulative_default_rates(SIMULATED).query("horizon_years == 3")
    spread = Bootstrap(replicates=2000).default_rates(SIMULATED)[:, 2].std(axis=0)
    # Like Clopper and Pearson's, it is about one observation wider than the normal interval.
    ratio = (rates["upper"] - rates["lower"]) / (2 * 1.96 * spread)
    assert ratio.between(1.0, 1.15).all()


def test_95_percent_intervals_cover_about_95_percent():
    coverage = independent_coverage(60).unstack("rare")
    by_interval = coverage[False].groupby("interval").mean()
    assert by_interval.between(0.92, 0.99).all(), by_interval
    assert (coverage[True].dropna() >= 0.93).all(), coverage


def test_only_resampling_by_year_covers_a_credit_cycle():
    coverage = cyclical_coverage(25)
    assert coverage["by year"] > 0.85 > 0.75 > max(coverage["analytic"], coverage["by issuer"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda counts: cohort_intervals(counts, level=95), "between 0 and 1"),
        (lambda counts: cohort_intervals(counts, [2, 1]), "ascending"),
        (lambda _: Bootstrap(resample="month"), "issuer or year"),
    ],
)
def test_malformed_options_are_refused(call, message):
    with pytest.raises(ModelError, match=message):
        call(TransitionCounts(ONE, [[9, 1, 0]]))
