"""Cohort and hazard estimates, worked by hand and beside a plain loop."""

import math
from collections import Counter
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from migratrix import LETTER, ModelError, RatingHistory, cohort_matrix, hazard_generator
from migratrix.estimation import cohort_matrices_by_period, cumulative_default_rates, hazard_counts
from migratrix.estimation.hazard import hazard_by_period
from migratrix.ratings.calendar import day_number, to_date
from tests.unit.migratrix.estimation.cases import cells, frame, history

BOOK = (
    "stays 2000-12-31 A",
    "returns 2000-06-01 A",
    "returns 2001-03-01 BBB",
    "returns 2001-09-01 A",
    "cured 2000-06-01 B",
    "cured 2001-02-01 D",
    "cured 2001-11-01 CCC",
    "late 2000-06-01 B",
    "late 2001-02-01 NR",
    "late 2001-12-31 D",
    "gone 2000-06-01 B",
    "gone 2002-01-01 NR",
    "new 2001-01-01 BB",
    "new 2003-02-01 D",
)


def test_cohort_counts_by_hand():
    years = cohort_matrices_by_period(history(*BOOK))
    assert {day: cells(counts) for day, counts in years.items()} == {
        date(2001, 12, 31): {"A>A": 2, "B>B": 1, "B>D": 2},
        date(2002, 12, 31): {"A>A": 2, "BB>BB": 1, "B>NR": 1, "CCC>CCC": 1},
    }
    assert cohort_matrix(history(*BOOK)).values.sum() == 10


def test_a_two_year_cohort_remembers_a_cured_default():
    counts = cohort_matrix(history(*BOOK), years=2)
    assert (counts.years, cells(counts)) == (2, {"A>A": 2, "B>D": 2, "B>NR": 1})


def test_quarters_and_the_last_record_anchor():
    quarters = cohort_matrices_by_period(history(*BOOK), months=3)
    assert cells(quarters[date(2001, 3, 31)]) == {
        "A>A": 1,
        "A>BBB": 1,
        "B>B": 1,
        "B>D": 1,
        "B>NR": 1,
    }
    counted_back = cohort_matrices_by_period(history(*BOOK), anchor="last-record")
    assert list(counted_back) == [date(2002, 2, 1), date(2003, 2, 1)]


def test_counting_back_from_the_end_of_february_keeps_to_month_ends():
    made = history("x 2015-01-31 A", "x 2017-02-28 A")
    closes = list(cohort_matrices_by_period(made, anchor="last-record"))
    assert closes == [date(2016, 2, 29), date(2017, 2, 28)]


def test_hazard_by_hand_censors_at_withdrawal_and_at_the_end():
    rates = hazard_generator(history(*BOOK)).to_frame()
    assert rates.loc["B", "D"] == pytest.approx(365.25 / (245 + 245 + 579))
    assert rates.loc["A", "BBB"] == pytest.approx(365.25 / (762 + 273 + 518))
    assert rates.loc["BB", "D"] == pytest.approx(365.25 / 761)


def test_a_move_on_the_day_the_window_opens_lies_before_it():
    counts = hazard_counts(history(*BOOK).between("2001-02-01"))
    assert counts.moves[5].tolist() == [0, 0, 0, 0, 0, 0, 0, 0, 1]
    assert counts.exposure_years[5] == pytest.approx(334 / 365.25)
    assert counts.empty_grades == ("AAA", "AA")


def test_half_life_by_hand():
    made = history("x 2000-01-01 A", "x 2004-01-01 B", observed_through="2008-01-01")
    counts = hazard_counts(made, half_life_years=4)
    assert counts.moves[2, 5] == pytest.approx(0.5)
    assert counts.exposure_years[2] == pytest.approx((0.5 - 0.25) * 4 / math.log(2))


@pytest.mark.parametrize("half_life", [None, 1.5])
def test_hazard_by_year_is_the_hazard_of_each_year_alone(half_life):
    made = history(*BOOK)
    edges = np.array([day_number(date(year, 12, 31)) for year in (2000, 2001, 2002)])
    moves, exposure = hazard_by_period(made, edges, half_life)
    for year, closing in enumerate(edges[1:]):
        alone = made.between(to_date(edges[year]), to_date(closing))
        counts = hazard_counts(alone, half_life_years=half_life)
        aged = 0.5 ** ((day_number(made.end) - closing) / 365.25 / (half_life or math.inf))
        assert np.allclose(moves[year], counts.moves * aged)
        assert np.allclose(exposure[year], counts.exposure_years * aged)


def test_the_life_table_by_hand_censors_the_withdrawn():
    made = history(
        *(f"{name} 2000-12-31 B" for name in "pqrst"),
        "p 2001-05-01 D",
        "q 2001-05-01 NR",
        "q 2002-05-01 D",  # after the year of its withdrawal, so not seen
        "r 2001-05-01 CCC",
        "r 2002-05-01 D",
        observed_through="2002-12-31",
    )
    rates = cumulative_default_rates(made).set_index(["rating", "horizon_years"])
    assert rates[["at_risk", "defaults"]].to_numpy().tolist() == [[7, 1], [3, 1], [1, 1]]
    assert rates["cumulative_pd"].tolist() == pytest.approx([1 / 7, 1 - 6 / 7 * 2 / 3, 1])


def test_a_cohort_follows_a_member_that_changes_segment():
    rows = frame("x 2000-12-31 A", "x 2001-04-01 A", "x 2001-08-01 D", "y 2000-12-31 B")
    rows["sector"] = ["Energy", "Banks", None, "Banks"]
    made = RatingHistory.from_frame(rows, segment_by="sector", observed_through="2001-12-31")
    banks, energy = made.segments().values()
    assert (cells(cohort_matrix(banks)), cells(cohort_matrix(energy))) == ({"B>B": 1}, {"A>D": 1})
    assert hazard_counts(energy).moves.sum() == 0
    assert hazard_counts(energy).exposure_years[2] == pytest.approx(91 / 365.25)
    assert hazard_generator(banks).values[2, -1] == pytest.approx(365.25 / 122)
    assert hazard_counts(made).moves.sum() == 1


def test_too_short_a_history_is_refused():
    with pytest.raises(ModelError, match="No cohort is complete"):
        cohort_matrix(history("x 2001-01-01 A", "x 2002-12-30 B"))
    with pytest.raises(ModelError, match="1 to 2 periods"):
        cohort_matrix(history(*BOOK), years=3)
    with pytest.raises(ModelError, match="No issuer spent any time"):
        hazard_generator(history("x 2001-01-01 A"))


STATES = (*LETTER.states, "NR")
DAYS = [date(year, month, 31) for year in range(2000, 2004) for month in (3, 7, 12)]
ACTIONS = st.lists(
    st.tuples(st.sampled_from("wxyz"), st.sampled_from(DAYS), st.sampled_from(STATES[4:])),
    max_size=30,
)


def plain_estimates(actions):
    """Cohort counts, moves and days at risk, one issuer and one day at a time."""
    counts, moves, days = Counter(), Counter(), Counter()
    for issuer in {action[0] for action in actions}:
        path = {}
        for day in sorted({day for name, day, _ in actions if name == issuer}):
            ratings = {r for name, on, r in actions if (name, on) == (issuer, day)}
            path[day] = max(ratings - {"NR"}, key=STATES.index, default="NR")
        for year in range(2000, 2003):
            before = [r for day, r in path.items() if day.year <= year]
            during = [r for day, r in path.items() if day.year == year + 1]
            if before and before[-1] in LETTER.grades:
                counts[f"{before[-1]}>{'D' if 'D' in during else (before + during)[-1]}"] += 1
        steps = [*path.items(), (DAYS[-1], None)]
        for (day, rating), (until, after) in pairwise(steps):
            if rating in LETTER.grades:
                days[rating] += (until - day).days
                moves[rating, after] += after != rating
    return counts, moves, days


@settings(max_examples=60)
@given(ACTIONS)
def test_the_array_code_agrees_with_a_plain_loop(actions):
    actions = [("anchor", DAYS[0], "A"), ("anchor", DAYS[-1], "A"), *actions]
    made = history(*(" ".join(map(str, action)) for action in actions), panel=False)
    counts, moves, days = plain_estimates(actions)
    assert cells(cohort_matrix(made)) == counts
    hazard = hazard_counts(made)
    assert hazard.moves.tolist() == [[moves[i, j] for j in STATES] for i in LETTER.grades]
    assert np.allclose(hazard.exposure_years * 365.25, [days[grade] for grade in LETTER.grades])
