"""ISDA's test grid and the Markit day."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from migratrix.cds import DiscountCurve, Model, standard_contracts, upfronts_from_conventional
from schemas.settings import Settings
from tasks.ingest import read_input
from tasks.stages.cds.discounting import discounting
from tests.support import real_file, run_stages
from tests.unit.migratrix.cds import plain
from tests.unit.migratrix.cds.peer import QuantLibDay

pytestmark = pytest.mark.xdist_group("markit_day")

DAY = date(2017, 9, 26)


def isda_discount():
    rates = rows("isda/usd_2009-05-21_rates.xml", "rates")
    return discounting(rates, "USD", Settings().cds, date(2009, 5, 21)).curve


def isda_discount_factors():
    """Those that QuantLib built from the same rates, and ours."""
    points = pd.read_csv(real_file("isda/usd_2009-05-21_discount_factors.csv"), parse_dates=[0])
    times = (points["date"] - points["date"][0]).dt.days / 365
    return points["discount_factor"].to_numpy(), isda_discount().discount(times)


def test_isdas_rates_file_gives_quantlibs_discount_factors():
    theirs, ours = isda_discount_factors()
    assert np.abs(ours - theirs).max() < 1e-9


def isda_grid():
    """ISDA's upfronts and ours, as shares of notional."""
    grid = pd.read_excel(real_file("isda/usd_2009-05-21_grid.xls"), engine="calamine")
    grid = grid.rename(columns=str.strip)
    discount = isda_discount()
    contracts = standard_contracts(
        [1, 2, 3, 4.75, 5, 7, 10], discount, trade_date=date(2009, 5, 21)
    )
    maturities = pd.to_datetime(grid["Maturity Date"].astype(str)).to_numpy()
    quoted = maturities[:, None] == contracts.maturity_dates
    spreads = np.where(quoted, grid[["Quoted Spread"]] / 1e4, np.nan)
    coupons = grid[["Coupon"]].to_numpy() / 1e4
    clean = upfronts_from_conventional(contracts, spreads, coupons, grid["Recovery"])[quoted]
    accrued = coupons[:, 0] * contracts.accrued_days / 360
    return {
        "clean": (1 - grid["Clean Price"].to_numpy() / 100, clean),
        "dirty": (grid["Upfront"].to_numpy() / 1e9, clean - accrued),
    }


def test_all_of_isdas_grid_from_its_rates_file_to_1e_9_of_notional():
    for published, ours in isda_grid().values():
        assert len(ours) == 5_572
        assert np.abs(ours - published).max() < 1e-9


def rows(name, kind):
    return read_input(real_file(name).read_bytes(), name, kind, Settings()).rows


@pytest.fixture(scope="module")
def rates():
    rates = rows("rates/us_treasury_par_1990_2024.csv", "rates")
    return rates[rates["date"] == pd.Timestamp(DAY)]


@pytest.fixture(scope="module")
def tables(rates):
    quotes = rows("quotes/markit_2017-09-26.csv", "quotes")
    return run_stages("cds", as_of=DAY, quotes=quotes, rates=rates)


def sample(tables, currency, step):
    """Some curves of a currency: their spreads by tenor, and their recoveries."""
    curves = tables["cds_curves"].set_index("curve_id")
    spreads = tables["cds_spreads"].pivot(
        index="curve_id", columns="tenor_years", values="par_spread_bp"
    )
    spreads = spreads[curves["currency"][spreads.index] == currency][::step] / 1e4
    return spreads, curves["recovery"][spreads.index]


def test_every_live_curve_has_all_seven_fits(tables):
    models = tables["cds_models"]
    assert len(models) == 2_439 * len(Model)
    assert (models["status"] == "defaulted").sum() == 2 * len(Model)
    assert models["rmse_bp"].count() == 2_437 * len(Model)
    assert (models["status"] == "ok").mean() > 0.99
    assert (models["message"] != "").equals(models["status"] != "ok")


@pytest.mark.parametrize("model", ["piecewise", "scaled_cir"])
def test_unflagged_quotes_are_repriced_within_1e_6_bp(tables, model):
    fits = tables["cds_fits"].query("model == @model and not missed")
    assert len(fits) > 25_100
    assert (fits["model_spread_bp"] - fits["market_spread_bp"]).abs().max() < 1e-6


def test_survival_agrees_with_quantlibs_bootstrap(tables):
    spreads, recovery = sample(tables, "EUR", 20)
    spreads = spreads[spreads.max(axis=1) / (1 - recovery) < 0.5]  # QuantLib caps hazards at one
    assert len(spreads) > 30
    market = QuantLibDay(DAY, DiscountCurve.flat(0.02))
    ours = tables["cds_survival"].query("model == 'piecewise'").groupby("curve_id")
    for curve_id, quotes in spreads.iterrows():
        theirs, curve = (
            market.bootstrap(spreads.columns, quotes, recovery[curve_id]),
            ours.get_group(curve_id),
        )
        assert curve["survival"].to_numpy() == pytest.approx(
            [theirs.survivalProbability(time) for time in curve["horizon_years"]], abs=1e-7
        )


@pytest.mark.parametrize("model", plain.SMOOTH)
def test_fits_are_as_good_as_scipys(tables, rates, model):
    spreads, recovery = sample(tables, "USD", 500)
    discount = discounting(rates, "USD", Settings().cds, DAY).curve
    legs = standard_contracts(spreads.columns, discount, trade_date=DAY).legs
    ours = tables["cds_models"].set_index(["curve_id", "model"])["rmse_bp"]
    for curve_id, quotes in spreads.iterrows():
        theirs = plain.least_squares_rmse_bp(
            model, legs, quotes.to_numpy(), recovery[curve_id], max_nfev=100
        )
        assert ours[curve_id, model] <= theirs + 0.01
