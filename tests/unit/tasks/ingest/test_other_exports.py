"""Small files in the shapes of other vendors' and banks' exports."""

import pytest

from tests.ingest_support import read, refusal, values

MATRIX = "From/to,A,B,D\nA,90,9,1\nB,5,85,10\n"
FLAGGED = "obligor_id,date,rating,default_flag\n1,2015-12-31,B,0\n1,2016-12-31,CCC,1\n"


@pytest.mark.parametrize(
    ("header", "long", "short"),
    [("ratingtypecode", "FCLONG", "FCSHORT"), ("rtype", "Local Currency LT", "Local Currency ST")],
)
def test_a_short_term_b_is_no_downgrade_whatever_the_series_column_is_called(header, long, short):
    text = f"companyid,date,rating,{header}\n7,2015-03-20,A,{long}\n7,2015-05-20,B,{short}\n"
    assert values(read("ratings", text), "rating") == ["A"]


def test_bloomberg_rating_changes_take_the_current_rating():
    text = "Company Name,Date,Agency,Curr Rtg,Last Rtg\nAcme,03/20/2015,S&P,BBB+ *-,A-\n"
    assert values(read("ratings", text), "rating") == ["BBB+"]


def test_a_default_date_adds_one_default():
    text = (
        "obligor_id,rating_date,rating,default_date\n"
        "1,2014-12-31,BB,2016-05-20\n1,2015-12-31,B,2016-05-20\n2,2015-12-31,A,\n"
    )
    assert sorted(values(read("ratings", text), "issuer_id", "date", "rating")) == [
        ("1", "2014-12-31", "BB"),
        ("1", "2015-12-31", "B"),
        ("1", "2016-05-20", "D"),
        ("2", "2015-12-31", "A"),
    ]


def test_a_default_flag_is_neither_ignored_nor_guessed():
    assert "columns.default_flag" in refusal("ratings", FLAGGED)
    for stated, last in (("default_flag", "D"), ("", "CCC")):
        reading = read("ratings", FLAGGED, columns={"default_flag": stated})
        assert values(reading, "rating") == ["B", last]
    assert values(read("ratings", FLAGGED.replace("CCC", "D")), "rating") == ["B", "D"]


def test_periods_of_validity_that_follow_one_another_or_stay_open_need_no_question():
    rows = ["1,2015-03-20,2016-03-19,A", "1,2016-03-20,9999-12-31,B", "2,2015-06-01,,BB"]
    reading = read("ratings", "\n".join(["counterparty,valid_from,valid_to,rating", *rows, ""]))
    assert values(reading, "date") == ["2015-03-20", "2016-03-20", "2015-06-01"]


@pytest.mark.parametrize("loss", ["0.75", "75", "75%"])
def test_a_loss_given_default_gives_the_recovery(loss):
    text = f"date,name,5Y (bp),LGD\n2017-09-26,F,105,{loss}\n"
    assert values(read("quotes", text), "recovery") == [0.25]


@pytest.mark.parametrize("day", ["26-Sep-2017", "September 26, 2017", "2017-09-26", "26/09/2017"])
def test_a_title_dates_a_sheet_with_no_date_column(day):
    text = f"CDS closing levels as of {day}\nTicker,1Y (bp),5Y (bp)\nF,20,105\n"
    assert set(values(read("quotes", text), "date")) == {"2017-09-26"}


H15 = (
    '"Market yield on U.S. Treasury securities at {} constant maturity, quoted on investment basis"'
)


@pytest.mark.parametrize(
    "headers",
    ["DGS1,DGS10", "BC_1YEAR,BC_10YEAR", f"{H15.format('1-year')},{H15.format('10-year')}"],
)
def test_a_few_treasury_series_are_par_yields_in_percent(headers):
    reading = read("rates", f"Date,{headers}\n2020-08-04,0.14,0.45\n")
    assert values(reading, "currency", "kind", "tenor_years", "value") == [
        ("USD", "par_yield", 1, 0.0014),
        ("USD", "par_yield", 10, 0.0045),
    ]


def test_an_h15_download_is_read_below_its_rows_of_descriptions():
    text = (
        f"Series Description,{H15.format('1-month')},{H15.format('10-year')}\n"
        "Unit:,Percent:_Per_Year,Percent:_Per_Year\nMultiplier:,1,1\n"
        "Time Period,RIFLGFCM01_N.B,RIFLGFCY10_N.B\n2017-09-04,ND,ND\n2017-09-26,0.96,2.24\n"
    )
    assert values(read("rates", text), "tenor_years", "value") == [(1 / 12, 0.0096), (10, 0.0224)]


def test_yen_rates_in_percent_do_not_pass_for_decimals():
    text = "date,tenor,zero_rate\n2017-09-26,1Y,-0.02\n2017-09-26,10Y,0.08\n"
    assert "units" in refusal("rates", text)
    assert values(read("rates", text, units="percent"), "value") == [-0.0002, 0.0008]
    assert values(read("rates", text.replace("-0.02", "-0.004")), "value") == [-0.004, 0.08]


@pytest.mark.parametrize(
    ("title", "years"),
    [
        ("Average annual transition rates: 30 years of data", 1),
        ("Three-year transitions over the last 20 years", 3),
        ("Semi-annual transition matrix", 0.5),
        ("3-Year Transition Rates (December 31, 2020 through December 31, 2023)", 3),
        ("Transition Rates (December 31, 2022 through December 31, 2023)", 1),
    ],
)
def test_the_length_of_the_sample_is_not_the_horizon(title, years):
    assert set(values(read("matrices", f'"{title}"\n{MATRIX}'), "horizon_years")) == {years}


@pytest.mark.parametrize(
    "title",
    ["Transitions (December 31, 2020 through December 31, 2023)", "Annual transitions, 10 years"],
)
def test_a_title_that_allows_two_horizons_is_refused(title):
    assert "horizon_years" in refusal("matrices", f"{title}\n{MATRIX}")


@pytest.mark.parametrize(
    ("kind", "header", "good", "bad"),
    [
        ("ratings", "id,rating", "1,A", "2,junk"),
        ("quotes", "entity,tenor,spread_bp", "F,5Y,100", "G,5Y,junk"),
        ("rates", "tenor,zero_rate_percent", "1Y,2.5", "junk,2.5"),
        ("bonds", "isin,maturity,spread_bp", "X,2030-01-15,100", "Y,junk,100"),
    ],
)
def test_a_row_set_aside_has_the_date_on_which_it_became_known(kind, header, good, bad):
    rows = [f"2020-01-15,,{good}"] * 4
    rows += [f"2020-02-15,,{bad}", f"2020-02-15,2020-03-15,{bad}", f"never,,{good}"]
    quarantine = read(kind, "\n".join([f"date,known_at,{header}", *rows, ""])).quarantine
    dates = quarantine["date"].dt.strftime("%Y-%m-%d").fillna("").tolist()
    assert dates == ["2020-02-15", "2020-03-15", ""]


@pytest.mark.parametrize(("currency", "longest"), [("JPY", 10), ("EUR", 30), ("USD", 2), ("", 3)])
def test_small_positive_rates_are_refused_where_percent_is_plausible(currency, longest):
    text = f"currency,tenor,zero_rate\n{currency},1Y,0.02\n{currency},{longest}Y,0.08\n"
    assert 'units = "percent"' in refusal("rates", text)
    assert values(read("rates", text, units="percent"), "value") == [0.0002, 0.0008]
    long_dollars = f"currency,tenor,zero_rate\nUSD,1Y,0.02\nUSD,{longest + 2}Y,0.08\n"
    assert values(read("rates", long_dollars), "value") == [0.02, 0.08]
