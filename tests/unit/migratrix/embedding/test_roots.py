import numpy as np
import pytest
from numpy.testing import assert_allclose

from migratrix import ModelError, TransitionMatrix
from migratrix.embedding import matrix_root
from migratrix.embedding.adjustments import nearest_probabilities
from tests.plain_tdst import MARTIN, numbered
from tests.support import reference


def test_the_root_of_an_embeddable_matrix_is_exact():
    root = matrix_root(MARTIN.generator.transition_matrix(2), 8)
    assert root.exact
    assert root.matrix.years == 0.25
    assert_allclose(root.matrix.values, MARTIN.generator.transition_matrix(0.25).values, atol=1e-13)


def test_hulls_root_has_negative_entries_which_are_reported_and_mended():
    observed = TransitionMatrix.from_frame(reference("jlt_1997"), rescale=True)
    eigenvalues, vectors = np.linalg.eig(observed.values)
    hull = (vectors * eigenvalues ** (1 / 12) @ np.linalg.inv(vectors)).real
    root = matrix_root(observed, 12)
    assert (root.most_negative, root.largest_imaginary) == (pytest.approx(hull.min()), 0)
    assert np.abs(root.matrix.values - hull).max() == pytest.approx(-hull.min())


def test_a_negative_eigenvalue_makes_the_root_complex():
    root = matrix_root(TransitionMatrix(numbered(2), [[0.25, 0.75, 0], [0.75, 0.25, 0]]), 2)
    assert root.largest_imaginary == pytest.approx(np.sqrt(0.5) / 2)
    assert_allclose(root.matrix.values[:-1], [[0.5, 0.5, 0], [0.5, 0.5, 0]])


def test_nearest_probabilities_by_hand():
    rows = np.array([[0.9, 0.2, 0.01, -0.11], [0.5, 0.5, 0, 0]])
    assert_allclose(nearest_probabilities(rows), [[0.85, 0.15, 0, 0], [0.5, 0.5, 0, 0]])


def test_what_has_no_root_is_refused():
    with pytest.raises(ModelError, match="singular"):
        matrix_root(TransitionMatrix(numbered(2), [[0, 1, 0], [0, 0, 1]]), 2)
    with pytest.raises(ModelError, match="whole number"):
        matrix_root(MARTIN.generator.transition_matrix(), 0)
