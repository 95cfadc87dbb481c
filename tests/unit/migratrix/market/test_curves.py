from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from migratrix import LETTER, NOTCH, NOTCH18, NOTCH21, Generator, ModelError, RatingScale
from migratrix.cds import DiscountCurve, standard_contracts
from migratrix.dynamics import CirClock
from migratrix.market import martin_model, rating_curves, short_end
from migratrix.market.published import martin_generator
from migratrix.tdst import Clock, TdstModel
from tests.support import reference
from tests.unit.migratrix.market import plain
from tests.unit.migratrix.market.plain import CLOCK, CONTRACTS, MARKET

TOY = RatingScale(("A", "B", "C"))
STEADY, RESTLESS = (0, -0.05, 0, 0.05), (0.20, -0.41, 0.16, 0.05)


def figure_4(row_b):
    return Generator(TOY, [(-0.14, 0.10, 0.03, 0.01), row_b, (0, 0.05, -0.15, 0.10)])


def continuous(*tenors):
    return standard_contracts(tenors, DiscountCurve.flat(0), convention="continuous")


@pytest.mark.parametrize(
    ("row", "spread", "volatility"), [(STEADY, 300.0, 0), (RESTLESS, 302.8, 0.44)]
)
def test_martin_figure_4_same_spread_different_volatility(row, spread, volatility):
    curves = rating_curves(figure_4(row), continuous(5))
    assert 1e4 * curves.spreads[1, 0] == pytest.approx(spread, abs=0.05)
    assert curves.volatilities[1, 0] == pytest.approx(volatility, abs=0.005)


def test_martin_figure_4_generators_share_their_short_end():
    for row in (STEADY, RESTLESS):
        level, slope = short_end(figure_4(row))
        assert_allclose(level, [0.006, 0.03, 0.06])
        assert_allclose(slope, [0.3 * 0.0067, 0, 0.3 * -0.0025], atol=1e-15)


def test_martin_equation_11_is_the_limit_of_the_curves():
    level, slope = short_end(MARKET.generator)
    tenors = 0.005 * np.arange(1, 5)
    legs = continuous(*tenors).fine_legs  # the usual grid is too coarse for tenors of days
    survival = 1 - plain.defaults(MARKET.generator, CirClock(1, 0), legs.times)
    spreads = legs.par_spreads(survival, 0.4)
    at_zero, rise, *_ = np.polynomial.polynomial.polyfit(tenors, spreads.T, 3)
    assert_allclose(at_zero, level, rtol=1e-6)
    assert_allclose(rise, slope, rtol=1e-4)


def test_martin_five_year_pds_on_the_cir_clock():
    curves = rating_curves(martin_model().generator, continuous(5), clock=CirClock(0.1, 0.4))
    expected = [0.1836, 0.2810, 0.5139, 1.4005, 5.9422, 19.3976, 59.0628]
    assert_allclose(100 * (1 - curves.survival[:, 0]), expected, atol=5e-5)


NO_UPGRADES = TdstModel(NOTCH21, np.zeros(20), np.full(21, 0.8), Clock(0.05, 0.5))
STIFF = replace(MARKET, downgrades=[1e-3, 90, 0.3, 0.25, 50, 0.25, 2])


@pytest.mark.parametrize("model", [MARKET, NO_UPGRADES, STIFF])
def test_spreads_and_volatilities_agree_with_the_plain_sums(model):
    curves = rating_curves(model.generator, CONTRACTS, clock=CLOCK)
    spreads = plain.spreads(model.generator)
    assert_allclose(curves.spreads, spreads, rtol=1e-6)
    assert_allclose(curves.volatilities, plain.volatilities(model.generator, spreads), rtol=1e-6)


def test_volatility_with_a_free_start_follows_the_response_of_spreads_to_it():
    generator, clock = MARKET.generator, replace(CLOCK, start=3.0)
    above, below = (plain.spreads(generator, replace(clock, start=3 + h)) for h in (1e-4, -1e-4))
    response = np.log(above / below) / 2e-4
    migration = plain.volatilities(generator, plain.spreads(generator, clock)) ** 2 - clock.sigma**2
    expected = np.sqrt(3 * migration + clock.sigma**2 * 3 * response**2)
    assert_allclose(rating_curves(generator, CONTRACTS, clock=clock).volatilities, expected, 1e-6)


def test_generators_that_cannot_be_priced_are_refused():
    with pytest.raises(ModelError, match="never defaults"):
        rating_curves(figure_4((0, 0, 0, 0)), CONTRACTS)
    circle = np.roll(np.eye(7, 8)[:, :7], 1, axis=1)
    with pytest.raises(ModelError, match="circle"):
        rating_curves(Generator.from_rates(LETTER, np.c_[circle, np.full(7, 0.01)]), CONTRACTS)
    with pytest.raises(ModelError, match="start"):
        rating_curves(MARKET.generator, CONTRACTS, clock=replace(CLOCK, start=None))


def test_the_fallback_models_give_martins_printed_matrices():
    for scale, name in ((LETTER, "martin_tdst_matrix"), (NOTCH18, "martin_tdst_matrix_18")):
        matrix = martin_generator(scale).transition_matrix().values[:-1]
        assert_allclose(100 * matrix, reference(name), atol=0.008)


@pytest.mark.parametrize("scale", [NOTCH, NOTCH21])
def test_other_notched_scales_keep_his_default_rates(scale):
    his, rates = martin_generator(NOTCH18).values[:-1, -1], martin_generator(scale).values[:-1, -1]
    assert_allclose(rates[:16], his[:16])
    assert rates[-1] == pytest.approx(his[16:].mean() if scale == NOTCH else his[-1])
