import pytest

from tests.ingest_support import notes, read, reasons, refusal, values


def curve(header, *spreads):
    rows = (f"2024-03-04,X,{tenor}Y,{spread}\n" for tenor, spread in enumerate(spreads, 1))
    return f"date,ticker,tenor,{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    "header",
    ["Spread5y", "par_spread_5y", "5 Yr", "60M", "CDS5Y", "5-Year CDS Mid Spread (basis points)"],
)
def test_a_tenor_is_found_in_any_usual_header(header):
    reading = read("quotes", f"Date,Ticker,{header}\n2024-03-04,NA,85\n")
    assert values(reading, "curve_id", "tenor_years", "spread_bp") == [("NA|||", 5, 85)]


def test_markit_rating_is_the_average_rating_and_not_the_quote_quality():
    reading = read(
        "quotes",
        "Composites,,\n,,\nDate,Ticker,Tier,Ccy,DocClause,Spread1y,Spread5y,Recovery,Rating5y,"
        "CompositeCurveRating,AvRating,ImpliedRating,CompositeLevel5y,CompositeLevelRecovery\n"
        "04-Mar-24,ZED,SNRFOR,EUR,MM14,,1.25%,35%,AA,AA,BB,B,Thin,CcyGrp\n",
    )
    assert values(reading, "curve_id", "tenor_years", "spread_bp", "recovery", "rating") == [
        ("ZED|SNRFOR|EUR|MM14", 5, 125, 0.35, "BB")
    ]


def test_slopes_are_not_quotes_and_the_file_names_the_entity():
    reading = read("quotes", "Date,7Y,5Y,7Y_5Y\n2024-03-04,70,50,20\n", name="bank.csv.gz")
    assert values(reading, "entity", "tenor_years", "spread_bp") == [
        ("bank", 5, 50),
        ("bank", 7, 70),
    ]


def test_a_par_spread_goes_with_the_real_recovery():
    text = curve("Par Spread,ConvSpread,Real Recovery,Assumed Recovery", "0.0081,0.008,0.35,0.4")
    assert values(read("quotes", text), "quote_type", "spread_bp", "recovery") == [
        ("par", 81, 0.35)
    ]
    other = read("quotes", text, quote_type="conventional", coupon_bp=100)
    assert values(other, "spread_bp", "recovery", "coupon_bp") == [(80, 0.4, 100)]


@pytest.mark.parametrize(
    "text",
    [
        curve("spread", "40", "310"),
        curve("spread", "0.4%", "3.1 %"),
        curve("spread", "40bp", "310 bps"),
        curve("spread (%)", "0.4", "3.1"),
        curve("spread", "0.004", "3.1E-02"),
        curve("spread_pct", '"0,4"', '"3,1"'),
    ],
)
def test_all_units_give_the_very_same_spreads(text):
    assert values(read("quotes", text), "spread_bp") == [40, 310]


def test_doubtful_units_are_refused_until_sources_says():
    text = curve("spread", 0.4, 3.1)
    message = refusal("quotes", text)
    assert 'column "spread": values from 0.4 to 3.1 could be percent or basis points' in message
    assert 'units = "percent"' in message
    assert values(read("quotes", text, units="percent"), "spread_bp") == [40, 310]


def test_a_header_that_the_values_contradict_is_refused():
    assert "units.spread" in refusal("quotes", curve("spread_bp", 0.004, 0.031))


def test_a_hundredfold_jump_is_flagged_and_kept():
    reading = read("quotes", "date,5Y bp\n2024-03-04,80\n2024-03-05,8100\n")
    assert "line 3" in notes(reading)["hundredfold_jump"].message
    assert reading.rows_kept == 2


def test_a_bad_cell_costs_only_its_own_tenor():
    reading = read(
        "quotes",
        "date,ticker,1Y,5Y\n2024-03-04,A,oops,90\n2024-03-04,B,-5,?x\n2024-03-04,C,#N/A,.\n",
        units="bp",
    )
    assert values(reading, "entity", "tenor_years") == [("A", 5)]
    assert reading.quarantine[["line", "whole_row"]].to_numpy().tolist() == [
        [2, False],
        [3, True],
        [3, False],
        [4, True],
    ]


def test_repeats_merge_and_conflicts_are_both_set_aside():
    rows = ["A,50", "A,50.0", "B,60", "B,61"]
    reading = read("quotes", "date,ticker,5Y\n" + "".join(f"2024-03-04,{row}\n" for row in rows))
    assert (values(reading, "entity"), reading.rows_merged) == (["A"], 1)
    assert reasons(reading) == dict.fromkeys([4, 5], "conflicts with another row")


def test_upfronts_need_their_coupon():
    reading = read("quotes", curve("upfront,coupon,spread", "-1.5%,100,", "4%,500,610"))
    assert values(reading, "quote_type", "coupon_bp") == [("upfront", 100), ("par", 500)]
    assert reading.rows["upfront"][0] == -0.015
    assert "coupon_bp = " in refusal("quotes", curve("upfront", "2%"))


def test_two_spread_columns_are_a_question():
    assert "columns.spread" in refusal("quotes", curve("spread,mid", "50,51"))
    wide = "date,Spread1y,Spread5y,Mid1y,Mid5y\n2024-03-04,50,60,51,61\n"
    assert '"<choose one>"  # "Spread*" or "Mid*"' in refusal("quotes", wide)
    assert values(read("quotes", wide, columns={"spread": "Mid*"}), "spread_bp") == [51, 61]


def test_bare_tenors_that_could_be_months_are_refused():
    text = "date,tenor,spread\n2024-03-04,12,50\n2024-03-04,36,60\n"
    assert "units.tenor" in refusal("quotes", text)
    assert values(read("quotes", text, units={"tenor": "months"}), "tenor_years") == [1, 3]


def test_a_par_spread_repeated_for_each_coupon_is_one_quote():
    rows = "2024-03-04,X,5Y,0.008,0.01,-0.009\n2024-03-04,X,5Y,0.008,0.05,-0.19\n"
    reading = read("quotes", "date,ticker,tenor,parspread,runningcoupon,upfront\n" + rows)
    assert (values(reading, "spread_bp"), reading.rows_merged) == ([80], 1)


def test_a_column_may_give_each_rows_unit():
    assert values(read("quotes", curve("spread,unit", "0.4,%", "3.1,bps")), "spread_bp") == [
        40,
        3.1,
    ]


def test_a_header_is_believed_or_doubted_for_all_tenors_together():
    assert values(read("quotes", "date,6M (%),5Y (%)\n2024-03-04,0.03,0.2\n"), "spread_bp") == [
        3,
        20,
    ]
    assert "units.spread" in refusal("quotes", "date,6M (%),5Y (%)\n2024-03-04,0.003,0.02\n")


def test_a_currency_is_a_code():
    reading = read("quotes", curve("spread,ccy", "50,Euro", "60,usd.", "70,dollars"))
    assert (values(reading, "currency"), reasons(reading)) == (
        ["EUR", "USD"],
        {4: "unknown currency"},
    )


def test_values_in_another_unit_than_their_column_are_not_taken_at_face_value():
    assert "units = " in refusal("quotes", curve("spread", 0.0085, 0.012, 85))
    reading = read("quotes", curve("spread_bp,recovery", "85,40", "0.0095,40", "99,0.4"))
    assert values(reading, "tenor_years") == [1]
