"""Ratings and quotes with a column for each date or name."""

from datetime import date

import pytest

from migratrix import RatingHistory, cohort_matrix
from tests.ingest_support import read, reasons, refusal, values, workbook

BY_YEAR = "Obligor,2019,2020,2021\n007,A,BBB,D\n008,,BB,\n"
CELLS = [
    ("007", "2019-12-31", "A"),
    ("007", "2020-12-31", "BBB"),
    ("007", "2021-12-31", "D"),
    ("008", "2019-12-31", "NR"),
    ("008", "2020-12-31", "BB"),
    ("008", "2021-12-31", "NR"),
]
YEAR_ENDS = [date(year, 12, 31) for year in (2019, 2020, 2021)]


def ratings(content, **source):
    return sorted(values(read("ratings", content, **source), "issuer_id", "date", "rating"))


def quotes(content, **source):
    found = read("quotes", content, **source)
    return sorted(values(found, "date", "curve_id", "tenor_years", "spread_bp"))


@pytest.mark.parametrize(
    "content",
    [
        BY_YEAR,
        BY_YEAR.replace(",20", ",Rating 20"),
        BY_YEAR.replace(",20", ",31/12/20"),
        BY_YEAR.replace(",20", ",Q4 20"),
        "Our ratings\n\n" + BY_YEAR,
        workbook({"s": [["Obligor", *YEAR_ENDS], ["007", "A", "BBB", "D"], ["008", None, "BB"]]}),
    ],
    ids=["years", "labelled", "day-first", "quarters", "titled", "xlsx"],
)
def test_ratings_with_a_column_for_each_date(content):
    assert ratings(content) == CELLS


def test_such_ratings_give_the_counts_that_one_would_tally_by_hand():
    rows = read("ratings", BY_YEAR).rows
    counts = cohort_matrix(RatingHistory.from_frame(rows)).to_frame().stack()
    assert counts[counts > 0].to_dict() == {("A", "BBB"): 1, ("BBB", "D"): 1, ("BB", "NR"): 1}


def test_a_blank_is_no_withdrawal_if_the_settings_say_so():
    assert ratings(BY_YEAR, panel=False) == [cell for cell in CELLS if cell[2] != "NR"]


def test_two_such_files_do_not_share_a_calendar():
    one, other = (read("ratings", BY_YEAR, name=name).rows for name in ("a.csv", "b.csv"))
    assert set(one["panel"]).isdisjoint(other["panel"])


def test_ratings_with_a_column_for_each_issuer_need_the_setting():
    text = "Year,007,008\n2019,A,\n2020,BBB,BB\n2021,D,\n"
    assert 'across = "entity"' in refusal("ratings", text)
    assert ratings(text, across="entity") == CELLS


def test_years_beside_a_rating_column_are_not_ratings():
    text = "Ratings as of 2021-06-30\nObligor,Rating,2019,2020\n007,A,1500,1700\n"
    assert ratings(text) == [("007", "2021-06-30", "A")]


def test_a_position_in_the_settings_is_the_files_own():
    text = "2019,2020,2021,Obligor\nA,BBB,D,007\n,BB,,008\n"
    assert ratings(text, columns={"issuer_id": 4}) == CELLS


def test_a_bad_cell_costs_itself_and_a_ragged_line_is_kept_whole():
    found = read("ratings", BY_YEAR.replace("BBB", "oops") + "009,A,A,A,A\n")
    assert reasons(found) == {2: "unknown rating symbol", 4: "more cells than the header"}
    assert (found.rows_read, found.rows_kept) == (7, 5)
    assert found.quarantine["text"].tolist() == ["007,A,oops,D,", "009,A,A,A,A"]


def test_headers_in_either_order_of_day_and_month_are_refused():
    assert "date_format" in refusal("ratings", "Obligor,01/02/2020,01/03/2020\n007,A,A\n")


def test_quotes_with_a_column_for_each_date():
    text = "Ticker,Tenor,2024-03-14,2024-03-15\nACME,1Y,45,46\nACME,5Y,120,\n"
    assert quotes(text) == [
        ("2024-03-14", "ACME|||", 1, 45),
        ("2024-03-14", "ACME|||", 5, 120),
        ("2024-03-15", "ACME|||", 1, 46),
    ]


@pytest.mark.parametrize(
    "header",
    [
        "Date,ACME CDS USD SR 5Y D14 Corp,3M CDS EUR SUB 10Y Corp",
        ",ACME CDS USD SR 5Y D14 Corp,3M CDS EUR SUB 10Y Corp\n,Last Price,Last Price\n"
        "Dates,PX_LAST,PX_LAST",
    ],
)
def test_bloomberg_securities_speak_for_themselves(header):
    assert quotes(f"{header}\n2024-03-14,120,80\n2024-03-15,#N/A N/A,81\n") == [
        ("2024-03-14", "3M|SUB|EUR|", 10, 80),
        ("2024-03-14", "ACME|SR|USD|D14", 5, 120),
        ("2024-03-15", "3M|SUB|EUR|", 10, 81),
    ]


@pytest.mark.parametrize("field", ["PX_LAST", "PX_VOLUME"])
def test_many_securities_above_a_field_are_read_only_if_it_is_a_price(field):
    names = "".join(f",{name} CDS USD SR 5Y Corp" for name in "ABCD")
    text = f"Start Date,2024-03-14\n{names}\nDates{f',{field}' * 4}\n2024-03-14,70,80,90,100\n"
    if field == "PX_LAST":
        assert [quote[-1] for quote in quotes(text)] == [70, 80, 90, 100]
    else:
        assert "no column is recognised as the spread" in refusal("quotes", text)


@pytest.mark.parametrize(
    "heading",
    [
        "A CDS USD SR 5Y Corp,,B CDS USD SR 5Y Corp,\nDate,PX_LAST,Date,PX_LAST",
        "A CDS USD SR 5Y Corp,,B CDS USD SR 5Y Corp,",
        "Date,A CDS USD SR 5Y Corp,,B CDS USD SR 5Y Corp",
        "Date,A CDS USD SR 5Y Corp,Date.1,B CDS USD SR 5Y Corp",
    ],
)
def test_each_security_keeps_its_own_dates(heading):
    text = f"{heading}\n2024-03-12,120,2024-03-15,80\n2024-03-13,121,,\n"
    assert values(read("quotes", text), "entity", "date", "spread_bp") == [
        ("A", "2024-03-12", 120),
        ("B", "2024-03-15", 80),
        ("A", "2024-03-13", 121),
    ]


def test_of_two_fields_under_each_security_the_last_price_is_taken():
    text = (
        ",A CDS USD SR 5Y Corp,,B CDS EUR SUB 5Y Corp,\nDates,PX_BID,PX_LAST,PX_BID,PX_LAST\n"
        "2024-03-13,117,120,244,250\n"
    )
    expected = [("A", "USD", 120), ("B", "EUR", 250)]
    assert values(read("quotes", text), "entity", "currency", "spread_bp") == expected
    bids = read("quotes", text, columns={"spread": "PX_BID"})
    assert values(bids, "entity", "spread_bp") == [("A", 117), ("B", 244)]


def test_other_names_need_the_setting_and_a_ticker_is_no_tenor():
    text = "Date,T,RR,3M,ACME 1Y\n2024-03-14,120,80,30,45\n"
    assert 'across = "entity"' in refusal("quotes", "Date,ACME,BETA\n2024-03-14,120,80\n")
    assert quotes(text, across="entity", tenor_years=5) == [
        ("2024-03-14", "3M|||", 5, 30),
        ("2024-03-14", "ACME|||", 1, 45),
        ("2024-03-14", "RR|||", 5, 80),
        ("2024-03-14", "T|||", 5, 120),
    ]


def test_a_setting_that_does_not_fit_is_refused():
    text = "issuer,date,rating\n007,2020-01-31,A\n"
    assert "no header is a date" in refusal("ratings", text, across="date")


@pytest.mark.parametrize("last", ["Dec-21", "4Q21", "FY21"])
def test_periods_with_two_digit_years(last):
    assert ratings(BY_YEAR.replace("2021", last)) == CELLS


def test_a_column_whose_date_cannot_be_read_is_not_dropped():
    text = BY_YEAR.replace("2021", "2021 (restated)")
    assert '"2021 (restated)" is among the dates' in refusal("ratings", text)


def test_one_days_curves_side_by_side():
    text = "As of 2024-03-14\nTenor,ACME,BETA\n1Y,45,46\n5Y,120,121\n"
    assert quotes(text, across="entity")[-1] == ("2024-03-14", "BETA|||", 5, 121)
