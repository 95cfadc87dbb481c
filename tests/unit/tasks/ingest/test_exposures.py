import pytest

from tests.ingest_support import notes, read, reasons, refusal, values


def test_a_banks_own_headers():
    reading = read(
        "exposures",
        "Reporting Date;Loan No;Borrower;Outstanding;CCY;Rating;Original Rating;LGD (%);EIR (%);"
        "Maturity Date;Start Date;DPD;Repayment type\n"
        "31.12.2024;7;ACME;1.250.000,50;EUR;Ba1;Baa2;45;4,5;30.06.2029;15.03.2020;0;Annuity\n",
    )
    columns = ("date", "exposure_id", "issuer_id", "ead", "rating", "origination_rating", "lgd")
    assert values(reading, *columns) == [("2024-12-31", "7", "ACME", 1250000.5, "BB+", "BBB", 0.45)]
    columns = ("interest_rate", "maturity", "origination_date", "amortisation")
    assert values(reading, *columns) == [(0.045, "2029-06-30", "2020-03-15", "annuity")]


def test_an_lgd_that_may_be_percent_is_asked_about():
    text = "id,ead,rating,lgd\na,1,B,45\nb,1,B,1\nc,1,B,60\n"
    assert "units.lgd" in refusal("exposures", text)
    assert values(read("exposures", text, units={"lgd": "percent"}), "lgd") == [0.45, 0.01, 0.6]


def test_like_rows_without_ids_are_two_loans_and_a_total_is_none():
    reading = read("exposures", "borrower,amount,rating\nX,5,B\nX,5,B\nY,1,A\nTotal,11,\n")
    assert values(reading, "exposure_id", "ead") == [("X", 5), ("X#2", 5), ("Y", 1)]
    assert reasons(reading) == {5: "a total of other rows"}


def test_ids_that_each_portfolio_counts_afresh_are_kept_apart():
    reading = read("exposures", "portfolio,id,ead,rating\nFarm,1,5,B\nShop,1,6,B\n")
    assert values(reading, "exposure_id") == ["Farm/1", "Shop/1"]


@pytest.mark.parametrize(
    ("header", "advice", "cure"),
    [
        ("date", 'columns.date = "<choose one>"', {"columns": {"date": ""}, "ignore": ["date"]}),
        ("Laufzeitende", "columns.maturity", {"columns": {"maturity": "Laufzeitende"}}),
    ],
)
def test_a_loans_own_dates_never_date_a_snapshot_or_go_unused(header, advice, cure):
    text = f"id,ead,rating,{header}\na,1,B,2021-03-31\nb,1,B,2022-06-30\n"
    assert advice in refusal("exposures", text)
    assert read("exposures", text, **cure).rows["date"].isna().tolist() == [True, True]


def test_an_american_tape():
    reading = read(
        "exposures",
        "Loans as of 2024-01-31\nLoan Number,Unpaid Principal Balance (USD),Risk Rating,Note Rate,"
        'Maturity,Days Delinquent,Default Flag\n1,"$1,000.00",B,5.5,2.5,45,N\n2,$20,B,6,18M,0,Y\n',
    )
    columns = ("date", "currency", "ead", "interest_rate", "maturity_years", "days_past_due")
    assert values(reading, *columns) == [
        ("2024-01-31", "USD", 1000, 0.055, 2.5, 45),
        ("2024-01-31", "USD", 20, 0.06, 1.5, 0),
    ]
    assert reading.rows["stage"].eq(3).tolist() == [False, True]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Amount,Outstanding principal,rating\n9,5,B\n", "columns.ead"),
        ("Balance (EUR),currency,rating\n9,USD,B\n", 'columns.currency = "<empty'),
        ("ead,rating,interest_rate\n9,B,0.5\n", "units.rate"),
        ("ead,rating,maturity\n9,B,12\n9,B,36\n", "units.tenor"),
        ("ead,rating\n$9,B\n€9,B\n", "unreadable number"),
    ],
)
def test_terms_with_two_readings_are_asked_about(text, advice):
    assert advice in refusal("exposures", text)


def test_numbers_that_go_unused_beside_an_assumed_term_are_named():
    text = "ead,rating,Verlustquote\n9,B,20\n"
    assert "Verlustquote" in notes(read("exposures", text))["unused_terms"].message
    assert "unused_terms" not in notes(read("exposures", text, ignore=["Verlustquote"]))


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("rating,amount\nA,1\nB,2\nTotal,3\n", [1, 2]),
        ("id,rating,amount\nx,A,1\ny,B,2\n,,3\n", [1, 2]),
        ("book,rating,ead\nF,A,1\nF total,,1\nS,B,2\nS,B,4\nS total,,6\nTotal,,7\n", [1, 2, 4]),
        ("id,issuer,amount\nx,Total SA,9\ny,Acme,2\n", [9, 2]),
    ],
)
def test_a_total_is_known_by_its_sum(text, amounts):
    assert values(read("exposures", text), "ead") == amounts


def test_a_faulty_row_never_takes_the_id_of_a_sound_one():
    reading = read("exposures", "id,ead,rating\na,1,B\na,2,ZZ\n")
    assert values(reading, "exposure_id") == ["a", "a (line 3)"]
