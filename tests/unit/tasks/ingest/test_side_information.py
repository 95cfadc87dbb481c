"""What a file says in its title, footer or side columns is used or asked about, never ignored."""

import math

import pytest

from tests.ingest_support import notes, read, reasons, refusal, values

MATRIX = "From,A,B,D\nA,90,9.5,0.5\nB,5,85.5,9.5\n"


def horizon(text, **options):
    (years,) = set(values(read("matrices", text, **options), "horizon_years"))
    return years


def history(header, *rows, **source):
    return values(read("ratings", "\n".join([header, *rows, ""]), **source), "date", "rating")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Time Horizon", "3Y"), ("Tenor", "3Y"), ("Period (years)", "3"), ("Horizon (M)", "36")],
)
def test_a_horizon_in_a_column(header, cell):
    lines = zip([header, cell, cell], MATRIX.splitlines(), strict=True)
    assert horizon("".join(f"{first},{rest}\n" for first, rest in lines)) == 3


@pytest.mark.parametrize(
    ("title", "years"),
    [
        ("Quarterly average corporate transition rates", 0.25),
        ("Half-year transition matrix", 0.5),
        ("Semi-annual migration", 0.5),
        ("Fifteen-year transition rates", 15),
        ("Horizon (years),3", 3),
        ("One-year transition matrix (10-year average)", 1),
        ("One-year average transition rates", 1),
        ("Transition matrix as of 31 Dec 23 year-end", 1),
        ("Transition matrix based on 15 years", 1),
        ("From 2021-12-31 to 2022-12-31", 1),
    ],
)
def test_a_horizon_in_the_title(title, years):
    assert horizon(f"{title}\n{MATRIX}") == years


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (f"Transition matrix (10-year average)\n{MATRIX}", "m.csv"),
        (f"From 2019-12-31 to 2022-12-31\n{MATRIX}", "m.csv"),
        (f"31 December 2019 to 31 December 2022\n{MATRIX}", "m.csv"),
        (f"{MATRIX}Note: three-year transition rates\n", "m.csv"),
        (f"Horizon: 3\n{MATRIX}", "m.csv"),
        (f"1Q transition matrix\n{MATRIX}", "m.csv"),
        (MATRIX, "matrix_quarterly.csv"),
        (MATRIX, "ttc_20y_avg.csv"),
    ],
)
def test_what_may_or_may_not_be_the_horizon_is_asked_about(text, name):
    assert "horizon_years" in refusal("matrices", text, name=name)
    assert horizon(text, name=name, horizon_years=2) == 2


def test_counts_that_are_transposed_or_hold_a_total_are_not_misread():
    assert "transpose" in refusal("matrices", ",A,B,D\nA,900,50,0\nB,90,400,0\nD,10,50,30\n")
    rows = "A,900,90,10,1000\nB,50,400,50,500\n"
    for total in ("Start", "Opening"):
        assert values(read("matrices", f"From,A,B,D,{total}\n{rows}"), "probability")[-1] == 0.1


@pytest.mark.parametrize(
    ("header", "no", "yes"),
    [("Default Status", "Performing", "In default"), ("default_ind", "0", "-1"), ("Def", "N", "J")],
)
def test_default_flags_in_other_words(header, no, yes):
    rows = (f"Issuer,Date,Rating,{header}", f"1,2020-01-15,BB,{no}", f"1,2021-01-15,B,{yes}")
    assert "columns.default_flag" in refusal("ratings", "\n".join(rows))
    assert history(*rows, columns={"default_flag": header})[-1] == ("2021-01-15", "D")


def test_a_flag_that_is_neither_yes_nor_no_is_refused():
    text = "Issuer,Date,Rating,Default\n1,2020-01-15,BB,0\n1,2021-01-15,B,2\n"
    assert 'line 3, column "Default": "2" is neither' in refusal("ratings", text)


def test_an_action_ends_a_rating_and_a_status_is_asked_about():
    rows = ("1,2020-01-15,BB,New", "1,2021-01-15,BB,Withdrawn", "2,2021-02-15,CC,Defaulted")
    expected = [("2020-01-15", "BB"), ("2021-01-15", "NR"), ("2021-02-15", "D")]
    assert history("Issuer,Date,Rating,Action", *rows) == expected
    assert "columns.action" in refusal("ratings", "\n".join(["Issuer,Date,Rating,Status", *rows]))
    assert history("Issuer,Date,Rating,Status", *rows, columns={"action": "Status"}) == expected


def test_dates_of_default_and_withdrawal_and_the_ways_of_saying_never():
    found = history(
        "Issuer,Date,Rating,First Default Date,Withdrawal Date",
        "1,2009-01-15,BB,39999,9999-12-31",
        "2,2009-01-16,B,0,2010-03-01",
    )
    assert found[2:] == [("2009-07-05", "D"), ("2010-03-01", "NR")]
    assert len(found) == 4


@pytest.mark.parametrize("order", [1, -1])
def test_a_dated_default_is_known_from_the_first_row_that_tells_of_it(order):
    rows = ["A,2020-01-15,BB,2021-03-01,2021-03-05\n", "A,2020-06-15,B,2021-03-01,2023-01-10\n"]
    found = read("ratings", "Issuer,Date,Rating,Default Date,known_at\n" + "".join(rows[::order]))
    assert values(found, "rating", "known_at")[-1] == ("D", "2021-03-05")


def test_a_series_that_is_reported_late_does_not_displace_the_known_one():
    found = history(
        "Issuer,Date,Rating Type,Rating,known_at",
        "A,2020-01-15,Foreign Currency LT,BBB,",
        "A,2019-01-15,Local Currency LT,A,2024-01-10",
    )
    assert found == [("2020-01-15", "BBB")]


@pytest.mark.parametrize(
    ("header", "kinds"),
    [
        ("Rating Type", ["LT Foreign Issuer", "ST Foreign Issuer", "Outlook", "Senior Debt"]),
        ("Horizon", ["Long-term", "Short-term"]),
        ("Tenor", ["LT", "ST"]),
        ("Term", ["L", "S"]),
        ("Scale", ["International", "National"]),
    ],
)
def test_other_kinds_of_rating_stay_out_under_any_header(header, kinds):
    rows = [f"A,2020-0{month}-15,{kind},B" for month, kind in enumerate(kinds, 1)]
    assert history(f"Issuer,Date,{header},Rating", *rows) == [("2020-01-15", "B")]


@pytest.mark.parametrize(
    ("header", "names", "agencies"),
    [
        ("Source", ["S&P", "Moodys"], ["S&P", "Moody's"]),
        ("rating_type", ["SPR", "FR"], ["S&P", "Fitch"]),
        ("Domicile", ["FR", "FR"], ["internal", "internal"]),
    ],
)
def test_agencies_are_kept_apart_under_any_header(header, names, agencies):
    text = f"Issuer,{header},Date,Rating\nA,{names[0]},2020-01-15,BB\nA,{names[1]},2020-06-15,A\n"
    assert values(read("ratings", text), "agency") == agencies


def test_single_letters_with_signs_may_be_a_banks_own_scale():
    text = "Obligor,Date,Grade\n" + "".join(f"{g},2020-01-15,{g}\n" for g in ("A", "B+", "C", "D"))
    assert "Is D default" in refusal("ratings", text)
    assert "ratings.scale" in refusal("ratings", text + "E,2020-01-15,E\n")


def test_months_and_days_without_padding():
    found = history("Issuer,Date,Rating", "1,2020-2-5,A", "1,2020-12-5,B")
    assert found == [("2020-02-05", "A"), ("2020-12-05", "B")]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Ticker,.5Y,2Y\n2024-03-14,A,22,35\n",
        "Date,Ticker,0.5,2\n2024-03-14,A,22,35\n",
        "Date,Ticker,Tenor (M),Spread\n2024-03-14,A,6,22\n2024-03-14,A,24,35\n",
        "Date,Ticker,6M,2Y\n,,%,%\n2024-03-14,A,0.22,0.35\n",
        "Date,Bank,Country,6M,2Y\n2024-03-14,A,France,22,35\n",
        "Date,Ticker,Quote Type,6M,2Y\n2024-03-14,A,Spread,22,35\n",
    ],
)
def test_one_curve_written_in_other_ways(text):
    found = values(read("quotes", text), "entity", "tenor_years", "spread_bp")
    assert found == [("A", 0.5, 22), ("A", 2, 35)]


@pytest.mark.parametrize(
    "text",
    [
        "ID,Date,Company Name,Tenor,Spread\n1,2024-03-14,A,1Y,45\n2,2024-03-14,A,5Y,120\n",
        "Date,Kunde,Tenor,Spread\n2024-03-14,A,5Y,90\n2024-03-14,B,3Y,900\n",
        "Date,Kunde,Country,5Y\n2024-03-14,A,France,90\n2024-03-14,B,Spain,900\n",
    ],
)
def test_a_doubtful_entity_is_asked_about(text):
    assert "columns.entity" in refusal("quotes", text)


def test_a_title_says_that_quotes_are_upfronts_and_in_which_currency():
    text = "EUR upfront quotes (points)\nDate,Ticker,5Y\n2024-03-14,A,35\n"
    assert "coupon_bp" in refusal("quotes", text)
    found = read("quotes", text, coupon_bp=500)
    assert values(found, "currency", "quote_type", "upfront") == [("EUR", "upfront", 0.35)]


def test_cells_that_cannot_be_used_are_listed_and_warned_of():
    found = read("quotes", "Date,Ticker,1Y,3Y,5Y\n2024-03-11,A,40,#N/A,#VALUE!\n")
    assert reasons(found) == {2: "spreadsheet error"}
    assert notes(found)["cells_left_out"].status == "warning"


@pytest.mark.parametrize(
    ("title", "name", "currency"),
    [
        ("German Bund par yields", "r.csv", "EUR"),
        ("Par yields (GBP)", "r.csv", "GBP"),
        ("Par yields", "jpy_ois.csv", "JPY"),
        ("Par yields", "r.csv", "USD"),
    ],
)
def test_the_treasurys_columns_do_not_make_another_curve_usd(title, name, currency):
    text = f"{title}\nDate,3 Mo,1 Yr,5 Yr,10 Yr\n2024-03-14,3.8,3.3,2.4,2.4\n"
    assert set(values(read("rates", text, name=name), "currency")) == {currency}


@pytest.mark.parametrize(
    "text",
    [
        "Zero-coupon bond prices\nDate,1Y,5Y\n2024-03-14,0.96,0.81\n",
        "Tenor,Discount Factor (%)\n1Y,96\n5Y,81\n",
    ],
)
def test_discount_factors_by_another_name_or_per_hundred(text):
    found = read("rates", text)
    assert set(values(found, "kind")) == {"discount_factor"}
    assert values(found, "value") == pytest.approx([0.96, 0.81])


def test_compounding_in_a_column():
    text = "Term (M),Zero Rate (%),Compounding\n1,4,Annual\n24,5,Annually\n"
    found = read("rates", text)
    assert values(found, "tenor_years") == [1 / 12, 2]
    assert values(found, "value") == pytest.approx([math.log(1.04), math.log(1.05)])
    assert "compounding" in refusal("rates", text.replace("Annually", "Simple"))


def test_a_curves_name_gives_its_currency():
    text = "Curve,Tenor,Zero Rate (%)\nEUR-ESTR,1Y,3.3\nSONIA,1Y,4.4\n"
    assert values(read("rates", text), "currency") == ["EUR", "GBP"]


def test_a_footer_gives_the_unit_and_a_header_a_compound_tenor():
    text = "Date,Ticker,1Y6M,5Y\n2024-03-14,A,14,12\n2024-03-14,B,15,13\nNote: all in percent\n"
    assert values(read("quotes", text), "tenor_years", "spread_bp")[0] == (1.5, 1400)
    assert "basis points or percent" in refusal("quotes", text.replace("15,13", "150,130"))


def test_a_distressed_name_does_not_vouch_for_a_header_in_percent():
    text = "Date,Ticker,1Y (%),5Y (%)\n2024-03-04,A,0.004,0.01\n2024-03-04,B,0.002,0.11\n"
    assert "units.spread" in refusal("quotes", text)


def test_bids_and_offers_in_rows_are_not_quotes():
    rows = "".join(f"2024-03-14,A,5Y,{quote}\n" for quote in ("Bid,118", "Mid,120", "Ask,122"))
    assert values(read("quotes", "Date,Ticker,Tenor,Side,Spread\n" + rows), "spread_bp") == [120]


def test_dates_that_may_count_from_1960_are_warned_of():
    found = read("ratings", "Issuer,Date,Rating\nA,21914,BBB\n")
    assert notes(found)["serial_dates:Date"].status == "warning"
