"""From a desk's files to its tables and its part of the report."""

import math
from datetime import date

import pandas as pd
import pytest

from migratrix.cds import DiscountCurve
from schemas.settings import Settings
from tasks.report.published import Published
from tasks.report.sections import cds
from tests.desk_files import isda_xml
from tests.ingest_support import read
from tests.support import run_stages
from tests.unit.migratrix.cds.peer import QuantLibDay

DAY = date(2012, 3, 15)
YIELDS = "date,currency,tenor,par yield\n2012-03-15,JPY,5Y,0.3%\n"
QUOTE = "date,name,currency,5Y\n2012-03-15,A,JPY,80\n"


def rows(kind, *texts):
    parts = [read(kind, text, name=f"{at}.csv").rows for at, text in enumerate(texts)]
    return pd.concat(parts, ignore_index=True)


def run(quotes, *rates, stage="cds", **settings):
    inputs = {"quotes": rows("quotes", quotes)} if quotes else {}
    inputs |= {"rates": rows("rates", *rates)} if rates else {}
    settings = {"cds": {"models": ["piecewise"], **settings}}
    return run_stages(stage, as_of=DAY, settings=settings, **inputs)


def messages(tables):
    return dict(zip(*(tables["diagnostics"][name] for name in ("check", "message")), strict=True))


def test_a_price_gives_quantlibs_conventional_spread_and_shows_in_the_report():
    tables = run("date,instrument,price\n2012-03-15,A.SNRFOR.USD.XR14.500.2017-03-20,90.5\n")
    [quote] = tables["cds_spreads"].to_dict("records")
    theirs = QuantLibDay(DAY, DiscountCurve.flat(0.02)).conventional(5, 0.05, 0.095, 0.4)
    assert quote["conventional_spread_bp"] == pytest.approx(1e4 * theirs, abs=1e-4)
    assert quote["par_spread_bp"] == pytest.approx(1e4 * theirs, abs=1e-4)
    sheet = cds.section(Published(tables, {})).blocks[0]
    shown = dict(zip(sheet.headings, sheet.rows[0], strict=True))
    assert (shown["Price"], shown["Maturity"]) == ("90.5000", "20Mar2017")


def test_a_par_spread_has_quantlibs_upfront_on_its_coupon():
    tables = run("date,name,5Y,coupon\n2012-03-15,A,300,100\n")
    market = QuantLibDay(DAY, DiscountCurve.flat(0.02))
    theirs = market.swap(5, 0.01, 0.4, market.bootstrap([5], [0.03], 0.4)).fairUpfront()
    assert tables["cds_spreads"]["upfront"][0] == pytest.approx(theirs, abs=1e-9)


def test_swaps_are_preferred_to_yields_and_the_run_and_report_say_so():
    assert "deposit and swap rates in" in messages(run(QUOTE, YIELDS, isda_xml()))["rates_age_days"]
    tables = run("", YIELDS, isda_xml(), stage="discount_curves")
    assert tables["discount_curves"]["instrument"].tolist() == ["6M deposit", "2Y swap", "5Y swap"]
    # 19 March 2017 is a Sunday, and the 20th a holiday in Tokyo.
    assert tables["discount_curves"]["point_date"][2] == pd.Timestamp("2017-03-21")
    [choice] = cds.section(Published(tables, {})).blocks
    assert "deposit and swap rates" in choice.alternatives["JPY"][0].text


def test_a_swap_curve_that_cannot_be_built_is_a_warning_that_names_the_instrument():
    broken = isda_xml(five_years=0.45)
    warning = messages(run(QUOTE, broken, YIELDS))["unusable_rates"]
    assert "the 5Y swap" in warning
    assert "par yields" in warning
    assert "the 5Y swap" in messages(run(QUOTE, broken))["flat_rate"]
    assert "the 5Y swap" in messages(run("", broken, stage="discount_curves"))["flat_rate"]


def test_recoveries_are_standard_unless_the_file_or_the_settings_state_one():
    lines = ["A,SUBLT2,France,", "B,SNRFOR,Japan,", "C,SNRFOR,Brazil,", "D,SUBLT2,France,30%"]
    text = "date,name,tier,country,recovery,5Y\n" + "".join(f"{DAY},{a},250\n" for a in lines)
    assert run(text)["cds_curves"]["recovery"].tolist() == [0.2, 0.35, 0.25, 0.3]
    assert run(text, recovery=0.4)["cds_curves"]["recovery"].tolist() == [0.4, 0.4, 0.4, 0.3]
    for settings in (Settings(), Settings.model_validate({"cds": {"recovery": 0.4}})):
        assert Settings.model_validate(settings.model_dump(mode="json")).cds == settings.cds


@pytest.mark.parametrize(("currency", "times"), [("USD", 2), ("EUR", 1)])
def test_bonds_with_no_currency_pay_as_those_of_the_currency_that_prices_them(currency, times):
    text = "date,isin,rating,coupon,maturity,price\n" + "".join(
        f"{DAY},X{rating},{rating},6,2017-03-15,100\n" for rating in ("A", "BB")
    )
    settings = {
        "cds": {"currency": currency},
        "risk_neutral": {"min_names": 2, "max_evaluations": 2},
    }
    tables = run_stages("risk_neutral", as_of=DAY, settings=settings, bonds=rows("bonds", text))
    continuous_yield = times * math.log1p(0.06 / times)  # of a bond at par
    spreads = tables["rating_distances"]["market_spread_bp"]
    assert spreads.tolist() == pytest.approx([1e4 * (continuous_yield - 0.02)] * 2, abs=0.5)
