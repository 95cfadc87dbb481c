from datetime import date, datetime, timedelta

import numpy as np
import pytest
import QuantLib as ql

from migratrix import ModelError
from migratrix.cds import (
    Cir,
    DiscountCurve,
    fit_curves,
    par_spreads_from_upfronts,
    standard_contracts,
    upfronts_from_conventional,
)
from migratrix.cds.schedule import maturity_dates, premium_periods, settlement_date
from tests.unit.migratrix.cds import peer

CURVE = DiscountCurve.from_zero_rates([1, 3, 10], [-0.002, 0.02, 0.03])
TENORS = np.array([0.5, 1, 2, 3, 5, 7, 10])
SPREADS = np.array([60, 80, np.nan, 170, 260, 300, 320]) / 1e4
DATES = [
    date(2009, 6, 19),  # the Friday before a roll date that is a Saturday
    date(2009, 6, 21),  # the step-in date is the adjusted coupon date
    date(2009, 6, 22),
    date(2015, 12, 18),  # the last quarterly roll
    date(2015, 12, 21),
    date(2017, 9, 19),  # the step-in date is a roll date
    date(2017, 9, 20),
    date(2018, 12, 19),
    date(2020, 2, 29),
    date(2030, 12, 31),
]


def piecewise(contracts, spreads, recovery):
    return fit_curves(contracts, spreads, recovery, models=["piecewise"])["piecewise"]


def test_every_trade_date_from_2009_to_2030_has_quantlibs_maturities_and_a_valid_schedule():
    tenors = np.array([0.25, 5])
    for offset in range((date(2031, 1, 1) - date(2009, 1, 1)).days):
        day = date(2009, 1, 1) + timedelta(offset)
        maturities = maturity_dates(day, tenors)
        assert maturities.tolist() == [
            ql.cdsMaturity(ql.Date.from_date(day), peer.period(tenor), peer.rule(day)).to_date()
            for tenor in tenors
        ]
        for maturity, periods in zip(maturities, premium_periods(day, maturities), strict=True):
            starts, last_days = periods.starts.tolist(), periods.last_days.tolist()
            assert starts[0] <= day + timedelta(1) <= last_days[0], day
            assert last_days[-1] == maturity
            assert (periods.starts[1:] == periods.last_days[:-1] + 1).all()
            assert all(0 <= (b - a).days < 95 for a, b in zip(starts, last_days, strict=True))
            assert (periods.payments >= periods.last_days).all()
            assert np.is_busday(periods.payments).all()


def test_the_friday_before_a_weekend_roll_accrues_from_march():
    day = date(2009, 6, 19)
    contracts = standard_contracts([5], CURVE, trade_date=datetime(2009, 6, 19, 17, 30))
    (periods,) = premium_periods(day, contracts.maturity_dates)
    assert (periods.starts[0], periods.payments[0]) == (date(2009, 3, 20), date(2009, 6, 22))
    assert (contracts.accrued_days, settlement_date(day)) == (92, date(2009, 6, 24))


@pytest.mark.parametrize("day", DATES, ids=str)
def test_the_bootstrap_agrees_with_quantlibs(day):
    contracts = standard_contracts(TENORS, CURVE, trade_date=day)
    ours = piecewise(contracts, SPREADS, 0.25)
    theirs = peer.QuantLibDay(day, CURVE).bootstrap(TENORS, SPREADS, 0.25)
    # After a Saturday maturity QuantLib accrues on default through Sunday, which is worth 2e-8.
    saturday = any(maturity.weekday() == 5 for maturity in contracts.maturity_dates.tolist())
    times = np.linspace(0, 10, 41)
    assert ours.intensity.survival(times)[0] == pytest.approx(
        [theirs.survivalProbability(time) for time in times], abs=1e-7 if saturday else 1e-9
    )
    assert ours.rmse_bp[0] < 1e-8


def test_a_smooth_curve_prices_as_quantlib_prices_its_daily_steps():
    day, cir = date(2017, 9, 26), Cir(0.4, 0.06, 0.3, 0.01)
    days = np.arange(0, 11 * 365) / 365
    market = peer.QuantLibDay(day, CURVE)
    steps = market.hazard_curve(days[1:], (-365 * np.diff(np.log(cir.survival(days)))).tolist())
    legs = standard_contracts(TENORS, CURVE, trade_date=day).legs
    assert legs.par_spreads(cir.survival(legs.times), 0.4) == pytest.approx(
        [market.swap(tenor, 0.01, 0.4, steps).fairSpread() for tenor in TENORS], abs=1e-9
    )


def distressed_fits():
    contracts = standard_contracts(
        [0.5, 1, 2, 3], DiscountCurve.flat(0.01), trade_date=date(2019, 3, 22)
    )
    return fit_curves(contracts, np.array([1214, 1769, 2471, 2816]) / 1e4, 0.6)


def test_a_distressed_curve_needs_a_hazard_near_2_8():
    fits = distressed_fits()
    assert {fit.status[0] for fit in fits.values()} == {"ok"}
    assert fits["piecewise"].rmse_bp[0] < 1e-6
    assert fits["piecewise"].intensity.levels[0, -1] == pytest.approx(2.8, abs=0.05)


def test_an_inverted_curve_needs_a_negative_hazard_and_every_model_still_fits():
    contracts = standard_contracts(
        [1, 2, 3, 5, 7], DiscountCurve.flat(0.01), trade_date=date(2019, 3, 22)
    )
    fits = fit_curves(contracts, np.array([800, 550, 400, 250, 100]) / 1e4, 0.4)
    for model, fit in fits.items():
        assert fit.status[0] == (
            "negative_hazard" if model in ("piecewise", "scaled_cir") else "ok"
        )
        assert fit.rmse_bp[0] > 1


def test_a_contract_with_one_day_to_run_prices():
    contracts = standard_contracts([0.25, 1], CURVE, trade_date=date(2018, 3, 19))
    assert contracts.maturities[0] == 1 / 365
    assert piecewise(contracts, [0.01, 0.02], 0.4).rmse_bp[0] < 1e-6


def test_upfronts_agree_with_quantlib_and_lead_back_to_par_spreads():
    day, coupons = date(2017, 9, 26), np.array([0.01] * 4 + [0.05] * 3)
    contracts, market = (
        standard_contracts(TENORS, CURVE, trade_date=day),
        peer.QuantLibDay(day, CURVE),
    )
    upfronts = upfronts_from_conventional(contracts, SPREADS, coupons, 0.4)[0]
    hazards = market.bootstrap(
        TENORS, par_spreads_from_upfronts(contracts, upfronts, coupons, 0.4)[0], 0.4
    )
    quotes = np.column_stack([TENORS, coupons, upfronts, SPREADS])[~np.isnan(SPREADS)]
    for tenor, coupon, upfront, spread in quotes.tolist():
        assert market.conventional(tenor, coupon, upfront, 0.4) == pytest.approx(spread, abs=1e-9)
        assert market.swap(tenor, coupon, 0.4, hazards).fairUpfront() == pytest.approx(
            upfront, abs=1e-9
        )


def test_isda_needs_a_trade_date():
    with pytest.raises(ModelError, match="trade date"):
        standard_contracts(TENORS, CURVE)
