"""What is published as recommended, and why."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from migratrix import RatingScale, TransitionMatrix
from migratrix.estimation import simulate_history
from schemas.settings.backtest import BacktestSettings
from tasks.report.published import Published
from tasks.report.sections import backtest
from tasks.stages.backtest.choice import choose
from tests.cycles import G, matrix_rows
from tests.observed_frames import run_on, statuses
from tests.support import run_stages

ROWS = simulate_history(G, issuers=100, years=9, seed=0).to_frame().astype({"issuer_id": str})
SEGMENT = "agency=S&P"
RANKS = pd.DataFrame(
    {
        "method": ["cohort", "shrunk", "tdst"],
        "rank": [1, 2, 3],
        "years": 9,
        "tied_with_best": [True, True, False],
    }
)


def run(stage="recommend", until="2030", matrices=None, **options):
    settings = {
        "backtest": options,
        "embedding": {"methods": ["weighted"], "test_simulations": 0},
        "uncertainty": {"replicates": 20},
        "outputs": {"horizons_years": [0.5, 5]},
    }
    history = {"ratings": ROWS[ROWS["date"] < until].assign(agency="S&P")}
    return run_stages(
        stage, settings=settings, **(history if matrices is None else {"matrices": matrices})
    )


def test_the_backtests_winner_is_recommended_with_intervals():
    scales, scored, tables = run(["histories", "backtest", "recommend"])
    methods = ["cohort", "hazard", "aalen_johansen", "weighted", "tdst", "shrunk"]
    assert list(scored["backtest_scores"]["method"].unique()) == [*methods, "recommended"]
    chosen = tables["recommendations"].iloc[0]
    assert chosen["basis"] == "backtest"
    assert scored["backtest_ranks"].set_index("method")["tied_with_best"][chosen["source_method"]]
    curves = tables["pd_curves"]
    assert set(curves["method"]) == {"recommended", "shrunk", "most_prudent"}
    assert curves.eval("0 <= lower <= cumulative_pd <= upper").all()
    assert (
        len(
            backtest.section(Published(scales | scored | tables, {}))
            .blocks[0]
            .alternatives[SEGMENT]
        )
        > 4
    )


@pytest.mark.parametrize(("pd_of_b", "status"), [(0.01, "warning"), (0.03, "ok")])
def test_a_worse_grade_with_a_lower_pd_is_put_in_order_with_a_warning(pd_of_b, status):
    rows = [[0.9, 0.08, 0.02], [0.1, 0.9 - pd_of_b, pd_of_b]]
    tables = run_on("recommend", {"matrix=m": TransitionMatrix(RatingScale(("A", "B")), rows)})
    assert statuses(tables, "matrix=m").get("recommended.order") == status


def test_a_pd_of_zero_is_never_recommended_in_silence():
    found = statuses(run(until="2003", recommend="cohort"), SEGMENT)
    assert found["recommended.zero_pd"] == "warning"


@pytest.mark.parametrize(("until", "method"), [("2003", "shrunk"), ("2000-10-01", "hazard")])
def test_a_short_history_falls_back_with_a_warning(until, method):
    tables = run(until=until)
    assert tables["recommendations"].iloc[0].tolist()[1:3] == [method, "fallback"]
    assert statuses(tables, SEGMENT)["recommended.reason"] == "warning"


def test_a_supplied_matrix_has_a_recommendation_even_if_the_pin_does_not_apply():
    scales, tables = run(["supplied", "recommend"], matrices=matrix_rows(), recommend="hazard")
    assert tables["recommendations"]["source_method"].item() == "weighted"
    assert statuses(tables, "matrix=m") == {
        "recommended.reason": "info",
        "recommended.pin": "warning",
        "recommended.intervals": "info",
        "recommended.order": "ok",
    }
    assert backtest.section(Published(scales | tables, {})).blocks


@pytest.mark.parametrize(
    ("zeros", "expected"),
    [([], "shrunk"), (["cohort"], "shrunk"), (["shrunk"], "cohort")],
)
def test_a_winner_yields_to_shrunk_where_that_ties_with_it_and_has_no_zero_pd(zeros, expected):
    assert choose(set(RANKS["method"]), zeros, RANKS, BacktestSettings()).source_method == expected


def test_ratings_that_became_known_late_are_counted():
    rows = ROWS[ROWS["date"] < "2002"].assign(agency="S&P")
    rows.loc[rows.index[0], "known_at"] = pd.Timestamp("2005-01-01")
    notes = run_stages("backtest", ratings=rows)["diagnostics"].set_index("check")
    assert notes.loc["late_records", "value"] == 1


@pytest.mark.parametrize("years", [2, 5])
def test_a_table_of_several_years_gives_the_true_one_year_pds(years):
    table = {"matrix=m": TransitionMatrix(G.scale, expm(years * G.values), years)}
    settings = {"embedding": {"methods": ["weighted"], "test_simulations": 0}}
    tables = run_on("recommend", table, sizes=[5000] * 7, settings=settings)
    found = tables["pd_curves"].query("method == 'recommended' and horizon_years == 1")
    assert_allclose(found["cumulative_pd"], expm(G.values)[:-1, -1], rtol=1e-6)

    settings["backtest"] = {"recommend": "shrunk"}
    pinned = run_on("recommend", table, sizes=[5000] * 7, settings=settings)
    assert statuses(pinned, "matrix=m")["recommended.long_table"] == "warning"
