import pytest

from tests.ingest_support import read, reasons, refusal, values


def bonds(header, *rows):
    lines = (f"2005-11-15,X{i},Baa1,{row}\n" for i, row in enumerate(rows))
    return f"date,isin,rating,maturity,{header}\n" + "".join(lines)


def test_a_two_digit_year_never_puts_a_maturity_in_the_past():
    text = bonds("spread_bp", "20-Aug-09,50", "20-Aug-75,60", "20-Aug-97,70", "20-Aug-05,80")
    reading = read("bonds", text)
    assert values(reading, "maturity") == ["2009-08-20", "2075-08-20", "2097-08-20"]
    assert reasons(reading) == {5: "bond has matured"}


@pytest.mark.parametrize("coupon", ["4.5", "0.045", "4.5%"])
def test_coupons_become_fractions(coupon):
    reading = read("bonds", bonds("coupon,price", f"2010-01-15,{coupon},101.5"))
    assert values(reading, "rating", "coupon", "clean_price") == [("BBB+", 0.045, 101.5)]


def test_frequency_is_as_stated_else_as_usual_for_the_currency():
    rows = ["2010-01-15,4,99,usd,Quarterly", "2010-01-15,4,99,USD,", "2010-01-15,4,99,EUR,"]
    reading = read("bonds", bonds("coupon,price,ccy,frequency", *rows))
    assert values(reading, "coupons_per_year") == [4, 2, 1]


def test_a_dirty_price_is_never_taken_for_a_clean_one():
    reading = read("bonds", bonds("coupon,Price (dirty),accrued", "2010-01-15,4,101.5,1.25"))
    assert values(reading, "clean_price") == [100.25]
    assert "accrued" in refusal("bonds", bonds("coupon,dirty_price", "2010-01-15,4,101.5"))


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("coupon,price", "4,1.015", "per 100"),
        ("price", "101.5", "columns.coupon"),
        ("coupon,yield", "4,3.9", "columns.clean_price"),
        ("z_spread,asw", "80,75", "columns.spread"),
        ("coupon_pct,price", "0.04,99", "units.coupon"),
    ],
)
def test_doubts_are_refused(header, row, cause):
    assert cause in refusal("bonds", bonds(header, f"2010-01-15,{row}"))
