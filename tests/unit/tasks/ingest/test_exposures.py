import pytest

from tests.ingest_support import read, reasons, refusal, values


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
        ("date", 'columns.date = ""', {"columns": {"date": ""}, "ignore": ["date"]}),
        ("Laufzeitende", "columns.maturity", {"columns": {"maturity": "Laufzeitende"}}),
    ],
)
def test_a_loans_own_dates_never_date_a_snapshot_or_go_unused(header, advice, cure):
    text = f"id,ead,rating,{header}\na,1,B,2021-03-31\nb,1,B,2022-06-30\n"
    assert advice in refusal("exposures", text)
    assert read("exposures", text, **cure).rows["date"].isna().tolist() == [True, True]
