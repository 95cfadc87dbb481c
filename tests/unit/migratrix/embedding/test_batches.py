from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose

from migratrix import ModelError, TransitionMatrix
from migratrix.embedding import EmbeddingMethod, embed, matrix_root
from migratrix.embedding.batches import embed_each, root_of_each
from tests.plain_tdst import numbered

SIZES = np.array([50.0, 40, 20])
MATRICES = [
    TransitionMatrix(numbered(3), rows)
    for rows in (
        [[0.8, 0.2, 0, 0], [0.1, 0.7, 0.15, 0.05], [0, 0.2, 0.5, 0.3]],
        [[0.8, 0.2, 0, 0], [0, 0.8, 0.2, 0], [0, 0, 0.8, 0.2]],  # has one eigenvector for three
        [[1, 0, 0, 0], [0.1, 0.9, 0, 0], [0, 0, 1, 0]],
        [[0.5, 0.4, 0, 0.1], [0, 0.5, 0.4, 0.1], [0.4, 0, 0.5, 0.1]],  # complex eigenvalues
        [[0.2, 0.7, 0, 0.1], [0.7, 0.2, 0, 0.1], [0, 0, 0.5, 0.5]],  # a negative one
        [[0.8, 0.2, 0, 0], [0.1, 0.7, 0.2, 0], [0, 0, 0, 1]],  # singular
    )
]


def one_by_one(function, matrices):
    results = []
    for matrix in matrices:
        with suppress(ModelError):
            results.append(function(matrix).values)
    return results


@pytest.mark.parametrize("method", EmbeddingMethod)
def test_a_batch_gives_the_generators_of_scipys_logarithm_one_by_one(method):
    iterative = method == "max_likelihood"
    matrices = MATRICES[:4] if iterative else MATRICES
    expected = one_by_one(lambda one: embed(one, method, cohort_sizes=SIZES).generator, matrices)
    batch = embed_each(np.stack([matrix.values for matrix in matrices]), method, SIZES)
    assert_allclose(batch, expected, atol=1e-3 if iterative else 1e-12)


def test_a_batch_gives_scipys_roots_one_by_one():
    expected = one_by_one(lambda one: matrix_root(one, 12).matrix, MATRICES)
    batch = root_of_each(np.stack([matrix.values for matrix in MATRICES]), 12)
    assert_allclose(batch, expected, atol=1e-12)
