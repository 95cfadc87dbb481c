from datetime import date, timedelta

import pytest

from tests.ingest_support import notes, read, reasons, refusal, values


def dated(*dates):
    return "id;date;rating\n" + "".join(f"{i};{day};A\n" for i, day in enumerate(dates))


def priced(*spreads, delimiter="\t"):
    rows = [("date", "id", "5Y bp"), *(("2024-03-04", str(i), s) for i, s in enumerate(spreads))]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def test_every_spelling_of_a_date():
    spellings = [
        *("2017-09-26", "2017/9/26", "26-Sep-17", "26SEP2017", "Sep 26 2017", "26.09.2017"),
        *("Tuesday, September 26th, 2017", "26. Sept. 2017", "43004", "43004.75"),
        *("2017-09-26T23:59:59.5-05:00", "26/09/17 5:30 PM", "1506384000000"),
    ]
    assert values(read("ratings", dated(*spellings)), "date") == ["2017-09-26"] * len(spellings)


def test_a_cut_off_date_is_not_another_date():
    reading = read("ratings", dated("20170926", "20170", "2017-09-2", "2017-09", "9999-12-31"))
    assert values(reading, "date") == ["2017-09-26"]
    assert set(reasons(reading).values()) == {"unreadable date"}


def test_one_order_holds_for_the_whole_column():
    assert values(read("ratings", dated("01/02/2020", "13/02/2020")), "date")[0] == "2020-02-01"
    assert values(read("ratings", dated("01/02/2020", "02/13/2020")), "date")[0] == "2020-01-02"
    assert "date_format" in refusal("ratings", dated("13/02/2020", "02/13/2020"))


@pytest.mark.parametrize(
    ("date_format", "expected"),
    [("day-first", "2020-02-01"), ("%m/%d/%Y", "2020-01-02"), ("%d/%m/%Y %H:%M", "2020-02-01")],
)
def test_where_both_orders_fit_the_setting_decides(date_format, expected):
    text = dated("01/02/2020", "03/03/2020")
    assert 'date_format = "day-first"' in refusal("ratings", text)
    assert values(read("ratings", text, date_format=date_format), "date")[0] == expected


def test_a_two_digit_year_never_puts_an_observation_in_the_future():
    today = date.today()
    far, near = date(today.year + 30, 1, 15), today + timedelta(days=40)
    reading = read("ratings", dated(*(f"{day:%d-%b-%y}" for day in (today, far, near))))
    assert values(reading, "date") == [str(today), f"{far.year - 100}-01-15"]


def test_a_future_date_in_full_is_kept_with_a_warning():
    assert notes(read("ratings", dated("2150-01-01")))["future_dates"].status == "warning"


@pytest.mark.parametrize(
    "spreads",
    [("1,234", "56.5"), ("1.234", "56,5"), ("1 234", "56,50"), ("1'234.0", "5.65E1")],
)
def test_the_decimal_mark_is_decided_by_the_numbers_that_show_it(spreads):
    assert values(read("quotes", priced(*spreads)), "spread_bp") == [1234, 56.5]


def test_a_separator_that_nothing_explains_is_refused():
    assert "decimal = " in refusal("quotes", priced("1,234", "56"))
    assert "decimal = " in refusal("quotes", priced("1.234", "56", delimiter=";"))
    assert values(read("quotes", priced("1,234"), decimal="."), "spread_bp") == [1234]


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    text = dated("2020-01-02", "2020-05-03", "14/02/2020", "25/03/2020")
    assert "swapped" in refusal("ratings", text)


def test_a_last_line_cut_inside_its_last_value():
    text = priced(*[f"{spread}.25" for spread in range(100, 112)])
    assert read("quotes", text[:-1]).rows_kept == 12
    assert reasons(read("quotes", text[:-5])) == {13: "last line is cut off"}
    stump = read("ratings", "id,date,rating\n1,2020-01-15,BBB\n1,2021-01-15,BB")
    assert notes(stump)["last_line"].status == "warning"
