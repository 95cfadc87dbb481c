"""Known parameters come back from simulated histories, and every estimate is a valid one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.linalg import logm

from migratrix import Generator, ModelError, RatingHistory, cohort_matrix, hazard_generator
from migratrix.estimation import (
    aalen_johansen_matrix,
    cumulative_default_rates,
    hazard_counts,
    simulate_history,
)
from migratrix.estimation.horizons import exponentials, powers
from tests.unit.migratrix.estimation.cases import THREE_GRADES

SCALE = THREE_GRADES.scale
HOSSEINI_TABLE_5 = np.array(
    [[0.9, 0.08, 0.0199, 0.0001], [0.05, 0.85, 0.09, 0.01], [0.01, 0.09, 0.8, 0.1], [0, 0, 0, 1]]
)
GENERATORS = arrays(float, (3, 4), elements=st.just(0.0) | st.floats(0.02, 0.6)).map(
    lambda rates: Generator.from_rates(SCALE, rates)
)


def test_hosseini_table_5_is_recovered_by_every_estimator():
    # The table's logarithm has a rate of -0.0013 from A to D, so no chain gives it exactly. The
    # nearest one, with that rate at zero, is allowed its own distance from the table.
    generator = Generator.from_rates(SCALE, logm(HOSSEINI_TABLE_5).real.clip(min=0))
    distance = np.abs(generator.transition_matrix().values - HOSSEINI_TABLE_5)[:-1]
    assert distance.max() < 0.002
    made = simulate_history(generator, issuers=10_000, years=10, seed=5)
    counts, table = cohort_matrix(made), HOSSEINI_TABLE_5[:-1]
    error = np.sqrt((table + distance) * (1 - table) / counts.cohort_sizes[:, None])
    for found in (
        counts.without_withdrawals(),
        hazard_generator(made).transition_matrix(),
        aalen_johansen_matrix(made),
    ):
        assert (np.abs(found.values[:-1] - table) < distance + 3.5 * error).all()


@settings(max_examples=25)
@given(GENERATORS, st.integers(0, 1000), st.sampled_from([0.0, 0.2]))
def test_hazard_recovers_any_generator_despite_withdrawals(generator, seed, withdrawal_rate):
    made = simulate_history(
        generator, issuers=1500, years=3, seed=seed, withdrawal_rate=withdrawal_rate
    )
    counts, rates = hazard_counts(made), generator.values[:-1]
    exposure = counts.exposure_years[:, None]
    # Two moves on one day are recorded as one, which can put a stray move in an empty cell.
    error = np.sqrt(np.abs(rates) * exposure + 1) / exposure
    assert (np.abs(counts.generator().values[:-1] - rates) < 5 * error).all()


def test_censored_default_rates_recover_the_curve_that_raw_cohorts_understate():
    made = simulate_history(THREE_GRADES, issuers=6000, years=8, seed=1, withdrawal_rate=0.1)
    truth = THREE_GRADES.transition_matrix(5).default_probabilities
    censored = cumulative_default_rates(made).query("horizon_years == 5")["cumulative_pd"]
    raw = cohort_matrix(made, years=5).without_withdrawals().default_probabilities
    # Defaults in the rest of the year of a withdrawal go unseen: half a year at 10%.
    assert_allclose(censored, truth * 0.96, rtol=0.05)
    assert (raw < 0.86 * truth).all()


@settings(max_examples=25)
@given(GENERATORS, st.floats(0.05, 8), st.floats(0.05, 8))
def test_the_semigroup_law_and_rising_pds(generator, s, t):
    first, total = exponentials(generator.values, [s, s + t])
    assert_allclose(first @ generator.transition_matrix(t).values, total, atol=1e-12)
    assert_allclose(generator.transition_matrix(s + t).values, total, atol=1e-12)
    year = generator.transition_matrix()
    first, total = powers(year.values, 1.0, [s, s + t])
    assert_allclose(year.over(s + t).values, total, atol=1e-12)
    assert (total[:, -1] >= first[:, -1] - 1e-12).all()


def test_row_order_changes_nothing():
    rows = simulate_history(THREE_GRADES, issuers=30, years=4, seed=2).to_frame()
    straight, shuffled = (
        RatingHistory.from_frame(frame, scale=SCALE).to_frame()
        for frame in (rows, rows.sample(frac=1, random_state=0))
    )
    assert straight.equals(shuffled)


def test_a_malformed_simulation_is_refused():
    with pytest.raises(ModelError, match="a whole number, or 3 of them"):
        simulate_history(THREE_GRADES, issuers=[1, 2], years=1, seed=0)
