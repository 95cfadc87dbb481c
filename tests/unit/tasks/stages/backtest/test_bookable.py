"""The recommended PDs as published: on a bank's own scale, thin books, loans and tables."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.linalg import expm

from migratrix import RatingHistory, RatingScale, TransitionMatrix, cohort_matrix
from migratrix.estimation import cumulative_default_rates
from schemas.errors import ContractError
from schemas.settings.uncertainty import UncertaintySettings
from schemas.tables import TABLES
from schemas.tables.migration import curves_disagree
from tasks.report.published import Published
from tasks.report.sections import backtest, validation
from tests.cyclical_histories import OWN, OWN_SCALE, cyclical_rows
from tests.observed_frames import run_on, statuses
from tests.support import run_stages

SEGMENT = "agency=bank"


def run(rows, stage="recommend", scale=OWN_SCALE.grades, **sections):
    settings = {
        "embedding": {"methods": [], "test_simulations": 0},
        "term_structure": {"methods": []},
        "outputs": {"horizons_years": [1 / 12, 0.5, 3, 5, 30]},
        **sections,
        "uncertainty": {"replicates": 20, **sections.get("uncertainty", {})},
        "ratings": {"scale": list(scale), **sections.get("ratings", {})},
    }
    ratings = rows.assign(agency="bank", own_scale=True)
    if not isinstance(stage, str):
        return run_stages(stage, settings=settings, ratings=ratings)
    scales, tables = run_stages(["histories", stage], settings=settings, ratings=ratings)
    return {"rating_scales": scales["rating_scales"], **tables}


def pds(tables, method="recommended", column="cumulative_pd"):
    curves = tables["pd_curves"].query("method == @method")
    return curves.pivot_table(column, "horizon_years", "rating", sort=False)


def note(tables, check):
    return tables["diagnostics"].set_index("check").loc[check]


@cache
def frail():
    """Defaults strike half of the issuers only, so a grade's survivors grow safer."""
    rows = cyclical_rows(1, issuers=2500, years=15, frail=0.5, swing=0.3)
    return rows, RatingHistory.from_frame(rows, scale=OWN_SCALE, panel=False), run(rows)


def test_both_ends_of_the_curve_follow_the_counts_where_ratings_have_a_memory():
    _, history, tables = frail()
    found = pds(tables)["watch"]
    month = cohort_matrix(history, months=1).without_withdrawals().default_probabilities[-1]
    assert found[1 / 12] == pytest.approx(month, rel=0.05)
    rates = cumulative_default_rates(history).set_index(["rating", "horizon_years"])
    counted = rates.loc[("watch", 5.0), "cumulative_pd"]
    assert abs(found[5] - counted) < abs(pds(tables, "shrunk")["watch"][5] - counted) / 3
    moves = tables["recommended_adjustments"]
    assert_allclose(moves["source_pd"] + moves["moved"], moves["recommended_pd"])


def test_the_intervals_allow_for_the_cycle_unless_told_not_to_or_years_are_few():
    rows = cyclical_rows(0, years=6, swing=0.8)
    wide, narrow = run(rows), run(rows, uncertainty={"resample": "issuer"})
    widths = [(pds(t, column="upper") - pds(t, column="lower"))["watch"][1] for t in (wide, narrow)]
    assert widths[0] > 2 * widths[1]
    assert "intervals allow for" in note(wide, "recommended.intervals")["message"]
    assert "do not allow" in note(narrow, "recommended.intervals")["message"]
    short = run(rows[rows["date"] < "2003"])
    assert "needs 5 years" in note(short, "recommended.intervals")["message"]
    assert UncertaintySettings(resample="year").allow_for_cycle


def test_a_break_is_named_and_its_setting_gives_the_pds_that_were_shown():
    rows = cyclical_rows(0, issuers=3000, years=12, lost=range(2003, 2006))
    pinned = {"recommend": "cohort", "min_training_years": 20}
    tables = run(rows, backtest=pinned)
    setting = "ratings.exclude_periods = [[2003-01-01, 2005-12-31]]"
    assert setting in note(tables, "recommended.data_break")["message"]
    left_out = {"exclude_periods": [["2003-01-01", "2005-12-31"]]}
    without = run(rows, backtest=pinned, ratings=left_out)
    assert "data_breaks" not in without
    shown = tables["data_breaks"].query("horizon_years == 5")
    assert_allclose(shown["pd_without"], pds(without).loc[5])
    assert (shown["pd_without"] > shown["recommended_pd"]).all()
    assert "A break in the data" in str(backtest.section(Published(tables, {})))


def test_forecasts_that_a_break_made_too_low_bring_no_second_warning():
    rows = cyclical_rows(0, issuers=3000, years=10, lost=range(2001, 2005))
    tables = run(rows, backtest={"asset_correlation": 0})
    assert note(tables, "recommended.data_break")["status"] == "warning"
    too_low = note(tables, "recommended.default_counts")
    assert (too_low["status"], "were too low for" in too_low["message"]) == ("info", True)


def test_the_backtest_says_when_recommended_was_an_upper_bound():
    rows = cyclical_rows(0, issuers=300, years=8, lost=range(2000, 2006))
    assert note(run(rows, "backtest"), "recommended.upper_bounds")["value"] >= 1


def test_a_forecast_does_without_what_became_known_later():
    rows = cyclical_rows(2, issuers=300, years=9)
    late = (rows["rating"] == "D") & (rows["date"].dt.year == 2003)
    known_at = pd.Series(pd.Timestamp("2007-06-30"), rows.index).where(late)
    delayed, absent, prompt = (
        run(each, "backtest")["pd_outcomes"].set_index("cohort_start")["recommended_pd"]
        for each in (rows.assign(known_at=known_at), rows[~late], rows)
    )
    before = delayed.index < "2007-06-30"
    assert_allclose(delayed[before], absent[before])
    assert not np.allclose(delayed[before], prompt[before], rtol=0.01)


def test_a_small_book_is_scored_at_three_horizons_and_validated_on_its_forecasts():
    rows = cyclical_rows(3, issuers=300, years=12)
    stages = ["histories", "backtest", "validation"]
    scales, scored, tables = run(rows, stages, term_structure={"methods": ["bluhm_overbeck"]})
    scores, outcomes = scored["pd_scores"].set_index("method"), scored["pd_outcomes"]
    assert scores.loc["bluhm_overbeck", "horizon_years"].tolist() == [1, 3, 5]
    five = outcomes.query("horizon_years == 5")
    rate, forecast = five["default_rate"], five["recommended_pd"]
    loss = -rate * np.log(forecast) - (1 - rate) * np.log(1 - forecast)
    expected = np.average(loss, weights=five["issuers"])
    assert scores.loc["recommended", "log_loss"].iloc[-1] == pytest.approx(expected)

    tests = tables["validation_tests"]
    assert tests.query("test == 'concentration'")["cohort_end"].is_unique
    tested = tests.query("test == 'jeffreys' and from_rating != ''")
    assert_allclose(tested["tested_pd"], outcomes.query("horizon_years == 1")["recommended_pd"])
    assert tests["cohort_end"].nunique() == tested["cohort_end"].nunique() + 5
    assert "Jeffreys test" in str(validation.section(Published(scales | tables, {})))


def test_a_bound_near_certain_default_is_not_recommended():
    lines = [("x", "2001-01-31", "poor"), ("x", "2001-05-01", "D"), ("y", "2001-01-31", "good")]
    rows = pd.DataFrame(lines, columns=["issuer_id", "date", "rating"])
    tables = run(rows, scale=("good", "poor"))
    assert set(tables["pd_curves"]["method"]) == {"most_prudent"}
    assert note(tables, "recommended.reason")["message"].startswith("No PD is recommended: so few")


def test_a_book_with_no_default_gets_bounds_and_its_empty_grades_nothing():
    lines = [(str(n), "2015-12-31", ("good", "fair")[n % 2]) for n in range(200)]
    rows = pd.DataFrame(
        [*lines, ("0", "2016-12-31", "good")], columns=["issuer_id", "date", "rating"]
    )
    tables = run(rows, backtest={"asset_correlation": 0})
    assert tables["recommendations"]["source_method"].item() == "most_prudent"
    assert list(pds(tables)) == ["good", "fair"]
    assert_allclose(pds(tables).loc[1], 1 - 0.1 ** (1 / np.array([200, 100])))
    assert "prime, weak, watch" in note(tables, "recommended.no_pd")["message"]


def test_yearly_snapshots_are_never_given_to_hazard():
    rows = cyclical_rows(4, issuers=400, years=9)
    rows["date"] += pd.offsets.YearEnd(0)
    rows = rows.drop_duplicates(["issuer_id", "date"], keep="last")
    chosen = run(rows)["recommendations"].iloc[0]
    assert chosen["source_method"] not in ("hazard", "aalen_johansen")
    assert "warns against aalen_johansen, hazard" in chosen["reason"]
    assert note(run(rows, backtest={"recommend": "hazard"}), "recommended.pin").status == "warning"


def test_a_monthly_book_keeps_its_counted_roll_rates():
    random, buckets = np.random.default_rng(0), np.array(["current", "late", "later", "D"])
    state, frames = random.integers(0, 3, 400), []
    for day in pd.date_range("2023-01-31", periods=10, freq="ME"):
        frames.append(pd.DataFrame({"date": day, "rating": buckets[state]}))
        rolls = random.random(400) < np.array([0.1, 0.5, 0.7, 1])[state]
        state = np.where(rolls, (state + 1).clip(max=3), 0)
    rows = pd.concat(frames).reset_index(names="issuer_id").astype({"issuer_id": str})
    options = {"scale": buckets[:3].tolist(), "ratings": {"cohort_months": 1}}
    tables = run(rows, **options)
    assert pds(tables, "most_prudent").loc[1 / 12].gt(0).tolist() == [False, False, True]
    cells = tables["transition_matrices"].query("method == 'recommended'")
    history = RatingHistory.from_frame(rows, scale=RatingScale(options["scale"]))
    counted = cohort_matrix(history, months=1).without_withdrawals().values.ravel()
    assert_allclose(cells.loc[cells["horizon_years"] == 1 / 12, "probability"], counted, atol=1e-6)
    assert run(rows, "backtest", **options)["backtest_scores"]["cohort_end"].nunique() == 4


@pytest.mark.parametrize("method", ["hazard", "aalen_johansen"])
def test_a_pinned_method_that_is_sound_is_copied_whole(method):
    rows = cyclical_rows(5, issuers=6000, years=3)
    options = {"backtest": {"recommend": method}, "outputs": {"horizons_years": [2.5, 30]}}
    tables, source = run(rows, ["recommend", "estimate"], **options)
    for name in ("pd_curves", "transition_matrices", "generators")[: 2 + (method == "hazard")]:
        copy = tables[name].query("method == 'recommended'").assign(method=method)
        original = source[name].query("method == @method")
        assert_frame_equal(copy.reset_index(drop=True), original.reset_index(drop=True))


@pytest.mark.parametrize("sizes", [None, [50, 2000, 1000, 500, 100]])
def test_a_supplied_matrix_out_of_order_is_ordered_and_its_generator_agrees(sizes):
    rows = OWN.transition_matrix().values.copy()
    rows[0, [0, -1]] += [-0.02, 0.02]
    table = {"matrix=m": TransitionMatrix(OWN_SCALE, rows)}
    quick = {"embedding": {"methods": ["weighted"], "test_simulations": 0}}
    tables = run_on("recommend", table, sizes=sizes, settings=quick)
    assert (np.diff(pds(tables)) >= 0).all()
    assert statuses(tables, "matrix=m")["recommended.order"] == "warning"
    moves = tables["recommended_adjustments"].query("horizon_years == 1")["moved_by_order"].abs()
    if sizes:
        assert moves.iloc[0] > 10 * moves.iloc[1]
        tests = run_on("validation", table, sizes=sizes, settings=quick)["validation_tests"]
        assert tests["cohort_end"].isna().all()
    else:
        rates = tables["generators"]["rate"].to_numpy().reshape(6, 6)
        assert_allclose(expm(30 * rates)[:-1, -1], pds(tables).loc[30])


@pytest.mark.parametrize(
    ("row", "value", "fault"),
    [(0, 0.0, "not above zero"), (1, None, "does not rise"), (5, 0.999, "a better grade")],
)
def test_an_unbookable_pd_cannot_be_published(row, value, fault):
    tables = frail()[2]
    curves = tables["pd_curves"].query("method == 'recommended'").reset_index(drop=True)
    curves.loc[row, "cumulative_pd"] = curves["cumulative_pd"][0] if value is None else value
    with pytest.raises(ContractError, match=fault):
        TABLES["pd_curves"].validate(curves)
    assert curves_disagree(curves, tables["transition_matrices"].query("method == 'recommended'"))
