from functools import cache

import numpy as np
import pandas as pd
import pytest

from migratrix import LETTER, NOTCH21, RatingHistory
from migratrix.issuers.model import log_losses
from migratrix.issuers.standing import DEFAULTED, DOWN, MOVES, SAME, UP, WITHDRAWN, Standings
from migratrix.ratings.calendar import day_numbers
from tests.support import run_stages

GRADES = ["1", "2", "3", "4"]
SETTINGS = {
    "ratings": {"scale": GRADES},
    "outputs": {"horizons_years": [1, 3, 5]},
    "embedding": {"methods": ["weighted"], "test_simulations": 0},
    "uncertainty": {"replicates": 20},
    "term_structure": {"methods": []},
}
FIGURES = ["upgrade_probability", "downgrade_probability", "pd_1y", "pd_3y", "pd_5y"]


@cache
def simulated(momentum):
    """A bank's own scale, on which a downgrade speeds the next one for a year."""
    random, issuers = np.random.default_rng(0), 2000
    state, fell, rows = random.integers(0, 4, issuers), np.full(issuers, -99), []
    for month, day in enumerate(pd.date_range("2009-12-31", periods=121, freq="ME")):
        draw, live = random.random(issuers), state < 4
        down = live & (draw < 0.008 * np.where(month - fell <= 12, momentum, 1))
        up = live & (state > 0) & (draw > 0.99)
        state, fell = state + down - up, np.where(down, month, fell)
        moved = np.flatnonzero(down | up | (month == 0))
        rating = np.take([*GRADES, "D"], state[moved])
        rows.append(pd.DataFrame({"issuer_id": moved.astype(str), "date": day, "rating": rating}))
    return pd.concat(rows).assign(agency="internal", own_scale=True)


@cache
def stages(momentum):
    return run_stages(["issuers", "recommend"], ratings=simulated(momentum), settings=SETTINGS)


def published(momentum):
    return stages(momentum)[0]


def test_a_recent_downgrade_raises_the_pd_and_grades_keep_their_recommended_one():
    names = published(4)["issuer_pds"]
    latest = simulated(4).groupby("issuer_id")["rating"].last()
    assert names.set_index("issuer_id")["rating"].to_dict() == latest[latest != "D"].to_dict()
    worst = names[names["rating"] == "4"]
    lately = worst["reason"].str.contains("downgraded from 3 in 2019-1")
    assert worst["pd_1y"][lately].min() > 2 * worst["pd_1y"].min()
    curves = stages(4)[1]["pd_curves"]
    curves = curves.query("method == 'recommended'")
    wanted = curves.pivot(index="rating", columns="horizon_years", values="cumulative_pd")
    np.testing.assert_allclose(names.groupby("rating")[FIGURES[2:]].mean(), wanted, rtol=1e-9)


def test_on_a_markov_history_issuers_get_their_grades_figures_and_the_run_says_so():
    tables = published(1)
    assert (tables["issuer_pds"].groupby("rating")[FIGURES].nunique() == 1).all(axis=None)
    assert "get their grade's figures" in tables["diagnostics"]["message"].item()


def test_a_forecast_does_not_see_what_came_later():
    rows = simulated(4)
    shorter = run_stages("issuers", ratings=rows[rows["date"] <= "2016-12-31"], settings=SETTINGS)
    both = shorter["issuer_scores"].merge(
        published(4)["issuer_scores"], on=["cohort_date", "outcome"]
    )
    assert both["cohort_date"].nunique() == 2
    np.testing.assert_allclose(both["log_loss_x"], both["log_loss_y"], rtol=1e-6)


def test_outcomes_and_their_score_by_hand():
    paths = {
        "up": ["BBB+", "A-"],
        "same": ["BBB+", "BBB-"],
        "down": ["BBB+", "BB+"],
        "left": ["BBB+", "NR"],
        "left and defaulted": ["BBB+", "NR", "D"],
    }
    days = ["2020-12-31", "2021-06-30", "2021-12-31"]
    rows = [(name, *each) for name, path in paths.items() for each in zip(days, path, strict=False)]
    frame = pd.DataFrame(rows, columns=["issuer_id", "date", "rating"])
    standings = Standings(RatingHistory.from_frame(frame, scale=NOTCH21, panel=False), LETTER)
    tally = standings.tally(day_numbers(pd.Series(days[:1])))
    counts = tally.next_year[0, NOTCH21.grades.index("BBB+") * MOVES]
    assert counts[[UP, SAME, DOWN, DEFAULTED, WITHDRAWN]].tolist() == [1] * 5
    forecast = np.tile([0.1, 0.2, 0.05, 0.2, 0.3], (len(standings.grades), 1))
    outcome, first_year, *later = log_losses(forecast, tally, 0)
    assert outcome == pytest.approx((5, -np.log(0.1 * 0.65 * 0.2 * 0.95 * 0.05)))
    assert first_year == pytest.approx((5, -np.log(0.05 * 0.95**4)))
    assert [issuers for issuers, _ in later] == [0, 0]


def test_a_history_too_short_to_backtest_still_lists_every_issuer():
    rows = simulated(4)
    tables = run_stages("issuers", ratings=rows[rows["date"] <= "2011-12-31"], settings=SETTINGS)
    assert "issuer_scores" not in tables
    assert tables["issuer_pds"]["pd_1y"].nunique() == len(GRADES)
    assert "get their grade's figures" in tables["diagnostics"]["message"].item()


def test_a_loan_books_reasons_speak_of_buckets():
    rows = simulated(4).query("date <= '2010-12-31'")
    settings = SETTINGS | {"ratings": {"scale": GRADES, "cohort_months": 1}}
    reasons = run_stages("issuers", ratings=rows, settings=settings)["issuer_pds"]["reason"]
    assert "In bucket 2; downgraded from 1 in 2010-12." in set(reasons)
