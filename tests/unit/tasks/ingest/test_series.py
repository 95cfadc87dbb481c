"""Default rates, cycle series and macro series."""

import pytest

from tests.ingest_support import notes, read, reasons, refusal, values


@pytest.mark.parametrize(
    "text",
    [
        "Cumulative rates (%)\n\nRating,1,2\nA,0,1\nCCC/C,25,35\nAll rated,1.5,3\n",
        ",1,2\nCaa-C,25,35\nA,0,1\n",
        "Rating,Year 1,Year 2\nA,0%,1%\nCCC,25%,35%\n",
        "Months,A,CCC,Speculative grade\n12,0,0.25,0.04\n24,0.01,0.35,0.07\n",
        "rating,horizon,cumulative_pd\nA,1Y,0\nA,2Y,.01\nCCC,1Y,.25\nCCC,2Y,.35\n",
    ],
)
def test_every_form_of_default_rates_gives_the_same_rows(text):
    assert values(read("default_rates", text), "rating", "horizon_years", "cumulative_pd") == [
        ("A", 1, 0),
        ("A", 2, 0.01),
        ("CCC", 1, 0.25),
        ("CCC", 2, 0.35),
    ]


def test_investment_grade_rates_alone_do_not_show_their_unit():
    text = "rating,1,2\nAA,0.02,0.05\nBBB,0.15,0.4\n"
    assert "units = " in refusal("default_rates", text)
    reading = read("default_rates", text, units="percent", segment="agency=S&P")
    assert values(reading, "segment", "cumulative_pd")[0] == ("agency=S&P", 0.0002)


def test_rates_that_may_not_be_cumulative_are_refused_or_flagged():
    text = "rating,1,2\nB,4,3\n"
    assert notes(read("default_rates", text))["falling_rates"].status == "warning"
    assert "not cumulative" in refusal("default_rates", "Marginal default rates\n" + text)


@pytest.mark.parametrize(
    "text",
    [
        "year,default_rate,downgrade_upgrade_ratio,A,B\n2001,0.04,2,0.75,0.25\n2002,0.02,0.5,.5,.5\n",
        "Year,Issuers,Defaults,Upgrades,Downgrades,n_A,n_B\n"
        "2002,50,1,8,4,25,25\n2001,100,4,5,10,75,25\n",
        "date,Defaults (%),Upgrade/downgrade ratio,A,B\n"
        "2001-01-01,4,.5,75,25\n2002-01-01,2,2,50,50\n",
        "period_end,default_rate,ratio,rating,weight\n2001-12-31,4%,2,A,3\n2001-12-31,4%,2,B,1\n"
        "2002-12-31,2%,0.5,A,1\n2002-12-31,2%,0.5,B,1\n2002-12-31,2%,0.5,B,1\nAverage,3%,1.2,,\n",
    ],
)
def test_every_form_of_a_cycle_gives_the_same_rows(text):
    columns = "period_end period_months default_rate downgrade_upgrade_ratio rating weight"
    assert values(read("cycle", text), *columns.split()) == [
        ("2001-12-31", 12, 0.04, 2, "A", 0.75),
        ("2001-12-31", 12, 0.04, 2, "B", 0.25),
        ("2002-12-31", 12, 0.02, 0.5, "A", 0.5),
        ("2002-12-31", 12, 0.02, 0.5, "B", 0.5),
    ]


def test_a_quarter_with_no_upgrade_and_no_mix_is_kept():
    reading = read("cycle", "year,quarter,default rate,upgrades,downgrades\n2009,1,1.2%,0,30\n")
    assert values(reading, "period_end", "period_months", "rating") == [("2009-03-31", 3, "")]
    assert reading.rows[["downgrade_upgrade_ratio", "weight"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("header", "none", "only_upgrades"), [("ratio", "Inf", "0"), ("up/down ratio", "0", "∞")]
)
def test_a_blank_ratio_does_not_mean_that_nobody_was_upgraded(header, none, only_upgrades):
    rows = f"2001,4%,\n2002,4%,n/a\n2003,4%,{none}\n2004,4%,{only_upgrades}\n2005,4%,1\n"
    reading = read("cycle", f"year,default_rate,{header}\n{rows}")
    assert reasons(reading) == dict.fromkeys([2, 3], "no downgrade:upgrade ratio")
    assert reading.rows["downgrade_upgrade_ratio"].fillna(-1).tolist() == [-1, 0, 1]


def test_counts_stand_in_for_a_blank_ratio():
    rows = "2001,4%,,0,9\n2002,4%,,3,9\n2003,4%,2,,\n2004,4%,,,9\n2005,4%,,0,0\n"
    reading = read("cycle", f"year,default_rate,ratio,upgrades,downgrades\n{rows}")
    assert reading.rows["downgrade_upgrade_ratio"].fillna(-1).tolist() == [-1, 3, 2]
    assert list(reasons(reading)) == [5, 6]


def test_a_period_with_part_of_its_mix_lost_is_set_aside_whole():
    reading = read(
        "cycle",
        "year,default_rate,ratio,rating,weight\n2001,4%,2,A,3\n2001,4%,2,B,oops\n2002,2%,1,A,1\n",
    )
    assert reasons(reading) == {2: "another row of its period is set aside", 3: "unreadable number"}


def test_one_date_does_not_show_a_periods_length():
    assert "period_months" in refusal("cycle", "date,default_rate,ratio\n2001-12-31,4%,2\n")


@pytest.mark.parametrize(
    "text",
    [
        "Scenario Name,Date,GDP\nActual,2023 Q4,1.5\nadverse,Q1 2024,-2\n",
        "date,scenario,GDP,source\n2023-10-01,,1.5%,us\n2024-01-01,adverse,−2%,us\n",
        "period,series,value,scenario\n2023-12,GDP,1.5,\nMar 2024,GDP,(2),adverse\n",
    ],
)
def test_every_form_of_macro_series_gives_the_same_rows(text):
    assert values(read("macro", text), "scenario", "series", "date", "value") == [
        ("", "GDP", "2023-12-31", 1.5),
        ("adverse", "GDP", "2024-03-31", -2),
    ]


def test_a_scenario_with_two_digit_years_runs_into_the_future():
    reading = read("macro", "date,scenario,gdp\n31-Dec-70,,1\n31-Dec-70,long,2\n")
    assert values(reading, "date") == ["1970-12-31", "2070-12-31"]


def test_ratings_by_year_stand_at_its_end():
    assert values(read("ratings", "id,year,rating\n1,2019,A\n"), "date") == ["2019-12-31"]


def test_a_cycle_keeps_its_issuer_counts():
    text = 'year,issuers,default_rate,ratio\n2001,"4,500",4%,2\n'
    assert values(read("cycle", text), "issuers") == [4500]


@pytest.mark.parametrize(
    "text", ["year,obligors,defaults\n2001,200,5\n2002,100,1\n", "year,ODR\n2001,2.5%\n2002,1%\n"]
)
def test_default_rates_alone_are_a_cycle(text):
    assert values(read("cycle", text), "default_rate", "defaults_only") == [
        (0.025, True),
        (0.01, True),
    ]


def test_rows_by_rating_are_pooled_without_their_totals_or_empty_grades():
    rows = "2001,A,300,0,2,10\n2001,B,100,8,8,20\n2001,CCC,0,0,0,0\n2001,Total,400,8,10,30\n"
    reading = read("cycle", f"year,grade,issuers,defaults,upgrades,downgrades\n{rows}")
    columns = "rating weight rating_default_rate default_rate issuers downgrade_upgrade_ratio"
    assert values(reading, *columns.split()) == [
        ("A", 0.75, 0, 0.02, 400, 3),
        ("B", 0.25, 0.08, 0.02, 400, 3),
    ]


def test_two_books_in_one_cycle_file_are_asked_about():
    text = (
        "Buch,year,n,defaults\nAuto,2001,100,5\nHaus,2001,900,9\nAuto,2002,100,7\nHaus,2002,900,3\n"
    )
    assert 'where."Buch" = "<choose one>"  # "Auto"' in refusal("cycle", text)
    assert values(read("cycle", text, where={"Buch": "Auto"}), "default_rate") == [0.05, 0.07]


def test_a_rate_that_contradicts_its_counts_is_asked_about():
    text = "quarter,issuers,defaults,default rate\n2001Q1,1000,10,4%\n2001Q2,1000,20,8%\n"
    assert 'columns.defaults = "<choose one>"' in refusal("cycle", text)
    counted = read("cycle", text, columns={"defaults": "defaults"})
    assert values(counted, "default_rate") == [0.01, 0.02]


@pytest.mark.parametrize("months", [(9, 12), (7, 10)])
def test_a_quarter_among_months_ends_with_the_quarter_that_holds_it(months):
    rows = "".join(f"2019-{m:02}-01,{m},{'7' * (m in months)}\n" for m in range(7, 13))
    rows = read("macro", f"date,prices,output\n{rows}").rows.query("series == 'output'")
    assert rows["date"].astype(str).tolist() == ["2019-09-30", "2019-12-31"]


def test_scenarios_under_an_unknown_header_are_asked_about():
    text = "Jahr,Art,BIP\n2022,Ist,1.8\n2023,Ist,0.1\n2024,Prognose,-2\n"
    assert 'columns.scenario = "<choose one>"  # "Art"' in refusal(
        "macro", text, columns={"date": "Jahr"}
    )
    reading = read("macro", text, columns={"date": "Jahr", "scenario": "Art"})
    assert values(reading, "scenario") == ["", "", "Prognose"]


def test_a_file_that_is_named_as_a_scenario_is_one():
    text = "year,gdp\n2030,-3\n2031,1\n"
    assert values(read("macro", text, name="adverse.csv"), "scenario") == ["adverse"] * 2
    observed = read("macro", text, name="adverse.csv", columns={"scenario": ""})
    assert values(observed, "scenario") == [""] * 2


def test_rates_that_mostly_fall_are_not_taken_for_cumulative():
    assert "not cumulative" in refusal("default_rates", "rating,1,2,3\nBB,99,97,95\nB,96,91,87\n")


def test_a_cycle_without_a_sound_row_is_refused():
    assert refusal("cycle", "year,default rate,upgrades,downgrades,A,B\n2001,x,1,1,1,1\n")
