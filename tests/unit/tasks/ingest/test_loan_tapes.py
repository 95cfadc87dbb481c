"""Lenders' files: days late, exit codes, balances, numbered periods and from-and-to rows."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from schemas.errors import InputError
from tasks.ingest.values.buckets import Buckets
from tests.ingest_support import follow, notes, read, refusal, values
from tests.support import real_file

MONTHS_LATE = {
    "scale": ["0", "1", "2", "3+"],
    "default_symbols": ["02", "03", "09"],
    "prepayment_symbols": ["01"],
    "withdrawal_symbols": ["<0", "*"],
}


def tape(header, *loans):
    """A loan for each list of the cells that follow its id and month."""
    rows = [
        f"L{loan},2023-{month:02},{cells}"
        for loan, months in enumerate(loans)
        for month, cells in enumerate(months, 1)
    ]
    return "\n".join([f"loan_id,month,{header}", *rows, ""])


def moves(reading):
    rows = reading.rows.sort_values(["issuer_id", "date"])
    following = rows.groupby("issuer_id")[["date", "rating"]].shift(-1)
    next_month = (following["date"] - rows["date"]).dt.days <= 31
    return pd.crosstab(rows["rating"][next_month], following["rating"][next_month])


def test_the_narrowest_range_takes_a_number():
    buckets = Buckets(["Current", "1-30", "31-90 DPD"], {"90+": "D", "<0": "NR"})
    found = [buckets.state_of(days) for days in ("0", "30", "31", "90", "91", "-2", "x")]
    assert found == ["Current", "1-30", "31-90 DPD", "31-90 DPD", "D", "NR", None]
    assert Buckets(["1", "2+", "2", "2-"], {}).state_of("7") is None


def test_days_late_become_buckets_by_the_advice_alone():
    reading, _ = follow("ratings", tape("state,dpd", ["TX,0", "TX,17", "TX,47", "TX,90", "TX,121"]))
    assert values(reading, "rating") == ["0", "1-30", "31-60", "61-90", "D"]


@pytest.mark.parametrize("by_symbols", [False, True])
def test_a_status_of_02_is_two_months_late_and_an_exit_code_of_02_a_default(by_symbols):
    text = tape("dlq_status,exit_code", ["00,", "01,", "02,", "09,", "XX,02"], ["00,", "-2,1"])
    if by_symbols:
        source = {"symbols": {"02": "default", "1": "prepaid"}}
        reading = read("ratings", text, settings={"ratings": {"scale": [0, 1, 2, "3+"]}}, **source)
    else:
        reading = read("ratings", text, settings={"ratings": MONTHS_LATE})
    assert values(reading, "rating") == ["0", "1", "2", "3+", "D", "0", "PREPAID"]


def test_an_exit_code_with_no_meaning_is_asked_about():
    text, scale = tape("dpd,exit_code", ["0,", "0,77"]), {"scale": ["0", "1+"]}
    assert 'symbols."77"' in refusal("ratings", text, settings={"ratings": scale})
    other = {"ratings": scale | {"withdrawal_symbols": ["*"]}}
    assert values(read("ratings", text, settings=other), "rating") == ["0", "NR"]


def test_a_code_on_all_of_a_loans_rows_is_its_last_rows_exit():
    text = tape("rating,exit_reason", ["A,Prepaid"] * 3, ["BB,"] * 3)
    assert values(read("ratings", text), "rating") == ["A", "A", "PREPAID", "BB", "BB", "BB"]


def test_codes_that_stand_only_on_last_rows_are_asked_about_under_any_header():
    text = tape("rating,Abgang", *[["BB,", "BB,Default"]] * 3, ["A,"] * 4)
    assert values(follow("ratings", text)[0], "rating").count("D") == 3


def test_a_bad_balance_costs_only_itself():
    amounts = ["1200.5", '"$1,100.25"', "", "oops", "-3"]
    reading = read("ratings", tape("rating,Current Balance", [f"A,{x}" for x in amounts]))
    assert reading.rows["balance"].fillna(-1).tolist() == [1200.5, 1100.25, -1, -1, 0]
    assert "cells_left_out" in notes(reading)


def test_balances_with_a_decimal_comma():
    amounts = ["1.200,50 €", "1.100", "950,5"]
    text = tape("rating,Saldo", ["A,{}"] * 3).replace(",", ";").format(*amounts)
    assert values(read("ratings", text), "balance") == [1200.5, 1100, 950.5]


def test_numbered_periods_need_their_length():
    text = "id,period,rating\na,0,A\na,1,BBB\na,2,D\n"
    assert "period_months" in refusal("ratings", text)
    quarters = read("ratings", text, period_months=3)
    assert values(quarters, "date") == ["2000-12-31", "2001-03-31", "2001-06-30"]
    assert "" not in values(quarters, "panel")
    dated = read("ratings", text, period_months=12, date="2019-06-30")
    assert values(dated, "date") == ["2019-06-30", "2020-06-30", "2021-06-30"]
    monthly = follow("ratings", text.replace("period", "month"))[0]
    assert values(monthly, "date")[1] == "2001-01-31"


def test_periods_and_a_flag_of_default_under_other_headers_are_offered():
    rows = "".join(f"{loan},{age},B,{int(age > 2)}\n" for loan in "ab" for age in range(4))
    text = "loan_id,loan_month,rating,default_90d\n" + rows
    assert values(follow("ratings", text)[0], "rating") == ["B", "B", "B", "D"] * 2


FROM_TO = ["a,2021-12-31,A,A", "a,2022-12-31,A,BBB", "b,2021-12-31,BB,BBB", "c,2022-12-31,BB,D"]


@pytest.mark.parametrize("header", ["rating_from,rating_to", "Prev Grade,Grade", "From,To"])
def test_each_row_with_a_previous_rating_is_one_whole_move(header):
    reading = read("ratings", "\n".join([f"id,date,{header}", *FROM_TO, ""]))
    assert sorted(values(reading, "issuer_id", "date", "rating", "closes_only")) == [
        ("a", "2020-12-31", "A", False),
        ("a", "2021-12-31", "A", False),
        ("a", "2022-12-31", "BBB", False),
        ("b", "2020-12-31", "BB", False),
        ("b", "2021-12-31", "BBB", True),
        ("c", "2021-12-31", "BB", False),
        ("c", "2022-12-31", "D", False),
    ]
    assert reading.rows.query("issuer_id == 'c'")["known_at"].max() == pd.Timestamp("2022-12-31")
    assert "previous_ratings" not in notes(reading)


def test_a_previous_rating_that_contradicts_the_row_before_is_reported():
    text = "\n".join(["id,date,old_rating,rating", *FROM_TO, ""]).replace("A,BBB", "AA,BBB")
    warning = notes(read("ratings", text))["previous_ratings"]
    assert (warning.status, "line 3" in warning.message) == ("warning", True)


def test_moves_of_one_date_need_their_period_unless_they_have_two_dates():
    text = "id,date,from,to\na,2021-12-31,A,BBB\nb,2021-12-31,BB,D\n"
    assert "period_months" in refusal("ratings", text)
    assert min(values(read("ratings", text, period_months=6), "date")) == "2021-06-30"
    both = text.replace("date", "start_date,end_date").replace("2021-", "2021-09-30,2021-")
    assert sorted(values(read("ratings", both), "date", "rating"))[:3] == [
        ("2021-09-30", "A"),
        ("2021-09-30", "BB"),
        ("2021-12-31", "BBB"),
    ]


def test_a_previous_rating_in_other_words_is_known_by_its_values_or_asked_about():
    named = {"columns": {"rating": "nachher"}}
    text = "\n".join(["id,date,vorher,nachher", *FROM_TO, "a,2023-12-31,BBB,BB", ""])
    assert ("c", "BB") in values(read("ratings", text, **named), "issuer_id", "rating")
    single = "\n".join(["id,date,vorher,nachher", *FROM_TO[1:], ""])
    assert "columns.previous_rating" in refusal("ratings", single, **named)


def test_changes_on_any_day_start_from_the_files_first_date_with_a_warning():
    text = "id,date,last_rating,rating\na,2015-03-04,,A\nb,2017-08-09,BB,D\n"
    reading = read("ratings", text)
    assert ("b", "2015-03-04", "BB") in values(reading, "issuer_id", "date", "rating")
    assert notes(reading)["opening_ratings"].status == "warning"


def test_a_list_of_changes_alone_is_no_panel_though_its_dates_are_regular():
    rows = "".join(f"{i},{2010 + i % 5}-12-31,A,BBB\n" for i in range(20))
    reading = read("ratings", "id,date,from,to\n" + rows)
    assert set(values(reading, "panel")) == {""}
    assert notes(reading)["first_moves"].message.startswith("4 moves")


def test_fannie_maes_tape_gives_the_reference_counts():
    reading = read(
        "ratings",
        real_file("ratings/fannie_2007q3_performance.txt.gz").read_bytes(),
        settings={"ratings": MONTHS_LATE},
        header_row=0,
        columns={"issuer_id": 1, "date": 2, "balance": 5, "rating": 11, "exit": 13},
        date_format="month-first",
    )
    assert moves(reading)[["0", "1", "2", "3+", "D", "PREPAID"]].to_numpy().tolist() == [
        [8702, 118, 0, 0, 0, 133],
        [73, 134, 58, 1, 0, 3],
        [6, 16, 48, 43, 0, 0],
        [19, 2, 7, 443, 12, 1],
    ]


@pytest.mark.parametrize("seed", range(2))
def test_a_damaged_tape_ends_in_a_reading_or_a_refusal(seed):
    random = np.random.default_rng(seed)
    lines = ["id,period,from,to,exit_code,balance", "a,1,0,1,,9.5", "a,2,1,7,02,9", "b,1,0,0,01,"]
    for _ in range(12):
        rows = [line.split(",") for line in lines[: random.integers(1, 5)]]
        for _ in range(random.integers(4)):
            damage = random.choice(["", "#REF!", "-1", "999", "x", "2020-01-31", "1e9", "D"])
            rows[random.integers(len(rows))][random.integers(6)] = damage
        text = "".join(",".join(row) + "\n" for row in rows)
        with contextlib.suppress(InputError):
            reading = read("ratings", text, settings={"ratings": MONTHS_LATE}, period_months=1)
            assert reading.rows_read < len(rows)
