from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from migratrix import ModelError
from migratrix.cds import DiscountCurve
from migratrix.market import BondQuotes
from tests.unit.migratrix.market.plain import RATE, TODAY

FLAT = DiscountCurve.flat(RATE)


def bond(maturity, **terms):
    return BondQuotes(FLAT, TODAY, ratings=["BBB"], maturities=[maturity], **terms)


def model_spread(quotes, defaults):
    return np.exp(quotes.log_spreads(defaults(quotes.times)[None])[0].item())


@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
@pytest.mark.parametrize(
    "maturity", [date(2019, 4, 2), date(2024, 3, 22), date(2026, 8, 31), date(2049, 2, 15)]
)
def test_z_spread_and_accrued_interest_agree_with_quantlib(maturity, frequency):
    today = ql.Date.from_date(TODAY)
    ql.Settings.instance().evaluationDate = today
    schedule = ql.MakeSchedule(
        today - 800,
        ql.Date.from_date(maturity),
        ql.Period(12 // frequency, ql.Months),
        backwards=True,
    )
    peer = ql.FixedRateBond(
        0, 100, schedule, [0.05], ql.ActualActual(ql.ActualActual.ISMA, schedule)
    )
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE + 0.0137, ql.Actual365Fixed()))
    peer.setPricingEngine(ql.DiscountingBondEngine(curve))
    terms = {"coupons": 0.05, "coupons_per_year": frequency}
    assert bond(maturity, clean_prices=peer.cleanPrice(), **terms).spreads == pytest.approx(0.0137)
    stated = bond(maturity, clean_prices=peer.dirtyPrice() - 1, accrued=1, **terms)
    assert stated.spreads == pytest.approx(0.0137)


@pytest.mark.parametrize("maturity", [date(2019, 3, 26), date(2021, 3, 26), date(2030, 9, 28)])
def test_an_ex_dividend_bond_agrees_with_quantlib(maturity):
    today = ql.Date.from_date(TODAY)
    ql.Settings.instance().evaluationDate = today
    schedule = ql.MakeSchedule(
        today - 800, ql.Date.from_date(maturity), ql.Period("6M"), backwards=True
    )
    basis = ql.ActualActual(ql.ActualActual.ISMA, schedule)
    peer = ql.FixedRateBond(
        0,
        100,
        schedule,
        [0.06],
        basis,
        ql.Unadjusted,
        100,
        ql.Date(),
        ql.NullCalendar(),
        ql.Period("7D"),
        ql.NullCalendar(),
    )
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE + 0.006, ql.Actual365Fixed()))
    peer.setPricingEngine(ql.DiscountingBondEngine(curve))
    assert peer.accruedAmount() < 0
    prices = {"clean_prices": peer.cleanPrice(), "accrued": peer.accruedAmount()}
    quotes = bond(maturity, coupons=0.06, coupons_per_year=2, recovery=0, **prices)
    assert quotes.spreads == pytest.approx(0.006)
    assert model_spread(quotes, lambda t: -np.expm1(-0.03 * t)) == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("maturity", "accrued"),
    [
        (date(2020, 3, 24), 0.03),  # settles after the coupon of two days from now
        (date(2020, 3, 21), -0.03),  # yesterday's coupon is paid late, and next year's is not lost
    ],
)
def test_around_a_coupon_date_the_buyer_gets_only_the_later_coupon(maturity, accrued):
    dirty = 106 * np.exp(-(RATE + 0.006) * (maturity - TODAY).days / 365)
    quotes = bond(maturity, coupons=0.06, clean_prices=dirty - accrued, accrued=accrued)
    assert quotes.spreads == pytest.approx(0.006)


@pytest.mark.parametrize("hazard", [1e-4, 0.03, 2.0])
def test_with_no_recovery_the_z_spread_is_the_hazard(hazard):
    quotes = bond(date(2044, 6, 1), coupons=0.06, spreads=0.01, recovery=0)
    assert model_spread(quotes, lambda t: -np.expm1(-hazard * t)) == pytest.approx(hazard, 1e-8)


def test_price_through_a_survival_curve_agrees_with_quadrature():
    def survival(t):
        return np.exp(-0.01 * t - 0.004 * t**2)

    times = np.array([(date(year, 9, 1) - TODAY).days / 365 for year in range(2019, 2027)])
    flows = np.append(np.full(7, 0.045), 1.045)
    on_default, _ = quad(
        lambda t: np.exp(-RATE * t) * (0.01 + 0.008 * t) * survival(t), 0, times[-1]
    )
    price = flows @ (np.exp(-RATE * times) * survival(times)) + 0.4 * on_default
    quotes = bond(date(2026, 9, 1), coupons=0.045, clean_prices=100 * price, accrued=0)
    assert model_spread(quotes, lambda t: 1 - survival(t)) == pytest.approx(quotes.spreads[0], 1e-7)


def test_a_bond_with_no_coupon_given_is_near_par_and_so_near_the_credit_triangle():
    quotes = bond(date(2029, 3, 22), spreads=0.012, coupons_per_year=12)
    assert model_spread(quotes, lambda t: -np.expm1(-0.02 * t)) == pytest.approx(0.6 * 0.02, 2e-3)


@pytest.mark.parametrize(
    ("maturity", "terms", "message"),
    [
        (TODAY, {"spreads": 0.01}, "maturity"),
        (date(2025, 1, 1), {"clean_prices": 99}, "price and a coupon"),
        (date(2025, 1, 1), {"clean_prices": 0, "coupons": 0.05}, "positive price"),
        (date(2025, 1, 1), {"spreads": 0.01, "recovery": 40}, "recovery"),
        (date(2025, 1, 1), {"spreads": [0.01, 0.02]}, "one spread"),
    ],
)
def test_bad_bonds_are_refused(maturity, terms, message):
    with pytest.raises(ModelError, match=message):
        bond(maturity, **terms)
