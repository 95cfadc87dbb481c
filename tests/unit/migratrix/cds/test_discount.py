import numpy as np
import pytest

from migratrix import ModelError
from migratrix.cds import DiscountCurve


def test_forward_rates_are_constant_between_points_and_beyond_the_last():
    curve = DiscountCurve.from_zero_rates([3, 1], [0.03, 0.01])
    assert curve.discount([0, 0.5, 2, 5]) == pytest.approx(np.exp([0, -0.005, -0.05, -0.17]))
    assert curve.forward_rate([0.5, 2, 50]) == pytest.approx([0.01, 0.04, 0.04])


def test_discount_factors_come_back_and_may_exceed_one():
    curve = DiscountCurve.from_discount_factors([0, 1, 4], [1, 1.004, 0.97])
    assert curve.discount([1, 2.5, 4]) == pytest.approx([1.004, (1.004 * 0.97) ** 0.5, 0.97])


def test_a_flat_par_curve_is_a_flat_semi_annual_rate():
    curve = DiscountCurve.from_par_yields([0.5, 2, 10, 30], [0.06] * 4)
    assert curve.zero_rates == pytest.approx(2 * np.log(1.03), abs=1e-13)


@pytest.mark.parametrize("shift", [0, -0.02, 0.4])
def test_every_par_bond_is_worth_par(shift):
    tenors = [1 / 12, 0.25, 1, 2, 5, 10, 30]
    yields = np.array([0.010, 0.011, 0.013, 0.015, 0.019, 0.022, 0.022]) + shift
    curve = DiscountCurve.from_par_yields(tenors, yields)
    for tenor, coupon in zip(tenors[:2], yields, strict=False):
        assert curve.discount(tenor) == pytest.approx(1 / (1 + coupon * tenor), abs=1e-13)
    for tenor, coupon in zip(tenors[2:], yields[2:], strict=True):
        factors = curve.discount(np.arange(1, 2 * tenor + 1) / 2)
        assert coupon / 2 * factors.sum() + factors[-1] == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(
    ("build", "times", "values", "words"),
    [
        (DiscountCurve.from_zero_rates, [1, 2], [4.1, 4.3], "not percent"),
        (DiscountCurve.from_zero_rates, [1, 1], [0.01, 0.02], "two values"),
        (DiscountCurve.from_zero_rates, [1, 2], [0.01], "one value for each"),
        (DiscountCurve.from_zero_rates, [1], [np.nan], "finite"),
        (DiscountCurve.from_discount_factors, [0], [1], "after time zero"),
        (DiscountCurve.from_discount_factors, [1], [0], "not positive"),
        (DiscountCurve.from_par_yields, [10, 30], [0.01, 0.5], "30-year bond"),
    ],
)
def test_impossible_curves_are_refused(build, times, values, words):
    with pytest.raises(ModelError, match=words):
        build(times, values)
