"""Histories without some of their time or records, counted by hand."""

import pandas as pd
import pytest

from migratrix import RatingHistory, cohort_matrix
from migratrix.estimation import cumulative_default_rates, hazard_counts


def history(*rows, extra=(), **options):
    frame = pd.DataFrame(rows, columns=["issuer_id", "date", "rating", *extra])
    return RatingHistory.from_frame(frame, **{"panel": False} | options)


@pytest.fixture
def without_a_summer():
    return history(
        ("a", "2000-12-31", "A"),
        ("a", "2002-07-01", "BB"),
        ("a", "2004-03-01", "D"),
        ("b", "2000-12-31", "A"),
        ("b", "2002-12-01", "D"),
        observed_through="2004-12-31",
    ).without("2002-06-01", "2002-08-31")


def test_an_excluded_period_holds_no_time_at_risk_and_no_move(without_a_summer):
    counts = hazard_counts(without_a_summer)
    days = [365 + 151 + 365 + 151 + 92, 122 + 365 + 61]
    assert counts.exposure_years[[2, 4]] * 365.25 == pytest.approx(days)
    assert (counts.moves.sum(), counts.moves[2, 7], counts.moves[4, 7]) == (2, 1, 1)


def test_no_cohort_overlaps_an_excluded_period(without_a_summer):
    def cells(years):
        counts = cohort_matrix(without_a_summer, years=years).to_frame().stack()
        return counts[counts > 0].to_dict()

    assert cells(1) == {("A", "A"): 2, ("BB", "BB"): 1, ("BB", "D"): 1}
    assert cells(2) == {("BB", "D"): 1}
    rates = cumulative_default_rates(without_a_summer)
    assert rates.loc[rates["rating"] == "A", ["at_risk", "defaults"]].values.tolist() == [[2, 0]]


def test_a_day_sees_only_the_records_known_by_then():
    full = history(
        ("a", "2001-01-01", "A", None),
        ("a", "2002-01-01", "D", "2003-06-01"),
        ("b", "2001-01-01", "BB", "2005-01-01"),
        ("b", "2001-01-01", "BB", None),
        ("b", "2004-01-01", "B", None),
        extra=["known_at"],
    )
    assert full.known_on("2003-05-31").to_frame()["rating"].tolist() == ["A", "BB"]
    assert full.known_on("2003-06-01").to_frame()["rating"].tolist() == ["A", "D", "BB"]


def test_a_row_that_only_closes_a_period_opens_no_cohort():
    pairs = history(
        ("a", "2020-12-31", "BB", False),
        ("a", "2021-12-31", "BB", True),
        ("b", "2021-12-31", "BB", False),
        ("b", "2022-12-31", "D", False),
        extra=["closes_only"],
        panel=True,
    )
    assert cohort_matrix(pairs).to_frame().loc["BB", ["BB", "D", "NR"]].tolist() == [1, 1, 0]
