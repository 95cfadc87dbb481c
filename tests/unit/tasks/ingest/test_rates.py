import math

import pytest

from tests.ingest_support import read, refusal, values


def test_the_treasury_layout_is_usd_par_yields_in_percent():
    reading = read("rates", "Date,1 Mo,1 Yr,5 Yr,10 Yr\n07/31/20,0.08,,0.2,0.45\n")
    assert values(reading, "date", "currency", "kind", "tenor_years", "value") == [
        ("2020-07-31", "USD", "par_yield", 1 / 12, 0.0008),
        ("2020-07-31", "USD", "par_yield", 5, 0.002),
        ("2020-07-31", "USD", "par_yield", 10, 0.0045),
    ]


def test_zero_rates_become_continuous():
    text = "currency,tenor,zero_rate\neur,1Y,-0.5%\neur,5Y,3%\n"
    reading = read("rates", text)
    assert values(reading, "currency", "value") == [("EUR", -0.005), ("EUR", 0.03)]
    assert reading.rows["date"].isna().all()
    annual = values(read("rates", text, compounding="annual"), "value")
    assert annual == pytest.approx([math.log(0.995), math.log(1.03)])


@pytest.mark.parametrize(
    "text",
    [
        "date,discount_factor\n2021-03-01,1\n2022-03-01,0.98\n",
        "date,maturity,DF\n2021-03-01,01-Mar-21,1\n2021-03-01,01-Mar-22,0.98\n",
    ],
)
def test_discount_factors_by_date(text):
    assert values(read("rates", text), "date", "tenor_years", "value") == [
        ("2021-03-01", 0, 1),
        ("2021-03-01", 1, 0.98),
    ]


def test_a_curve_must_say_what_it_is_and_when_it_starts():
    text = "date,1Y,5Y\n2021-03-01,2.1,2.6\n"
    assert "curve_type = " in refusal("rates", text)
    assert values(read("rates", text, curve_type="par_yield"), "value") == [0.021, 0.026]
    assert "date = " in refusal("rates", "date,discount_factor\n2022-03-01,0.98\n")
