"""Each refusal of quotes, rates, bonds or any table, answered as advised, gives the right rows."""

import io
import math
import zipfile

import pytest

from tests.advice_support import PRICE_AND_SHARED_READERS, Case, advice_without_a_case
from tests.ingest_support import workbook

pytestmark = pytest.mark.xdist_group("advice_on_prices")

DAY = "2023-05-10"
QUOTE = "curve_id tenor_years quote_type spread_bp upfront coupon_bp"
POINT = "date tenor_years kind value"
ZERO, FACTOR = '"zero_rate"', "discount_factor"


def table(header, *rows):
    return f"date,{header}\n" + "".join(f"{DAY},{row}\n" for row in rows)


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return stream.getvalue()


def quotes(words, content, expected, *answers, columns=QUOTE, **options):
    return Case(words, "quotes", content, columns, expected, answers, options)


def rates(words, content, expected, *answers, columns=POINT, **options):
    return Case(words, "rates", content, columns, expected, answers, options)


def bonds(words, header, rows, columns, expected, *answers):
    content = table(f"isin,maturity,coupon,{header}", *(f"X{i},{r}" for i, r in enumerate(rows)))
    return Case(words, "bonds", content, columns, expected, answers)


def par(spread, coupon=None, curve="A|||", years=5):
    return curve, years, "par", spread, None, coupon


def upfront(share, coupon, curve="A|||"):
    return curve, 5, "upfront", None, share, coupon


def zero(years, rate):
    return DAY, years, "zero_rate", rate


PLAIN = table("name,5Y", "A,120")
SHEET = [["date", "name", "5Y"], [DAY, "A", 120]]
# A par bond yields its coupon. The "spreads" would leave risk-free rates of 3.7% and 7.5%.
AT_PAR = ("2030-05-10,4,100,30", "2031-05-10,8,100.01,50")

ANY_TABLE = [
    quotes("no one table", zipped({"readme": PLAIN}), [par(120)], '"readme"'),
    quotes("cannot be read", zipped({"a.csv": PLAIN, "b": "%PDF"}), [par(120)], '"a.csv"'),
    quotes("of its parts", workbook({"a": SHEET, "b": [SHEET[0], [DAY, "B", 90]]}), [par(120)]),
    quotes(
        "may have no header", f"{DAY},A,5Y,120\n{DAY},B,5Y,80\n", [par(120), par(80, curve="B|||")],
        "4", "2",
    ),
    quotes(
        "as the entity", table("Nimi,5Y", "A,120", "B,80"), ["A", "B"], '"Nimi"', columns="entity"
    ),
    quotes("could be the spread.", table("name,tenor,spread,mid", "A,5Y,120,121"), [par(120)]),
    quotes("as well as", table("name,tenor,spread,Taso", "A,5Y,120,118"), [par(120)]),
    quotes("the currency", table("name,5Y,Para", "A,120,TRY"), [par(120, curve="A||TRY|")]),
    quotes("the recovery", table("name,5Y,Osuus", "A,120,0.25"), [0.25], columns="recovery"),
    quotes("the lgd", table("name,5Y,Tappio", "A,120,75%"), [0.25], columns="recovery"),
    quotes("the rating", table("name,5Y,Luokka", "A,120,BBB+"), ["BBB+"], columns="rating"),
    quotes("tells apart", table("name,5Y,Lähde", "A,120,x", "A,150,y"), [par(120)]),
    quotes("tells apart", table("name,5Y,Laji", "A,120,CDS", "B,150,Bond"), [par(120)]),
    quotes(
        "day-first or month-first", "date,name,5Y\n10/05/2023,A,120\n", [DAY], '"day-first"',
        columns="date",
    ),
    quotes("thousands separator", f"date;name;5Y bp\n{DAY};A;1.200\n", [par(1200)], '","'),
    quotes("percent or basis points", table("name,5Y", "A,1.2"), [par(120)], '"percent"'),
    quotes("the header says", table("name,5Y (bp)", "A,0.012"), [par(120)], '"decimal"'),
    quotes("columns like", table("name,Senior 5Y,Nachrang 5Y", "A,80,150"), [par(80)]),
    quotes(
        "several codes", table("name,tenor,spread", "A,SNR_5Y,80", "A,SUB_3Y,150"), [par(80)],
        '"SNR_*"',
    ),
    rates(
        "years, months or days", table("term,zero %", "1,3", "6,4", "12,5"),
        [zero(1 / 12, 0.03), zero(0.5, 0.04), zero(1, 0.05)], '"months"',
    ),
    rates(
        "not known as tenors",
        f"USZC1 Curncy,,USZC5 Curncy,\nDate,PX_LAST,Date,PX_LAST\n2023-05-09,3.4,{DAY},2.9\n",
        [("2023-05-09", 1, "zero_rate", 0.034), zero(5, 0.029)], '"1Y"', '"5Y"', ZERO,
    ),
    quotes(
        "do not fit the tenors", table("name,tenor,maturity date,spread", "A,5Y,2025-06-20,80"),
        [par(80, years=2)],
    ),
    Case(
        "each year's quarters", "macro",
        "year,Neljännes,gdp\n" + "".join(f"2019,{n},0.{n}\n" for n in range(1, 5)), "date value",
        [("2019-03-31", 0.1), ("2019-06-30", 0.2), ("2019-09-30", 0.3), ("2019-12-31", 0.4)],
        ('"quarter"',),
    ),
]  # fmt: skip

QUOTES = [
    quotes(
        "standard coupon", table("name,tenor,spread,Taso", "A,5Y,500,310", "B,5Y,100,95"),
        [par(310, 500), par(95, 100, "B|||")], '"Taso"',
    ),
    quotes(
        "standard coupon", table("name,1Y,5Y", "A,100,100"), [par(100, years=1), par(100)], '"par"'
    ),
    quotes(
        "may be upfronts", table("name,tenor,spread,Pts", "A,5Y,500,26", "B,5Y,212,"),
        [upfront(0.26, 500), par(212, curve="B|||")],
    ),
    quotes(
        "may be upfronts", table("name,tenor,spread,Pts", "A,5Y,500,26", "B,5Y,212,0"),
        [upfront(0.26, 500), par(212, curve="B|||")],
    ),
    quotes(
        "running coupons", table("name,tenor,upfront,spread", "A,5Y,25%,350"), [upfront(0.25, 350)]
    ),
    quotes(
        "which to believe", table("name,tenor,upfront %,spread,coupon", "A,5Y,30,120,100"),
        [upfront(0.3, 100)], '"upfront"',
    ),
    quotes("fixed coupon", table("name,tenor,price", "A,5Y,96"), [upfront(0.04, 500)], "500"),
    quotes("fixed coupon", table("name,tenor,price,Korko", "A,5Y,96,500"), [upfront(0.04, 500)]),
    quotes("not prices per 100", table("name,tenor,price", "A,5Y,412.5"), [par(412.5)]),
    quotes(
        "could be prices", table("name,tenor,mid,coupon", "A,5Y,96,500"), [upfront(0.04, 500)],
        '"price"',
    ),
    quotes(
        "could be prices", table("instrument,Cierre", "A.SNRFOR.USD.XR14.100.2028-06-20,88.25"),
        [upfront(0.1175, 100, "A|SNRFOR|USD|XR14")], '"Cierre"', '"price"',
    ),
    quotes("no contract's tenor", table("name,5Y,-1W,-1M", "A,120,118,110"), [par(120)], '"5Y"'),
    quotes("by its title", f"Par or upfront\n{PLAIN}", [par(120)], '"par"'),
    quotes("title speaks of", f"Inputs to hazard rates\n{PLAIN}", [par(120)], '"par"'),
    quotes(
        "under each name", f",A CDS USD SR 5Y Corp,\nDate,F1,F2\n{DAY},120,7\n",
        [par(120, curve="A|SR|USD|")], '"F1"',
    ),
    quotes(
        "headers repeat", f",A,,B,\ndate,Geld,Brief,Geld,Brief\n{DAY},118,122,248,252\n",
        [par(120), par(250, curve="B|||")], '"entity"', tenor_years=5,
    ),
    quotes(
        "dates of their own", f"Date,A 5Y,Date,B 5Y\n2023-05-09,120,{DAY},80\n",
        [("A", "2023-05-09", 120), ("B", DAY, 80)], '"entity"', columns="entity date spread_bp",
    ),
]  # fmt: skip

RATES = [
    rates("could be zero rates", table("1Y", "3%"), [(DAY, 1, "par_yield", 0.03)], '"par_yield"'),
    rates("speaks of", table("tenor,real zero rate", "1Y,3%"), [zero(1, 0.03)], ZERO),
    rates("mixes", table("type,tenor,rate", "zero,1Y,3%", "par,1Y,4%"), [zero(1, 0.03)], ZERO),
    rates("tells apart", table("curve,tenor,zero", "OIS,1Y,5%", "LIBOR,2Y,6%"), [zero(1, 0.05)]),
    rates(
        "columns like", table("Zero 1Y,Zero 2Y,Par 1Y,Par 2Y", "3%,4%,3.1%,4.1%"),
        [zero(1, 0.03), zero(2, 0.04)],
    ),
    rates(
        "one curve's points", "date,tenor,df\n2024-05-13,1Y,0.96\n2025-05-12,2Y,0.93\n",
        [(DAY, 1, FACTOR, 0.96), (DAY, 2, FACTOR, 0.93)], DAY,
    ),
    rates(
        "a curve of one point",
        f"date,tenor,zero %\n{DAY},1Y,4\n2023-05-11,2Y,3\n2023-05-12,5Y,2\n",
        [zero(1, 0.04), zero(2, 0.03), zero(5, 0.02)], DAY,
    ),
    rates(
        "could be the rate", table("tenor,zero %,df", "1Y,4.9,0.99"), [(DAY, 1, FACTOR, 0.99)]
    ),
    rates("when the curve starts", "date,df\n2024-05-09,0.96\n", [(DAY, 1, FACTOR, 0.96)], DAY),
    rates(
        "imply interest", table("tenor,discount", "1Y,4.5", "2Y,4.25"),
        [zero(1, 0.045), zero(2, 0.0425)], ZERO,
    ),
    *(
        rates(
            "fall away from 1", table("tenor,zero", *rows),
            [(DAY, 1, FACTOR, 0.96), (DAY, 2, FACTOR, 0.92), (DAY, 5, FACTOR, 0.82)],
        )
        for rows in (["1Y,0.96", "2Y,0.92", "5Y,0.82"], ["1Y,96", "2Y,92", "5Y,82"])
    ),
    rates(
        "compounding seems to be", table("tenor,zero (simple)", "1Y,5%"),
        [zero(1, math.log(1.05))], '"annual"',
    ),
    rates("the compounding", table("tenor,zero,Tapa", "1Y,5%,Annual"), [zero(1, math.log(1.05))]),
]  # fmt: skip

PRICED = "clean_price spread_bp"
BONDS = [
    bonds("credit spreads", "price,spread_bp", AT_PAR, PRICED, [(100, None), (100.01, None)]),
    bonds("looks like prices", "Hinta,spread_bp", AT_PAR, PRICED, [(100, None), (100.01, None)]),
    bonds(
        "do not give the yields", "price,Kurs,ytm", ["2030-05-10,4,70,100,4"], "clean_price", [100],
        '"Kurs"',
    ),
    bonds("the clean_price", "price,Hinta", ["2030-05-10,4,99,97.5"], "clean_price", [99]),
    bonds(
        "the coupons_per_year", "price,Tiheys", ["2030-05-10,4,99,Quarterly"], "coupons_per_year",
        [4],
    ),
    bonds(
        "sorts the bonds", "price,Rang", ["2030-05-10,4,99,Senior", "2030-05-10,4,99,Mezz"],
        "bond_id", ["X0"], '"Senior"',
    ),
    Case(
        "as the bond_id", "bonds", table("Tunnus,maturity,spread_bp", "X,2030-05-10,80"), "bond_id",
        ["X"], ('"Tunnus"',),
    ),
    Case(
        "as if that were its issue", "bonds",
        "isin,maturity,spread_bp,date\nX,2030-01-15,80,2023-01-15\nY,2033-02-20,90,2023-02-20\n",
        "date", [DAY, DAY], (DAY,),
    ),
]  # fmt: skip

CASES = [*ANY_TABLE, *QUOTES, *RATES, *BONDS]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.words)
def test_the_advice_gives_the_right_reading(case):
    case.check()


def test_every_refusal_that_prints_settings_has_a_case():
    assert advice_without_a_case(CASES, PRICE_AND_SHARED_READERS) == []
