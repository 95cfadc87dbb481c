"""The recommended curves, against hand calculations, their own promises and simulation."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from migratrix import Generator, ModelError, RatingScale, TransitionCounts, TransitionMatrix
from migratrix.backtest import most_prudent_pds
from migratrix.backtest.breaks import default_breaks
from migratrix.backtest.ordering import in_grade_order, monotone_generator
from migratrix.backtest.recommended import RecommendedFit, horizon_grid
from tests.cyclical_histories import OWN, cyclical_history

ABC = RatingScale(("A", "B", "C"))
GRID = horizon_grid(last=40)


def test_the_grade_with_more_issuers_moves_least():
    found = in_grade_order(np.array([0.03, 0.01, 0.2]), np.array([100.0, 900, 50]))
    assert_allclose(found, [0.012, 0.012, 0.2])  # 12 defaults of 1,000


def test_a_generator_is_pooled_where_a_better_grade_falls_faster():
    rates = Generator.from_rates(ABC, [[0, 0.1, 0, 0.04], [0.1, 0, 0.1, 0], [0, 0.2, 0, 0.3]])
    found = monotone_generator(rates, np.array([100.0, 300, 50])).values
    assert_allclose(found[:-1, -1], [0.01, 0.01, 0.3])
    assert_allclose(found.diagonal(), rates.values.diagonal())


def test_a_sound_generator_is_left_as_it_is():
    model = RecommendedFit(OWN, np.full(5, 100.0), GRID).model()
    for years in (0.25, 7):
        assert_allclose(model.matrices([years])[0].values, expm(years * OWN.values), atol=1e-9)
    survival = 1 - model.pds([7, 7.5, 8])
    assert_allclose(survival[1] ** 2, survival[0] * survival[2])  # a constant rate between years
    assert_allclose(model.generator.values, OWN.values, atol=1e-9)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1 / 12, 1.0, 3.0]), st.booleans())
def test_any_counts_give_positive_rising_ordered_pds(seed, years, as_generator):
    random, n = np.random.default_rng(seed), 5
    counts = random.poisson(3, (n, n + 2)) * (random.random((n, n + 2)) < 0.4)
    counts = counts * (random.random((n, 1)) < 0.7) + np.eye(n, n + 2) * (np.arange(n + 2) == 2)
    matrix = TransitionCounts(OWN.scale, counts, years).without_withdrawals()
    source = Generator.from_rates(OWN.scale, matrix.values) if as_generator else matrix
    model = RecommendedFit(source, counts[:, :-1].sum(axis=1), GRID).model()
    horizons = np.sort(random.uniform(0.001, 40, 60))
    pds = model.pds(horizons)
    assert (pds > 0).all()
    assert (np.diff(pds, axis=1) >= 0).all()
    assert ((np.diff(pds, axis=0) > 0) | (pds[1:] > 1 - 1e-6)).all()
    assert_allclose([each.default_probabilities for each in model.matrices(horizons)], pds)


def test_empty_grades_are_interpolated_between_and_have_no_pd_beyond():
    rows = np.eye(5, 6)
    rows[1], rows[3] = [0, 0.9, 0.04, 0.05, 0, 0.01], [0, 0.1, 0, 0.8, 0.06, 0.04]
    sizes = np.array([0.0, 100, 0, 100, 0])
    model = RecommendedFit(TransitionMatrix(OWN.scale, rows), sizes, GRID).model()
    year = model.on_covered(model.matrices([1])[0])
    assert year.scale.grades == OWN.scale.grades[1:4]
    assert_allclose(year.default_probabilities, [0.01, 0.02, 0.04])
    assert_allclose(year.values[2], [0.1, 0, 0.86, 0.04])


@pytest.mark.parametrize(("issuers", "expected"), [(100, 0.001), (2000, 0.5 / 2000)])
def test_a_best_grade_with_no_default_carries_on_the_slope_of_the_others(issuers, expected):
    observed = TransitionMatrix(ABC, [[1, 0, 0, 0], [0, 0.99, 0, 0.01], [0, 0, 0.9, 0.1]])
    fit = RecommendedFit(observed, np.array([issuers, 500.0, 100]), GRID, observed=observed)
    assert_allclose(fit.model().pds([1])[0], [expected, 0.01, 0.1])


@pytest.mark.parametrize(
    ("defaults", "correlation", "percent"),
    [
        ([0, 0, 0], 0.0, [0.29, 0.33, 0.76]),
        ([0, 2, 1], 0.0, [0.83, 0.95, 1.29]),
        ([0, 0, 0], 0.12, [0.86, 0.96, 1.89]),
        ([0, 2, 1], 0.12, [2.50, 2.77, 3.19]),
    ],
)
def test_pluto_and_tasches_bounds(defaults, correlation, percent):
    found = most_prudent_pds([100, 400, 300], defaults, asset_correlation=correlation)
    assert_allclose(100 * found, percent, atol=0.01 if correlation else 0.005)


def test_a_bound_needs_issuers_and_no_more_defaults_than_those():
    assert_allclose(most_prudent_pds([1, 0], [0, 0]), [0.9, np.nan])
    with pytest.raises(ModelError, match="no more defaults"):
        most_prudent_pds([1], [2])


def test_lost_defaults_are_a_break_and_a_deep_cycle_is_not():
    (found,) = default_breaks(cyclical_history(0, issuers=3000, lost=range(2006, 2011)))
    # So few defaulted in 2006 that its downgrades all but explain them.
    assert (found.start, found.end) in [(date(y, 1, 1), date(2010, 12, 31)) for y in (2006, 2007)]
    assert found.defaults < 0.3 * found.expected
    assert not any(default_breaks(cyclical_history(seed, swing=0.9)) for seed in range(4))
