import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.optimize import lsq_linear

from migratrix import ModelError, TransitionCounts, TransitionMatrix
from migratrix.embedding import EmbeddingMethod, check_embeddability, embed, matrix_root
from migratrix.embedding.adjustments import (
    diagonal_adjustment,
    quasi_optimal_projection,
    weighted_adjustment,
)
from migratrix.embedding.logarithm import real_logarithm
from tests.plain_tdst import MARTIN, numbered
from tests.support import reference

SINGULAR = TransitionMatrix(numbered(2), [[0.9, 0.1, 0], [0, 0, 1]])
SWAPPING = TransitionMatrix(numbered(2), [[0.2, 0.7, 0.1], [0.7, 0.2, 0.1]])


def test_weighted_adjustment_of_jarrow_lando_turnbull_as_printed():
    printed = np.vstack([reference("jlt_1997"), np.eye(8)[-1]])
    rates = weighted_adjustment(real_logarithm(printed))
    assert np.abs(expm(rates) - printed).sum() == pytest.approx(0.002686, abs=5e-7)


def test_diagonal_adjustment_gives_bluhm_and_overbecks_generator():
    observed = TransitionMatrix.from_frame(reference("sp_1981_2004"), rescale=True)
    embedding = embed(observed, "diagonal")
    printed = reference("bluhm_overbeck_generator")
    assert_allclose(100 * embedding.generator.values[:-1], printed, atol=0.005)
    assert np.linalg.norm(embedding.residuals) == pytest.approx(0.00023, abs=5e-6)


def test_adjustments_by_hand():
    logarithm = np.array([[-0.4, 0.5, -0.1], [0.1, -0.3, 0.2], [0, 0, 0]])
    assert_allclose(diagonal_adjustment(logarithm), [[-0.5, 0.5, 0], *logarithm[1:]])
    assert_allclose(weighted_adjustment(logarithm), [[-4 / 9, 4 / 9, 0], *logarithm[1:]])


@pytest.mark.parametrize("method", ["diagonal", "weighted", "quasi_optimal"])
@pytest.mark.parametrize("years", [0.25, 2])
def test_an_exact_generator_is_recovered_from_any_horizon(method, years):
    observed = MARTIN.generator.transition_matrix(years)
    assert check_embeddability(observed).embeddable
    assert_allclose(embed(observed, method).generator.values, MARTIN.generator.values, atol=1e-13)


@pytest.mark.parametrize(
    ("observed", "reason"), [(SINGULAR, "singular"), (SWAPPING, "negative eigenvalue -0.5")]
)
def test_a_matrix_with_no_real_logarithm_gets_a_reason(observed, reason):
    with pytest.raises(ModelError, match=reason):
        embed(observed)
    assert "its determinant is not positive" in check_embeddability(observed).obstacles


def test_israel_rosenthal_wei_conditions():
    steps = check_embeddability(TransitionMatrix(numbered(2), [[0.9, 0.1, 0], [0.1, 0.8, 0.1]]))
    assert steps.reachable_zeros == (("G1", "D"),)
    assert steps.embeddable is False
    assert steps.series_radius == pytest.approx((0.15 + np.sqrt(0.0125)) ** 2)

    too_rare = TransitionMatrix(numbered(2), [[0.9, 0.099, 0.001], [0.1, 0.8, 0.1]])
    assert check_embeddability(too_rare).obstacles == ("its logarithm has negative rates",)

    cycle = [[0.3, 0.6, 0.1, 0], [0.1, 0.3, 0.6, 0], [0.6, 0.1, 0.3, 0]]
    cyclic = check_embeddability(TransitionMatrix(numbered(3), cycle))
    assert (cyclic.determinant, cyclic.diagonal_product) == pytest.approx((0.19, 0.027))
    assert cyclic.obstacles[0] == "its determinant exceeds the product of its diagonal"


@pytest.mark.parametrize("method", EmbeddingMethod)
@pytest.mark.parametrize("size", [0, 10])
def test_a_grade_that_is_empty_or_never_moves_stays_where_it_is(method, size):
    rows = [[0.8, 0.1, 0.05, 0.05], [0, 1, 0, 0], [0.1, 0.1, 0.6, 0.2]]
    embedding = embed(TransitionMatrix(numbered(3), rows), method, cohort_sizes=[20, size, 10])
    assert not embedding.generator.values[1].any()


@pytest.mark.parametrize("method", EmbeddingMethod)
def test_no_method_invents_a_default(method):
    rows = [[0.8, 0.2, 0, 0], [0.1, 0.7, 0.2, 0], [0, 0.4, 0.6, 0]]
    embedding = embed(TransitionMatrix(numbered(3), rows), method, cohort_sizes=[10, 10, 10])
    assert not embedding.generator.values[:, -1].any()


def test_jlt_by_hand():
    observed = TransitionMatrix(numbered(2), [[0.8, 0.15, 0.05], [0, 0.5, 0.5]], years=2)
    expected = [np.log(0.8) * np.array([1, -0.75, -0.25]), np.log(0.5) * np.array([0, 1, -1])]
    assert_allclose(2 * embed(observed, "jlt").generator.values[:-1], expected)
    with pytest.raises(ModelError, match="Every issuer left G2"):
        embed(SINGULAR, "jlt")


def test_the_quasi_optimal_rows_are_those_of_a_general_solver():
    logarithm = np.random.default_rng(0).normal(size=(6, 6))
    for i, row in enumerate(quasi_optimal_projection(logarithm)):
        moves = np.delete(np.eye(6) - np.eye(6)[i][:, None], i, axis=1)
        nearest = lsq_linear(moves, logarithm[i], bounds=(0, np.inf), method="bvls")
        assert_allclose(row, moves @ nearest.x, atol=1e-12)


def test_complex_eigenvalues_with_a_real_logarithm():
    cycle = np.array([[-1.1, 1, 0, 0.1], [0, -1.1, 1, 0.1], [1, 0, -1.1, 0.1], [0, 0, 0, 0]])
    observed = TransitionMatrix(numbered(3), expm(cycle))
    assert np.iscomplex(np.linalg.eigvals(observed.values)).any()
    assert_allclose(embed(observed).generator.values, cycle, atol=1e-12)


@st.composite
def small_cohorts(draw):
    size = draw(st.integers(1, 5))
    cells = draw(arrays(np.int64, (size, size + 2), elements=st.integers(0, 3)))
    counts = cells + draw(st.sampled_from([0, 5, 50])) * np.eye(size, size + 2)
    return TransitionCounts(numbered(size), counts, draw(st.sampled_from([0.5, 1, 2])))


@settings(max_examples=60)
@given(small_cohorts(), st.sampled_from([*EmbeddingMethod, "root"]))
def test_any_matrix_gets_a_valid_answer_or_a_reason(counts, method):
    observed = counts.without_withdrawals()
    sizes = counts.values[:, :-1].sum(axis=1)
    try:
        if method == "root":
            over = matrix_root(observed, 12).matrix.over
        else:
            over = embed(observed, method, cohort_sizes=sizes).generator.transition_matrix
    except ModelError as error:
        reasons = ("singular", "negative eigenvalue", "Every issuer left", "nothing to fit")
        assert any(reason in str(error) for reason in reasons)  # noqa: PT017
    else:
        assert_allclose(over(1).values @ over(2).values, over(3).values, atol=1e-10)
