"""Each part's opening sentences, against figures worked out by hand."""

import pandas as pd

from tasks.report.answers import data, pds, provision, trust
from tasks.report.blocks import data_table
from tasks.report.movements import spread_moves
from tasks.report.overview import overview
from tasks.report.published import Published


def published(**tables):
    return Published({name: pd.DataFrame(columns) for name, columns in tables.items()}, {})


def test_the_range_of_pds_is_that_of_the_table_even_out_of_order():
    grades = {"segment": "s", "rating": ["A", "B", "C"]}
    model = {"method": "cohort", "variant": "base", "scenario": "base", "horizon_years": 1.0}
    curves = grades | model | {"cumulative_pd": [0.02, 0.01, 0.2], "upper": float("nan")}
    run = published(pd_curves=curves, rating_scales=grades | {"rank": [1, 2, 3]})
    assert "runs from 1% for rating B to 20% for C." in pds.answer(run).text


def test_overlapping_cohorts_give_a_rate_and_not_a_count_of_defaults():
    outcomes = {
        "segment": "s",
        "horizon_years": 1.0,
        "cohort_start": pd.to_datetime(["2020-01-31", "2020-01-31", "2020-05-31"]),
        "issuers": [100.0, 50.0, 50.0],
        "default_rate": [0.01, 0.1, 0.0],
        "recommended_pd": [0.01, 0.02, 0.04],
    }
    note = {"segment": ["s"], "check": "recommended.upper_bounds", "message": "Some are bounds."}
    answer = trust.answer(published(pd_outcomes=outcomes, diagnostics=note))
    assert "forecast that 2% would default within a year, and over 2 cohorts 3% did" in answer.text
    assert "from 2020-01-31, had 6 defaults against 2.0 forecast" in answer.text
    caveat, chart = answer.blocks[0].alternatives["s"]
    assert caveat.text == "Some are bounds."
    assert "overlap" in chart.caption


def test_spreads_are_counted_by_direction_and_ranked_by_relative_move():
    changes = {
        "measure": "five_year_spread_bp",
        "segment": "",
        "method": "",
        "item": ["BIG|||", "SMALL|SNRFOR||", "STILL|||"],
        "previous": [1000.0, 20.0, 50.0],
        "current": [1010.0, 15.0, 50.0],
        "change": [10.0, -5.0, 0.0],
        "previous_as_of_date": pd.Timestamp("2024-03-13"),
    }
    short, names = spread_moves(published(changes=changes))
    assert short.startswith("Since 2024-03-13, 1 five-year spread widened and 1 tightened")
    assert "SMALL SNRFOR went from 20.0 to 15.0 bp; BIG went" in names


def test_faulty_rows_are_told_from_those_of_no_use():
    counts = {"rows_read": [10], "rows_kept": 6, "rows_set_aside": 4, "rows_faulty": 1}
    text = data.answer(published(input_files={"file": "a.csv", **counts})).text
    assert text.endswith("10 rows. Of those, 1 was faulty and set aside, with 3 more of no use.")


def test_one_message_is_one_concern_and_the_provisions_come_before_other_models():
    checks = [
        ("cds", "market=EUR", "Add a curve."),
        ("cds", "market=JPY", "Add a curve."),
        ("losses", "", "Add a stage."),
        ("ingest", "a.csv", "a.csv was not used."),
    ]
    frame = pd.DataFrame(checks, columns=["stage", "segment", "message"]).assign(status="warning")
    first_screen = overview(published(diagnostics=frame))
    assert first_screen.answer == "Yes, with care"
    assert [(each.subject, each.message) for each in first_screen.concerns] == [
        ("", "Add a stage."),
        ("market=EUR, market=JPY", "Add a curve."),
        ("", "a.csv was not used."),
    ]


def test_a_currency_that_is_all_set_aside_has_no_provision_of_zero():
    loan = {"exposure_id": ["1"], "issuer_id": "", "rating": "B", "currency": "GBP", "ead": 100.0}
    terms = loan | {"set_aside": "past its maturity", "assumed": ""}
    text = provision.answer(published(exposure_terms=terms)).text
    assert "provision is unknown for GBP 100.00, which is all set aside" in text


def test_a_column_with_nothing_in_it_is_left_out():
    rows = {"name": ["a", "b"], "note": ["", None], "value": [0.0, float("nan")]}
    table = data_table("", rows, {"name": "Name", "note": "Note", "value": ("Value", ".0f")})
    assert (table.headings, table.rows) == (["Name", "Value"], [("a", "0"), ("b", "–")])
