import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.special import xlogy

from migratrix import Generator, ModelError, TransitionCounts, TransitionMatrix
from migratrix.embedding import embed, embeddability_test
from migratrix.embedding.likelihood import maximise_likelihood
from tests.plain_tdst import MARTIN, numbered

COUNTS = np.array([[80.0, 19, 0, 1], [9, 70, 21, 0], [0, 15, 60, 25], [0, 0, 0, 0]])


def observe(counts, years=1):
    live = np.pad(counts[:-1], ((0, 0), (0, 1)))
    cohort = TransitionCounts(numbered(len(live)), live, years)
    return cohort.without_withdrawals(), cohort.cohort_sizes


def test_em_reaches_the_maximum_that_a_general_optimiser_finds():
    moves = ~np.eye(4, dtype=bool) & (np.arange(4) < 3)[:, None]

    def generator(rates):
        values = np.zeros((4, 4))
        values[moves] = rates
        return values - np.diag(values.sum(axis=1))

    plain = minimize(
        lambda rates: -xlogy(COUNTS, expm(2 * generator(rates))).sum(),
        np.full(9, 0.05),
        bounds=[(1e-12, None)] * 9,
        options={"ftol": 1e-14, "gtol": 1e-8},
    )
    observed, sizes = observe(COUNTS, years=2)
    embedding = embed(observed, "max_likelihood", cohort_sizes=sizes)
    assert embedding.converged
    assert_allclose(embedding.generator.values, generator(plain.x), atol=1e-5)


def test_an_exact_generator_is_the_maximum():
    observed, sizes = MARTIN.generator.transition_matrix(), np.full(7, 10_000)
    embedding = embed(observed, "max_likelihood", cohort_sizes=sizes)
    assert_allclose(embedding.generator.values, MARTIN.generator.values, atol=1e-6)
    assert embeddability_test(observed, sizes).p_value == 1


@pytest.mark.parametrize("years", [2, 5])
def test_creeping_toward_rates_of_zero_is_not_a_failure_to_converge(years):
    rates = np.diag([0.09] * 7, 1) + np.diag([0.06] * 7, -1)
    rates[:, -1] += 0.25 * 0.22 ** np.arange(6, -2, -1)
    truth = Generator.from_rates(numbered(7), rates[:-1])
    observed, sizes = observe((200_000 * expm(years * truth.values)).round(), years)
    embedding = embed(observed, "max_likelihood", cohort_sizes=sizes)
    assert embedding.converged
    assert_allclose(embedding.generator.values, truth.values, atol=1e-4)


def test_a_rate_with_no_finite_best_value_has_not_converged():
    observed, sizes = observe(np.array([[90.0, 0, 10], [0, 0, 70], [0, 0, 0]]))
    assert not embed(observed, "max_likelihood", cohort_sizes=sizes).converged


def test_a_sample_gets_the_same_answer_in_any_batch():
    batch = np.stack([COUNTS, COUNTS + 30 * np.eye(4) * [1, 1, 1, 0]])
    alone = [maximise_likelihood(counts[None]).rates[0] for counts in batch]
    assert_allclose(maximise_likelihood(batch).rates, alone, atol=1e-14)


def test_a_matrix_with_no_logarithm_still_has_a_likeliest_generator():
    swapping = TransitionMatrix(numbered(2), [[0.2, 0.7, 0.1], [0.7, 0.2, 0.1]])
    fitted = embed(swapping, "max_likelihood", cohort_sizes=[100, 100]).generator
    assert_allclose(fitted.transition_matrix().values[:-1], [[0.45, 0.45, 0.1]] * 2, atol=1e-3)


def test_the_likelihood_ratio_weighs_the_same_matrix_by_its_sample_size():
    observed, _ = observe(COUNTS)
    few, many = (embeddability_test(observed, [n] * 3, simulations=99) for n in (10, 1000))
    assert many.statistic == pytest.approx(100 * few.statistic, rel=1e-6)
    assert few.p_value > 0.1
    assert many.p_value == 0.01


def test_matrices_from_a_generator_are_seldom_rejected():
    rates = [[0, 0.2, 0, 0], [0.1, 0, 0.2, 0], [0, 0.2, 0, 0.3]]
    truth = Generator.from_rates(numbered(3), rates).transition_matrix().values
    samples = np.random.default_rng(0).multinomial(300, truth, size=(40, 4))
    p_values = [embeddability_test(*observe(counts), simulations=19).p_value for counts in samples]
    # At a true rate of 5%, more than 6 rejections in 40 has a chance of 0.3%.
    assert sum(p <= 0.05 for p in p_values) <= 6


def test_a_likelihood_needs_counts():
    with pytest.raises(ModelError, match="number of issuers"):
        embed(observe(COUNTS)[0], "max_likelihood")
