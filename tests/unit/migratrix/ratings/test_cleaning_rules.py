"""Each rule on a case small enough to work by hand."""

from datetime import date

import pandas as pd
import pytest

from migratrix import NOTCH21, ModelError, RatingHistory, RatingScale
from migratrix.ratings import CleaningRules
from tests.unit.migratrix.estimation.cases import frame, history


def spells(made):
    return [f"{i} {day:%Y-%m-%d} {rating}" for i, day, rating in made.to_frame().to_numpy()]


@pytest.mark.parametrize(
    ("ratings", "rule", "winner", "losers"),
    [
        ("BB D NR", "worst", "D", 2),
        ("BB D NR", "best", "D", 2),
        ("BB B NR", "worst", "B", 2),
        ("BB B NR", "best", "BB", 2),
        ("BB+ BB- BB", "worst", "BB", 0),
        ("NR NR", "worst", "NR", 0),
    ],
)
def test_same_day_actions_in_either_order(ratings, rule, winner, losers):
    rows = [f"x 2001-05-05 {rating}" for rating in ratings.split()]
    for order in (rows, rows[::-1]):
        made = history("x 2000-01-01 A", *order, rules=CleaningRules(same_day=rule))
        assert spells(made) == ["x 2000-01-01 A", f"x 2001-05-05 {winner}"]
        assert made.cleaning.same_day == losers


def test_agency_symbols_and_the_lowest_grade():
    rows = ("x 2000-01-01 Baa1", "x 2001-01-01 CC", "x 2002-01-01 SD", "y 2000-01-01 C")
    made = history(*rows, "y 2001-01-01 WR")
    assert list(made.to_frame()["rating"]) == ["BBB", "CCC", "D", "CCC", "NR"]
    assert made.cleaning.below_lowest_grade == 2
    assert history(*rows, scale=NOTCH21).cleaning.below_lowest_grade == 0
    assert spells(history(*rows, symbols={"C": "D"}))[-1] == "y 2000-01-01 D"


def test_d_can_be_a_live_grade_of_a_banks_own_scale():
    scale = RatingScale.own("ABCD")
    made = history("x 2000-01-01 D", "x 2001-01-01 X", scale=scale, symbols={"X": "D"})
    assert spells(made) == ["x 2000-01-01 grade D", "x 2001-01-01 D"]


def test_numbered_grades_survive_a_blank():
    rows = pd.DataFrame({"issuer_id": 7, "date": ["2000-01-01", "2001-01-01"], "rating": [2, None]})
    made = RatingHistory.from_frame(rows, scale=RatingScale(("1", "2")))
    assert list(made.to_frame()["rating"]) == ["2", "NR"]


PANEL = (
    *(f"x 2000-0{month}-28 A" for month in (1, 2, 3, 4, 5)),
    *(f"y 2000-0{month}-28 B" for month in (1, 2, 4)),
    *(f"z 2000-0{month}-28 BB" for month in (1, 2, 3, 4, 5)),
)


@pytest.mark.parametrize("panel", [True, None])
def test_a_missing_period_is_a_withdrawal_on_that_periods_date(panel):
    made = history(*PANEL, panel=panel)
    assert spells(made.of_issuers(["y"])) == [
        "y 2000-01-28 B",
        "y 2000-03-28 NR",
        "y 2000-04-28 B",
        "y 2000-05-28 NR",
    ]
    assert (made.cleaning.panel_gaps, made.cleaning.rated_after_withdrawal) == (2, 1)


def test_gaps_can_leave_the_rating_unchanged_and_actions_have_none():
    kept = history(*PANEL, panel=True, rules=CleaningRules(panel_gaps="unchanged"))
    assert len(spells(kept)) == 3
    assert kept.cleaning.panel_gaps == 2
    assert spells(history(*PANEL, panel=False)) == spells(kept)


def test_an_action_on_the_day_of_a_gap_stands():
    rows = frame(*PANEL, "y 2000-03-28 CCC").assign(calendar=["monthly"] * len(PANEL) + [""])
    assert "y 2000-03-28 CCC" in spells(RatingHistory.from_frame(rows, panel="calendar"))


STORY = "NR A NR B NR D NR D BB D"
LIFE = [f"x 200{year}-06-30 {rating}" for year, rating in enumerate(STORY.split())]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, "A NR B NR D BB D"),
        ({"rated_after_default": "ignore"}, "A NR B NR D"),
        ({"rated_after_withdrawal": "ignore"}, "A NR D"),
        ({"default_after_withdrawal": "ignore"}, "A NR B NR BB D"),
    ],
)
def test_what_follows_a_default_or_a_withdrawal(rules, expected):
    made = history(*LIFE, "y 2000-01-01 AA", rules=CleaningRules(**rules))
    assert list(made.to_frame()["rating"]) == [*expected.split(), "AA"]
    counts = made.cleaning
    assert counts.rated_after_default == counts.rated_after_withdrawal == 1
    assert counts.default_after_withdrawal == 1


def test_cutting_at_a_date_equals_never_having_seen_the_later_rows():
    cut = history(*PANEL, panel=True).between(end="2000-04-01")
    known = history(*PANEL, panel=True, observed_through="2000-04-01")
    assert spells(cut) == spells(known)
    assert cut.end == known.end == date(2000, 4, 1)


def test_timestamps_keep_their_local_day():
    rows = frame("x 2000-12-31 A").assign(date=pd.Timestamp("2000-12-31 23:30", tz="US/Eastern"))
    assert RatingHistory.from_frame(rows).end == date(2000, 12, 31)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(Agency=["S&P", "Fitch"]), "mixes agencies"),
        (lambda rows: rows.assign(rating="Q"), "'Q' is not on the scale"),
        (lambda rows: rows.assign(rating="NR"), "no live rating"),
        (lambda rows: rows.assign(date="03/04/2001"), "not an ISO date"),
        (lambda rows: rows.assign(date=pd.NaT), "without a date"),
        (lambda rows: rows.assign(issuer_id=None), "without an id"),
        (lambda rows: rows.drop(columns="date"), "lacks the column date"),
        (lambda rows: rows[:0], "no rows"),
    ],
)
def test_malformed_frames_are_refused(change, message):
    with pytest.raises(ModelError, match=message):
        RatingHistory.from_frame(change(frame("x 2000-01-01 A", "x 2001-01-01 B")))


def test_a_misspelt_rule_is_refused():
    with pytest.raises(ModelError, match="same_day is one of worst, best"):
        CleaningRules(same_day="last")
