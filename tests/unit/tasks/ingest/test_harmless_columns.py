"""Ordinary exports have columns whose words look like terms, but are about something else."""

import pytest

from tests.ingest_support import notes, read, reasons, refusal, values

DAY = "2024-03-14"


def lines(*rows):
    return "\n".join(rows) + "\n"


def bonds(header, labels):
    rows = (f"{DAY},X{i},USD,BBB,2030-05-10,5,99,{x}" for i, x in enumerate(labels.split("|")))
    return lines(f"date,isin,currency,rating,maturity,coupon,price,{header}", *rows)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Liquidity Tier", "Tier 1|Tier 2"),
        ("Pricing Band", "Tier 1|Tier 2|Tier 3"),
        ("Sleeve", "Floating Rate Fund|Convertible Income Fund|Core"),
        ("Hedge", "Fixed|Floating"),
        ("Overlay", "None|Fixed-to-floating swap"),
        ("Analyst Level", "Senior|Junior"),
        ("Name", "FRN Holdings|Float Glass|Variable Annuity Life|Acme Merger Sub"),
        ("Security", "FRN Holdings 5 2030|Avon Float Glass 5 2030|Acme Merger Sub 5 2030"),
        ("Base Currency", "EUR|EUR"),
        ("ESG Rating", "AA|B"),
        ("Review Frequency", "Annual|Quarterly"),
        ("Call Date", "2025-01-10|2023-05-10"),
    ],
)
def test_every_bond_is_kept(header, labels):
    reading = read("bonds", bonds(header, labels))
    expected = [("USD", "BBB", 2)] * len(labels.split("|"))
    assert values(reading, "currency", "rating", "coupons_per_year") == expected


def test_junior_is_asked_about_where_nothing_shows_what_it_is_said_of():
    content = bonds("Niveau", "Senior|Junior")
    assert 'ignore = ["Niveau"]' in refusal("bonds", content)
    assert values(read("bonds", content, ignore=["Niveau"]), "bond_id") == ["X0", "X1"]


def test_the_title_dates_a_list_whose_bonds_have_their_own_trade_dates():
    rows = ["X1,2030-06-15,4,96,2020-06-15", "X2,2033-02-01,5,101,2023-02-01"]
    content = lines("Bestand per 14.03.2024", "isin,maturity,coupon,price,Trade Date", *rows)
    assert values(read("bonds", content), "date") == [DAY, DAY]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Quality", "AA", "BB"),
        ("Band", "Tier 1", "Tier 2"),
        ("Analyst", "Senior", "Junior"),
        ("Axe", "Bid", "Offer"),
        ("Trades On", "Spread", "Upfront"),
        ("Tranche Size", "250", "500"),
    ],
)
def test_every_quote_is_kept(header, first, second):
    rows = [f"{DAY},P,5Y,80,{first}", f"{DAY},Q,5Y,1200,{second}"]
    reading = read("quotes", lines(f"date,name,tenor,spread_bp,{header}", *rows))
    assert values(reading, "tier", "rating", "spread_bp") == [("", "", 80), ("", "", 1200)]


def test_an_alert_above_a_limit_is_no_second_series():
    points = [(n, t, 200 + 17 * n + 12 * t) for n in range(8) for t in (1, 3, 5, 7, 10)]
    rows = (f"{DAY},N{n},{t}Y,{s},{'NY'[s > 300]}" for n, t, s in points)
    reading = read("quotes", lines("date,name,tenor,spread_bp,Alert", *rows))
    assert values(reading, "spread_bp") == [spread for *_, spread in points]


def test_a_fixed_rate_of_100_or_500_is_the_coupon():
    rows = [f"{DAY},P,5Y,100,310.2", f"{DAY},P,5Y,500,310.4"]
    reading = read("quotes", lines("date,name,tenor,Fixed Rate (bp),par spread", *rows))
    assert values(reading, "coupon_bp", "spread_bp") == [(100, 310.2)]


def history(header, first, second, third):
    rows = [f"P,2018-03-14,BB,{first}", f"P,2019-05-20,BBB,{second}", f"Q,2018-04-19,A,{third}"]
    return lines(f"issuer,date,rating,{header}", *rows)


@pytest.mark.parametrize(
    "column",
    [
        ("Country Ceiling", "AAA", "AAA", "AA"),
        ("Market", "Corporate", "Corporate", "Covered Bond"),
        ("Position", "Long", "Long", "Short"),
        ("valid_to", "2019-05-19", "2020-05-19", "2020-04-18"),
    ],
)
def test_every_rating_is_kept(column):
    assert values(read("ratings", history(*column)), "rating") == ["BB", "BBB", "A"]


def test_preferred_stock_is_not_the_issuer():
    reading = read("ratings", history("Level", "Issuer", "Preferred Stock", "Issuer"))
    assert reasons(reading) == {3: "not an obligor's rating"}


def test_securities_are_known_by_other_ids_than_isins():
    assert "securities" in refusal("ratings", history("CUSIP", "0001AA1", "0001AB9", "0002AA7"))


def test_signs_in_a_column_of_their_own_join_the_ratings():
    reading = read("ratings", history("Modifier", "+", "-", ""))
    assert values(reading, "rating") == ["BB+", "BBB-", "A"]


def test_a_count_is_no_stage_and_thousands_are_pointed_out():
    rows = ["L1,A,5,1,7.5", "L2,B,7,2,9", "L3,B,8,1,9"]
    reading = read("exposures", lines("id,rating,EAD kEUR,Borrowers,loan_int_rate", *rows))
    assert reading.rows["stage"].isna().all()
    assert values(reading, "interest_rate") == [0.075, 0.09, 0.09]
    assert notes(reading)["multiple"].status == "warning"


@pytest.mark.parametrize(
    "rows",
    [
        ("Datum,Tage,zero rate %", "2023-06-16,1,3.5", "2024-06-14,365,3.6", "2025-06-14,730,3"),
        ("date,tenor,zero rate %", "2023-12-15,6M,3.5", "2024-06-15,1Y,3.6", "2025-06-15,2Y,3"),
    ],
)
def test_points_and_their_tenors_give_the_curves_date(rows):
    assert values(read("rates", lines(*rows)), "date") == ["2023-06-15"] * 3


def test_the_treasury_may_name_a_tenor_in_weeks():
    header = "Date,1 Mo,6 Wk,2 Mo,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr"
    reading = read("rates", lines(header, DAY + ",4.4" * 11))
    assert values(reading, "currency", "kind") == [("USD", "par_yield")] * 11
