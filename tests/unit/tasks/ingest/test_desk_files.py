"""Quotes, rates and bonds are judged by their values."""

import io
import json
import math
import zipfile

import pytest

from tests.desk_files import isda_xml
from tests.ingest_support import notes, read, reasons, refusal, values

DAY = "2023-05-10"


def table(header, *rows):
    return f"date,{header}\n" + "".join(f"{DAY},{row}\n" for row in rows)


QUOTE = ("curve_id", "tenor_years", "quote_type", "spread_bp", "upfront", "coupon_bp")


def quotes(reading):
    return [tuple(cell for cell in row if cell == cell) for row in values(reading, *QUOTE)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            table("name,tenor,Sprd,Flat Spread", "A,5Y,500,310", "B,5Y,100,95"),
            [("A|||", 5, "conventional", 310, 500), ("B|||", 5, "conventional", 95, 100)],
        ),
        (  # only the distressed name trades upfront
            table("name,tenor,spread,upfront", "A,5Y,85,", "B,5Y,500,21%"),
            [("A|||", 5, "par", 85), ("B|||", 5, "upfront", 0.21, 500)],
        ),
        (
            table("name,Spread 5Y,Upfront 5Y", "B,500,21%"),
            [("B|||", 5, "upfront", 0.21, 500)],
        ),
        (
            table("Contract,Settlement Price", "AC-ME.SUBLT2.EUR.MM14.500.2028-06-20,91.5"),
            [("AC-ME|SUBLT2|EUR|MM14", 5, "upfront", 0.085, 500)],
        ),
        (
            table("name,maturity,coupon,price", "A,2025-12-20,100,101.25", "A,2024-05-09,100,100"),
            [("A|||", 365 / 365 + 1e-6, "upfront", 0, 100), ("A|||", 2.5, "upfront", -0.0125, 100)][
                ::-1
            ],
        ),
        (
            table("security,mid", "3M CDS USD SR 3Y D14 Corp,31", "SUB SEA CDS EUR SUB 5Y Corp,90"),
            [("3M|SR|USD|D14", 3, "par", 31), ("SUB SEA|SUB|EUR|", 5, "par", 90)],
        ),
        (table("name,maturity,spread", "A,Jun-28,85"), [("A|||", 5, "par", 85)]),
        (  # a share's price has no coupon
            table("name,tenor,spread,price", "A,5Y,85,41", "B,5Y,100,37"),
            [("A|||", 5, "par", 85), ("B|||", 5, "par", 100)],
        ),
        (table("name,tenor,Bid,Offer", "A,5Y,80,85"), [("A|||", 5, "par", 82.5)]),
        (table("name,tenor,spread", "A,5Y,80/85"), [("A|||", 5, "par", 82.5)]),
        (
            table("name,3Y Mid,5Y Bid,5Y Ask", "A,60,80,85"),
            [("A|||", 3, "par", 60), ("A|||", 5, "par", 82.5)],
        ),
        (
            table("name,side,5Y", "A,Bid,80", "A,Ask,85", "B,Bid,60", "B,Mid,64", "B,Ask,66"),
            [("A|||", 5, "par", 82.5), ("B|||", 5, "par", 64)],
        ),
        (
            table("name,tenor,coupon,Bid Upfront,Ask Upfront", "A,5Y,500,4%,5%"),
            [("A|||", 5, "upfront", 0.045, 500)],
        ),
        (table("name,0M,1Y", "A,30,40"), [("A|||", 41 / 365, "par", 30), ("A|||", 1, "par", 40)]),
        (
            table("name,tenor,coupon,spread", "A,5Y,500,301.6", "A,5Y,100,301.9"),
            [("A|||", 5, "par", 301.9, 100)],
        ),
        (
            table("name,tenor,coupon,conv spread", "A,5Y,100,470", "A,5Y,500,455"),
            [("A|||", 5, "conventional", 455, 500)],
        ),
        (table("name,Laufzeit,EUR Sub Spread", "A,5 Jahre,140"), [("A|SUB|EUR|", 5, "par", 140)]),
        (table("name,tenor,bid,ask,spread", "A,5Y,80,110,30"), [("A|||", 5, "par", 95)]),
        (table("name,5Y,ccy", "A,80,$", "Average,80,$"), [("A||USD|", 5, "par", 80)]),
        (table("name,5Y,Doc,Art", "A,80,MM14,LT2"), [("A|LT2||MM14", 5, "par", 80)]),
        (
            table("name,5Y,Subordinated", "A,80,N", "B,90,Y"),
            [("A|||", 5, "par", 80), ("B|SUB||", 5, "par", 90)],
        ),
        ("Subordinated CDS\n" + table("name,5Y", "A,80"), [("A|SUB||", 5, "par", 80)]),
        ("Senior and sub CDS\n" + table("name,5Y", "A,80"), [("A|||", 5, "par", 80)]),
        (table("name,5Y,Seite", "A,80,Bid", "A,90,Ask"), [("A|||", 5, "par", 85)]),
        (
            table("name,5Y,Einheit", "A,80,bp", "B,3.4,%"),
            [("A|||", 5, "par", 80), ("B|||", 5, "par", 340)],
        ),
        (table("name,tenor,spread", "A,EUR SUB 5Y,80"), [("A|SUB|EUR|", 5, "par", 80)]),
        (table("name,5Y", "A (Sub),80"), [("A (Sub)|SUB||", 5, "par", 80)]),
        (table("name,tenor,Spread in Prozent", "A,5Y,22"), [("A|||", 5, "par", 2200)]),
        (table("counterparty,underlying,5Y", "Dealer,A,80"), [("A|||", 5, "par", 80)]),
        (
            table("name,tenor,mid,coupon", "A,5Y,32%,500") + "Note: all quotes are upfront\n",
            [("A|||", 5, "upfront", 0.32, 500)],
        ),
        (
            "Quoted spreads\n" + table("name,tenor,spread,coupon", "A,5Y,80,100"),
            [("A|||", 5, "conventional", 80, 100)],
        ),
    ],
)
def test_quotes_in_a_desks_forms(text, expected):
    assert quotes(read("quotes", text)) == expected


def test_a_title_gives_the_recovery_and_its_percent_sign_is_not_the_spreads():
    reading = read("quotes", "Recovery 25%\n" + table("name,5Y", "A,120"))
    assert values(reading, "spread_bp", "recovery") == [(120, 0.25)]
    assert "percent or basis points" in refusal("quotes", "Recovery 25%\n" + table("5Y", "12"))


def test_one_odd_coupon_does_not_make_spreads_of_the_rest_but_a_stale_spread_is_one():
    text = table("name,5Y", "A,100", "B,500", "C,100", "D,100", "E,100", "F,50")
    assert "standard coupon" in refusal("quotes", text)
    assert read("quotes", text.replace("500", "100")).rows_kept == 6
    trial = read("quotes", table("name,tenor,spread_bp", "A,5Y,100"))
    assert notes(trial)["flat_spreads"].status == "warning"


def test_a_quote_that_is_not_priced_is_counted():
    expired = read("quotes", "date,name,0M,1Y\n2023-08-10,A,30,40\n")
    assert reasons(expired) == {2: "contract has matured, or is about to"}
    one_sided = read("quotes", table("name,tenor,bid,ask", "A,5Y,80,85", "B,5Y,80,", "C,5Y,800,85"))
    assert reasons(one_sided) == {3: "bid with no usable offer", 4: "bid and offer are crossed"}
    text = table("ccy,ticker,spread", "EUR,A CDS EUR SR 5Y,80", "USD,B CDS EUR SR 5Y,90")
    assert reasons(read("quotes", text)) == {3: "contradicts the instrument's name"}
    text = table("name,5Y,unit", "A,80,bp", "B,34,pts upfront")
    assert reasons(read("quotes", text)) == {3: "upfront in a column of spreads"}
    text = f"date,name,5Y bp\nSpreads\n{DAY},A,80\nUpfront\n{DAY},B,34\n"
    assert reasons(read("quotes", text))[5] == "upfront in a column of spreads"
    text = table("name,start,5Y,Detachment", "A,0Y,80,100", "A,5Y,210,100", "B,0Y,820,3")
    assert reasons(read("quotes", text)) == {3: "starts later", 4: "tranche of an index"}
    apart = table("name,tenor,coupon,spread", "A,5Y,500,200", "A,5Y,100,300", "A,1Y,100,90")
    assert set(reasons(read("quotes", apart)).values()) == {"conflicts with another row"}


POINT = ("date", "currency", "tenor_years", "kind", "value")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            table(
                "Art,tenor,ccy,rate",
                "Depo,1Y,EUR,3.6",
                "Future,15M,EUR,96.5",
                "Swap,1Y,EUR,3.7",
                "Swap,2Y,EUR,3.3",
            ),
            [(DAY, "EUR", 1, "deposit_rate", 0.036), (DAY, "EUR", 2, "swap_rate", 0.033)],
        ),
        (
            "€STR swaps\n" + table("tenor,bid,ask", "6M,3.5,3.52", "5Y,2.7,2.74"),
            [(DAY, "EUR", 0.5, "ois_rate", 0.0351), (DAY, "EUR", 5, "ois_rate", 0.0272)],
        ),
        (  # sterling LIBOR had ended
            table("GBP Swap 2Y,GBP Swap 5Y", "4.5,4"),
            [(DAY, "GBP", 2, "ois_rate", 0.045), (DAY, "GBP", 5, "ois_rate", 0.04)],
        ),
        (
            table("type,tenor,swap rate,discount factor", "Swap,2Y,4,0.92"),
            [(DAY, "", 2, "discount_factor", 0.92)],
        ),
        (f",Zero 1Y,Zero 2Y\n{DAY},3.5%,\n", [(DAY, "", 1, "zero_rate", 0.035)]),
        (
            "date,days,df\n2023-06-09,30,0.997\n2025-05-09,730,0.93\n",
            [(DAY, "", 30 / 365, "discount_factor", 0.997), (DAY, "", 2, "discount_factor", 0.93)],
        ),
        (
            table("code,value", "SR_2Y6M,2.5%", "IF_3Y,2.9%"),
            [(DAY, "", 2.5, "zero_rate", 0.025)],
        ),
        (
            table(
                "ccy,type,Laufzeit,Satz", "EUR,M,TN,3.2%", "EUR,M,1 Jahr,3.6%", "EUR,S,2 Jahre,3.3%"
            ),
            [(DAY, "EUR", 1, "deposit_rate", 0.036), (DAY, "EUR", 2, "swap_rate", 0.033)],
        ),
        (table("BC_1_5MONTH", "4.4"), [(DAY, "USD", 0.125, "par_yield", 0.044)]),
        (f"Curve as of {DAY}\ntenor,zero rate\n1Y,3%\n", [(DAY, "", 1, "zero_rate", 0.03)]),
        (table("tenor,Euribor 3M zero", "2Y,3.0%"), [(DAY, "EUR", 2, "zero_rate", 0.03)]),
        (table("Nome,tenor,zero", "EUR-OIS,2Y,3%"), [(DAY, "EUR", 2, "zero_rate", 0.03)]),
        (table("tenor (business days),zero", "504,3%"), [(DAY, "", 2, "zero_rate", 0.03)]),
        (table("tenor,zero", "ZC_1A,3%"), [(DAY, "", 1, "zero_rate", 0.03)]),
        (  # in French, J is a day
            table("tenor,zero", "7J,3%", "7A,2%"),
            [(DAY, "", 7 / 365, "zero_rate", 0.03), (DAY, "", 7, "zero_rate", 0.02)],
        ),
        (
            table("term,Einheit,zero", "6,M,3%", "2,Y,2%"),
            [(DAY, "", 0.5, "zero_rate", 0.03), (DAY, "", 2, "zero_rate", 0.02)],
        ),
        (table("start,tenor,zero", "0Y,2Y,3%", "1Y,5Y,2%"), [(DAY, "", 2, "zero_rate", 0.03)]),
        (
            f"Zero rates\ntenor,2023-05-09,{DAY}\n1Y,3%,4%\n",
            [("2023-05-09", "", 1, "zero_rate", 0.03), (DAY, "", 1, "zero_rate", 0.04)],
        ),
        (
            f"EUR Swap 2Y,,,EUR Swap 5Y,\nDate,PX_LAST,,Date,PX_LAST\n2023-05-09,3.4,,{DAY},2.9\n",
            [("2023-05-09", "EUR", 2, "swap_rate", 0.034), (DAY, "EUR", 5, "swap_rate", 0.029)],
        ),
    ],
)
def test_curves_in_a_desks_forms(text, expected):
    assert values(read("rates", text), *POINT) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Monthly data; annual compounding\ntenor,zero %\n1Y,5\n2Y,5\n",
        "Jährliche Verzinsung\ntenor,zero %\n1Y,5\n2Y,5\n",
        "tenor,zero %\n1Y,5\n2Y,5\nNote: compounded annually\n",
        "tenor,zero %,Fattore\n1Y,5,0.952381\n2Y,5,0.907029\n",  # 1 / 1.05 and its square
    ],
)
def test_the_compounding_is_found_wherever_the_file_shows_it(text):
    assert values(read("rates", text), "value") == pytest.approx([math.log(1.05)] * 2)


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("quotes", table("name,tenor,coupon,upfront", "A,5Y,100,850"), "units = "),  # or money
        ("quotes", "Change in spreads (bp)\n" + table("name,5Y", "A,8"), '"change in"'),
        ("quotes", table("name,5Y,Quote Date", "A,80,2023-01-17"), "could be the date"),
        ("rates", "Forward curve\n" + table("1Y,5Y", "3%,4%"), 'speaks of "Forward"'),
        ("rates", table("tenor,df", "1Y,1.04", "5Y,1.2"), "imply interest of -4%"),
        ("rates", table("Zero 2Y,Zero 5Y,Chg 1M", "3%,4%,0.1%"), "columns like"),
    ],
)
def test_other_figures_do_not_pass_for_quotes_or_rates(kind, text, cause):
    assert cause in refusal(kind, text, name="zero.csv")


def test_a_legend_says_what_numbered_columns_hold():
    legend = "Series,Compounding,Code\nZero yield,Annual compounding,ZYxx\nPar yield,Bond,PYxx\n\n"
    text = legend + table("B0,PY01,PY02,ZY01,ZY02", "4,5.1,4.7,5,4.6")
    reading = read("rates", text, columns={"rate": "ZY*"})
    assert values(reading, "tenor_years", "kind") == [(1, "zero_rate"), (2, "zero_rate")]
    assert values(reading, "value") == pytest.approx([0.04879016, 0.04497337])


def test_isdas_xml_is_read_with_its_own_conventions_however_it_is_packed():
    text = isda_xml()
    reading = read("rates", text)
    assert values(reading, *POINT)[1] == ("2012-03-15", "JPY", 2, "swap_rate", 0.0004)
    assert json.loads(reading.rows["terms"][1]) == {
        "start": "2012-03-19",
        "maturity": "2014-03-19",
        "day_count": "ACT/365",
        "months": 6,
        "calendar": "TYO",
        "roll": "modifiedfollowing",
    }
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr("Rate Curves Disclaimer.txt", "No warranty.")
        files.writestr("rates.xml", text.replace("\n", "").encode("utf-16"))
    assert values(read("rates", archive.getvalue()), *POINT) == values(reading, *POINT)
    assert reasons(read("rates", text.replace("0.0004", "soon"))) == {6: "unreadable number"}
    assert reasons(read("rates", isda_xml(five_years=4.5))) == {7: "value is out of range"}
    mistyped = read("rates", text.replace("2014-03-19", "2015-03-19"))
    assert reasons(mistyped) == {6: "maturity does not fit the tenor"}


@pytest.mark.parametrize("header", ["swap rate", "zero rate"])
def test_one_rate_in_percent_does_not_decide_the_unit_of_the_rest(header):
    text = table(f"tenor,{header}", "1Y,0.04", "2Y,0.041", "5Y,4.2", "10Y,0.043")
    assert values(read("rates", text), "value") == [0.04, 0.041, 0.043]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<interestRateCurve>", '<!DOCTYPE a [<!ENTITY b "c">]><interestRateCurve>', "entities"),
        ("<interestRateCurve>", '<!DOCTYPE a SYSTEM "a.dtd"><interestRateCurve>', "external"),
        ("</interestRateCurve>", "", "cut off"),
        ("<currency>", "<a>" * 30 + "<currency>", "nested"),
        ("ACT/365", "BUS/252", "BUS/252"),
        ("TYO", "MARS", "MARS"),
    ],
)
def test_xml_that_is_unsafe_or_unknown_is_refused(old, new, cause):
    assert cause in refusal("rates", isda_xml().replace(old, new))


def test_xml_keeps_to_the_limits():
    assert "max_cells" in refusal("rates", isda_xml(), settings={"limits": {"max_cells": 50}})


def bonds(header, *rows):
    lines = (f"X{i},{row}" for i, row in enumerate(rows))
    return table(f"isin,maturity,coupon,{header}", *lines)


@pytest.mark.parametrize(
    ("header", "plain", "other", "reason"),
    [
        ("Verzinsung", "Fest", "Variabel", "coupon is not fixed"),
        ("Oprocentowanie", "stałe", "zmienne", "coupon is not fixed"),
        ("coupon type", "F", "V", "coupon is not fixed"),
        ("Floating", "N", "Y", "coupon is not fixed"),
        ("description", "Variable Annuity Co", "ACME FRN 2030", "coupon is not fixed"),
        ("Rang", "Nicht nachrangig", "Nachrangig", "bond is subordinated"),
        ("class", "Senior Non-Preferred", "Tier2", "bond is subordinated"),
        ("description", "Float Glass 4 2030", "CORE 6.1 Sub Tier 2", "bond is subordinated"),
        ("index", "", "3M EURIBOR", "coupon is not fixed"),
        ("Type", "Sub-Sovereign", "Sub", "bond is subordinated"),
        ("Asset Class", "Fixed Income", "Cash", "not a bond"),
        ("feature", "Non-convertible", "Convertible", "bond is convertible"),
        ("description", "Var Energi 5 05/30", "ACME Var 05/10/30", "coupon is not fixed"),
        ("Quoted Margin", "", "150", "coupon is not fixed"),
        ("Status", "Active", "Defaulted", "bond has defaulted"),
        ("Instrument", "Bond", "CDS", "not a bond"),
        ("Art", "Clean", "Dirty", "dirty price with no accrued interest"),
        ("Tilgung", "Bullet", "Amortising", "bond is not repaid at once"),
    ],
)
def test_bonds_that_are_not_fixed_and_senior_are_set_aside(header, plain, other, reason):
    text = bonds(f"price,{header}", f"2030-05-10,5,99,{plain}", f"2030-05-10,5,99,{other}")
    assert reasons(read("bonds", text)) == {3: reason}


# A par bond yields its coupon. The "spreads" would leave risk-free rates of 3.7% and 7.5%.
PAR = ("2030-05-10,4,100,30,4", "2031-05-10,8,100.01,50,8")


@pytest.mark.parametrize("price", ["price", "Kurs"])
def test_prices_that_the_yields_confirm_overrule_a_spread_that_they_contradict(price):
    rows = read("bonds", bonds(f"{price},spread_bp,yield", *PAR)).rows
    assert rows["clean_price"].tolist() == [100, 100.01]
    assert rows["spread_bp"].isna().all()
    sound = bonds("price,spread_bp,yield", PAR[0], PAR[1].replace(",50,", ",425,"))
    assert values(read("bonds", sound), "spread_bp") == [30, 425]


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        (bonds("bid,ask,spread", "2030-05-10,5,98,99,1"), "clean_price", [98.5]),
        ("Dirty prices\n" + bonds("price,accrued", "2030-01-10,6,101,2"), "clean_price", [99]),
        (
            bonds("price,Art,accrued", "2030-01-10,6,101,Dirty,2", "2030-01-10,6,101,Clean,2"),
            "clean_price",
            [99, 101],
        ),
        (bonds("price", "2030-05-10,5,98-16+"), "clean_price", [98 + 16.5 / 32]),
        (bonds("Price (GBP)", "2030-05-10,5,99"), "currency", ["GBP"]),
        (bonds("price,ccy", "2030-05-10,5,99,$", "2030-05-10,5,99,¥"), "currency", ["USD", "JPY"]),
        (  # months between coupons
            bonds("price,frequency", "2030-05-10,5,99,6", "2030-05-10,5,99,12"),
            "coupons_per_year",
            [2, 1],
        ),
        (  # a par bond yields its coupon, and one at 10 does not
            bonds("price,yield", "2030-05-10,5,100,5", "2030-05-10,5,10,5", "2030-05-10,6,100,6"),
            "bond_id",
            ["X0", "X2"],
        ),
        (
            bonds("spread_bp,Livello", "2030-05-10,4,30,100.1", "2031-05-10,8,425,100.2"),
            "spread_bp",
            [30, 425],
        ),
    ],
)
def test_bonds_in_a_desks_forms(text, column, expected):
    assert values(read("bonds", text), column) == expected


def test_yields_do_not_pass_for_prices():
    text = bonds("price", "2030-05-10,5,5.2")
    assert "a typical price is 5.2" in refusal("bonds", text)
    assert values(read("bonds", text, columns={"clean_price": "price"}), "clean_price") == [5.2]


def test_accrued_interest_shows_a_yearly_coupon():
    text = bonds("price,accrued,ccy", "2030-06-10,6,99,5.5,USD", "2030-03-10,6,99,1,USD")
    assert values(read("bonds", text), "coupons_per_year") == [1, 2]
