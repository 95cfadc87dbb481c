import numpy as np
import pytest

from migratrix import ModelError
from migratrix.cds import Cir, Constant, DiscountCurve, Piecewise, standard_contracts
from tests.unit.migratrix.cds import plain

CURVE = DiscountCurve.from_zero_rates([0.3, 2, 9], [-0.004, 0.015, 0.04])
TENORS = [0.1, 1, 2.6, 10, 40]
SMOOTH = [Cir(0.3, 0.04, 0.2, 0.002), Cir(2, 0.1, 1.5, 3)]
STEPPED = Piecewise(TENORS, [0.3, 0, 0.02, 60, 0.01])


def plain_spreads(convention, intensity):
    if convention == "quarterly":
        return [plain.quarterly_spread(intensity.survival, CURVE, t, 0.25) for t in TENORS]
    return [plain.continuous_spread(intensity, CURVE, t, 0.25, TENORS) for t in TENORS]


@pytest.mark.parametrize("convention", ["quarterly", "continuous"])
@pytest.mark.parametrize("intensity", [*SMOOTH, STEPPED])
def test_legs_agree_with_the_papers_sum_and_integral(convention, intensity):
    contracts = standard_contracts(TENORS, CURVE, convention=convention)
    expected = plain_spreads(convention, intensity)
    fine, coarse = contracts.fine_legs, contracts.legs
    assert fine.par_spreads(intensity.survival(fine.times), 0.25) == pytest.approx(
        expected, abs=1e-10
    )
    if intensity is not STEPPED:
        assert coarse.par_spreads(intensity.survival(coarse.times), 0.25) == pytest.approx(
            expected, rel=1e-6
        )


@pytest.mark.parametrize("hazard", [1e-5, 0.02, 5, 300])
def test_the_credit_triangle_holds_under_continuous_premiums(hazard):
    legs = standard_contracts(TENORS, CURVE, convention="continuous").fine_legs
    spreads = legs.par_spreads(Constant(hazard).survival(legs.times), 0.4)
    assert spreads == pytest.approx(0.6 * hazard, rel=1e-9)


def test_the_gradient_predicts_a_small_change():
    legs = standard_contracts(TENORS, CURVE, convention="continuous").legs
    low, high = (Constant(np.array([0.02, 0.3]) + h).survival(legs.times) for h in (-1e-6, 1e-6))
    gradient = legs.par_spread_gradient((low + high) / 2, [0.4, 0.1])
    change = np.einsum("ckt,ct->ck", gradient, high - low)
    assert change == pytest.approx(np.outer([0.6, 0.9], [2e-6] * 5), rel=1e-5)


@pytest.mark.parametrize("tenors", [[], [0, 1], [2, 1], [1, 1], [np.nan]])
def test_tenors_must_increase(tenors):
    with pytest.raises(ModelError, match="Tenors"):
        standard_contracts(tenors, CURVE, convention="quarterly")
