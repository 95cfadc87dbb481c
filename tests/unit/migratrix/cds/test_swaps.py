"""Swap curves, Tokyo's holidays and standard recoveries."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from migratrix.cds import (
    DiscountCurve,
    RateInstrument,
    standard_contracts,
    standard_recovery,
    swap_curve,
    upfronts_from_conventional,
)
from migratrix.cds.schedule import maturity_dates, tenors_to
from migratrix.errors import ModelError
from tests.unit.migratrix.cds import peer

TENORS = ["1W", "1M", "3M", "6M", "1Y", "18M", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
# A plain day; the eve of holidays; and a start on the last business day of February.
DAYS = [date(2024, 3, 14), date(2024, 12, 23), date(2025, 2, 26), date(2025, 2, 28)]
THIRTY = ql.Thirty360(ql.Thirty360.BondBasis)


def largest_gap(day, ours, helpers):
    today = ql.Date.from_date(day)
    ql.Settings.instance().evaluationDate = today
    theirs = ql.PiecewiseLogLinearDiscount(today, helpers(), ql.Actual365Fixed())
    times = np.linspace(0, 29.9, 300)
    return np.abs(ours.discount(times) - [theirs.discount(time) for time in times]).max()


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(
    ("currency", "index", "spot", "lag", "level"),
    [
        ("USD", ql.Sofr, 2, 2, 0.05),
        ("EUR", ql.Estr, 2, 1, -0.004),
        ("GBP", ql.Sonia, 0, 0, 0.04),
        ("JPY", ql.Tonar, 2, 2, 0.001),
    ],
)
def test_overnight_curves_are_quantlibs(day, currency, index, spot, lag, level):
    rates = dict(zip(TENORS, level + 0.008 * np.sin(np.arange(13) / 5), strict=True))
    ours = swap_curve(day, [RateInstrument.standard("ois", currency, *q) for q in rates.items()])

    def helpers():
        terms = {"paymentLag": lag, "paymentConvention": ql.Following, "telescopicValueDates": True}
        return [ql.OISRateHelper(spot, ql.Period(t), r, index(), **terms) for t, r in rates.items()]

    assert largest_gap(day, ours, helpers) < 1e-9


@pytest.mark.parametrize("day", [date(2009, 9, 17), date(2012, 2, 27), date(2015, 8, 27)])
@pytest.mark.parametrize(
    ("currency", "calendar", "spot", "deposits", "fixed", "frequency"),
    [
        ("USD", ql.WeekendsOnly(), 2, ql.Actual360(), THIRTY, ql.Semiannual),
        ("EUR", ql.WeekendsOnly(), 2, ql.Actual360(), THIRTY, ql.Annual),
        ("GBP", ql.WeekendsOnly(), 0, ql.Actual365Fixed(), ql.Actual365Fixed(), ql.Semiannual),
        ("JPY", ql.Japan(), 2, ql.Actual360(), ql.Actual365Fixed(), ql.Semiannual),
    ],
)
def test_isda_curves_are_quantlibs(day, currency, calendar, spot, deposits, fixed, frequency):
    short = {"1M": 0.003, "3M": 0.007, "6M": 0.011, "1Y": 0.014}
    long = {"2Y": 0.012, "3Y": 0.017, "5Y": 0.024, "10Y": 0.033, "30Y": 0.037}
    instruments = [
        RateInstrument.standard("swap" if tenor in long else "deposit", currency, tenor, rate)
        for tenor, rate in (long | short).items()
    ]

    def helpers():
        terms = (calendar, ql.ModifiedFollowing, False, deposits)
        index = ql.IborIndex("ibor", ql.Period("6M"), spot, ql.USDCurrency(), *terms)
        swap = (calendar, frequency, ql.ModifiedFollowing, fixed, index)
        return [ql.DepositRateHelper(r, ql.Period(t), spot, *terms) for t, r in short.items()] + [
            ql.SwapRateHelper(r, ql.Period(t), *swap) for t, r in long.items()
        ]

    assert largest_gap(day, swap_curve(day, instruments), helpers) < 1e-9


@pytest.mark.parametrize(
    ("quotes", "named"),
    [({"2Y": 0.02, "5Y": 0.25}, "the 5Y swap at par at 25"), ({"1Y": 0.02, "12M": 0.021}, "12M")],
)
def test_a_curve_that_cannot_be_built_names_the_instrument(quotes, named):
    instruments = [RateInstrument.standard("swap", "USD", *quote) for quote in quotes.items()]
    with pytest.raises(ModelError, match=named):
        swap_curve(DAYS[0], instruments)


@pytest.mark.parametrize("day", [date(2016, 3, 17), date(2024, 3, 19), date(2025, 5, 1)])
def test_yen_contracts_observe_tokyos_holidays(day, monkeypatch):
    monkeypatch.setattr(peer, "CALENDAR", ql.Japan())
    discount = DiscountCurve.flat(0.02)
    market = peer.QuantLibDay(day, discount)
    flat = ql.FlatHazardRate(market.today, ql.makeQuoteHandle(0.05), peer.CURVE_DAYS)
    swap = market.swap(5, 0.01, 0.35, flat)

    def upfront(currency):
        contracts = standard_contracts([5], discount, trade_date=day, currency=currency)
        return upfronts_from_conventional(contracts, [swap.fairSpread()], 0.01, 0.35)[0, 0]

    assert upfront("JPY") == pytest.approx(swap.fairUpfront(), abs=1e-9)
    assert upfront("USD") != pytest.approx(swap.fairUpfront(), abs=1e-7)


@pytest.mark.parametrize("day", [date(2009, 5, 21), date(2024, 4, 15), date(2024, 8, 1)])
def test_every_maturity_has_a_tenor_that_gives_it_back(day):
    maturities = np.datetime64(day) + np.arange(1, 1200)
    tenors = tenors_to(np.full(len(maturities), np.datetime64(day)), maturities)
    assert (maturity_dates(day, tenors) == maturities).all()


@pytest.mark.parametrize(
    ("facts", "recovery"),
    [
        ((), 0.4),
        (("Senior Non-Preferred", "Europe"), 0.4),
        (("Unsubordinated", "N.Amer", "Canada"), 0.4),
        (("SUBLT2", "Europe"), 0.2),
        (("Tier 2", "Asia ex-Japan", "", "JPY"), 0.2),
        (("SNRFOR", "E.Eur"), 0.25),
        (("SUB", "Latin America"), 0.25),
        (("", "MiddleEast"), 0.25),
        (("", "", "Turkey"), 0.25),
        (("SNRFOR", "Asia", "Japan", "USD"), 0.35),
        (("SUBLT2", "", "", "JPY"), 0.15),
    ],
)
def test_standard_recoveries_are_those_of_isdas_fee_settings(facts, recovery):
    assert standard_recovery(*facts) == recovery
