import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from migratrix import (
    LETTER,
    NOTCH,
    NOTCH18,
    NOTCH21,
    Generator,
    ModelError,
    RatingScale,
    TransitionCounts,
    TransitionMatrix,
)
from tests.support import reference

TWO = RatingScale(("good", "bad"))


@pytest.mark.parametrize(
    ("scale", "symbol", "grade"),
    [
        (LETTER, "BBB-", "BBB"),
        (LETTER, "C", "CCC"),
        (NOTCH, "CCC+", "CCC"),
        (NOTCH18, "CCC+", "CCC+"),
        (NOTCH18, "CCC-", "CCC"),
        (NOTCH21, "CC", "CC"),
    ],
)
def test_a_scale_groups_notches(scale, symbol, grade):
    assert scale.grade_of(symbol) == grade


def test_an_own_grade_never_passes_for_default():
    assert RatingScale.own("ABCDE").states == ("A", "B", "C", "grade D", "E", "D")


@pytest.mark.parametrize(
    ("treatment", "row"),
    [
        ("pro-rata", [0.675, 0.225, 0.1]),
        ("drop", [6 / 9, 2 / 9, 1 / 9]),
        ("unchanged", [0.7, 0.2, 0.1]),
    ],
)
def test_withdrawal_treatments_by_hand(treatment, row):
    counts = TransitionCounts(TWO, [[60, 20, 10, 10], [0, 0, 0, 0]])
    assert_allclose(counts.without_withdrawals(treatment).values, [row, [0, 1, 0], [0, 0, 1]])
    assert counts.empty_grades == ("bad",)


def test_a_generator_gives_the_exponential_law():
    matrix = Generator(RatingScale(("only",)), [[-0.2, 0.2]]).transition_matrix(years=3)
    assert_allclose(matrix.default_probabilities, [1 - np.exp(-0.6)])


def test_part_periods_meet_the_powers_and_never_lower_a_pd():
    matrix = TransitionMatrix.from_frame(reference("sp_1981_2004"), rescale=True)
    assert_allclose(matrix.over(2).values, matrix.values @ matrix.values)
    assert_allclose(matrix.over(2 - 1e-9).values, matrix.values @ matrix.values, atol=1e-8)
    curves = [matrix.over(months / 12).default_probabilities for months in range(1, 40)]
    assert np.diff(curves, axis=0).min() >= 0


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        (TransitionMatrix, [[0.9, 0.2, 0], [0, 1, 0]], "Row good .* sums to 1.1"),
        (TransitionMatrix, [[1.1, -0.1, 0], [0, 1, 0]], "from good to bad is -0.1"),
        (TransitionMatrix, [[1, 0, 0], [0, np.nan, 0]], "from bad to bad is nan"),
        (TransitionMatrix, [[1, 0], [0, 1]], "needs shape"),
        (TransitionMatrix, [[1, 0, 0], [0, 1, 0], [0, 1, 0]], "absorbing"),
        (Generator, [[0.9, 0.1, 0], [0, 1, 0]], "sums to 1, not 0"),
        (Generator, [[0.1, -0.1, 0], [0, 0, 0]], "from good to bad is -0.1"),
    ],
)
def test_a_malformed_matrix_is_refused_by_place(kind, values, message):
    with pytest.raises(ModelError, match=message):
        kind(TWO, values)


def test_columns_are_matched_by_name():
    frame = pd.DataFrame({"D": [0.1, 0.5], "bad": [0.2, 0.5], "good": [0.7, 0]}, TWO.grades)
    assert_allclose(TransitionMatrix.from_frame(frame).values[0], [0.7, 0.2, 0.1])
