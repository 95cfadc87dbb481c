"""The ECB's tests, against hand calculations and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from migratrix import RatingScale, TransitionCounts
from migratrix.backtest import validation_tests
from migratrix.backtest.supervisory import holm

SCALE = RatingScale(("A", "B", "C"))
COUNTS = TransitionCounts(SCALE, np.array([[80, 4, 10, 1, 5], [6, 30, 8, 2, 4], [0, 5, 10, 5, 0]]))
TESTS = validation_tests(COUNTS, [0.01, np.nan, 0.1]).set_index(
    ["test", "from_rating", "to_rating"]
)


def test_jeffreys_for_each_grade_with_a_pd_and_for_them_together():
    found = TESTS.loc["jeffreys"]
    assert found["issuers"].tolist() == [100, 20, 120]
    expected = stats.beta.cdf([0.01, 0.1, 0.025], [1.5, 5.5, 6.5], [99.5, 15.5, 114.5])
    assert_allclose(found["p_value"], expected)


def test_no_default_never_fails():
    safe = TransitionCounts(RatingScale(("A",)), np.array([[500.0, 0, 0]]))
    found = validation_tests(safe, [1e-8]).iloc[0]
    assert found["p_value"] < 0.01
    assert found["adjusted_p_value"] == 1


def test_the_auc_and_its_variance_issuer_by_issuer():
    bad, good = np.repeat([0, 1, 2], [1, 2, 5]), np.repeat([0, 1, 2], [99, 48, 15])
    wins = (bad[:, None] > good) + (bad[:, None] == good) / 2
    variance = wins.mean(axis=1).var(ddof=1) / 8 + wins.mean(axis=0).var(ddof=1) / 162
    found = TESTS.loc["auc", "", ""]
    assert_allclose([found["value"], found["std_error"] ** 2], [wins.mean(), variance])


def test_bandwidths_stability_and_concentration_by_hand():
    assert TESTS.loc[("bandwidth_upper", "", ""), "value"] == pytest.approx(32 / 36)
    assert TESTS.loc[("bandwidth_lower", "", ""), "value"] == pytest.approx(11 / 16)
    z = -0.06 / np.sqrt((0.09 + 0.0384 + 0.008) / 100)
    assert_allclose(TESTS.loc["stability", "A", "C"][["value", "p_value"]], [z, stats.norm.cdf(z)])
    index = 1 + np.log((100**2 + 50**2 + 20**2) / 170**2) / np.log(3)
    assert TESTS.loc[("concentration", "", ""), "value"] == pytest.approx(index)


def test_holm_by_hand():
    assert_allclose(holm(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06])
