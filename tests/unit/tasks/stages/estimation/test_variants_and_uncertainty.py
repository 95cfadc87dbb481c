"""Variants, intervals, replicates and the experience tables, as the stages publish them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pydantic import ValidationError

from migratrix import RatingScale, TransitionCounts, TransitionMatrix
from migratrix.estimation import cohort_intervals, simulate_history
from schemas.settings import Settings
from schemas.settings.variants import by_variant
from schemas.tables.estimation import REPLICATES
from tasks.migration_rows import ModelKey
from tasks.stages.estimation.observed import Observed
from tasks.stages.estimation.replicates import read_replicates, replicate_bounds
from tests.support import run_stages
from tests.unit.migratrix.estimation.cases import THREE_GRADES, inbox_rows, notes

SIMULATED = (
    simulate_history(THREE_GRADES, issuers=100, years=7, seed=4, withdrawal_rate=0.1)
    .to_frame()
    .assign(agency="internal", own_scale=True)
)


def run(stage, rows=SIMULATED, ratings=None, **sections):
    chosen = {
        "ratings": {"scale": ["A", "B", "C"], **(ratings or {})},
        "outputs": {"horizons_years": [0.25, 1, 2.5, 10]},
        **sections,
    }
    return run_stages(stage, ratings=rows, settings=chosen)


def test_a_variant_changes_only_the_keys_that_it_states():
    base = {"ratings": {"withdrawals": "drop", "window_years": 9}}
    variants = {"a": {"ratings": {"withdrawals": "pro-rata"}}, "b": {"tdst": {"clock": "gamma"}}}
    chosen = Settings.model_validate({**base, "variants": variants})
    options = by_variant(chosen.ratings, chosen.variants, "ratings")
    assert {name: (o.withdrawals, o.window_years) for name, o in options.items()} == {
        "base": ("drop", 9),
        "a": ("pro-rata", 9),
    }
    restored = Settings.model_validate(chosen.model_dump(mode="json"))
    assert by_variant(restored.ratings, restored.variants, "ratings") == options


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ({"base": {"ratings": {"window_years": 5}}}, "cannot name a variant"),
        ({"a.b": {"ratings": {"window_years": 5}}}, "cannot name a variant"),
        ({"a": {}}, "changes nothing"),
        ({"a": {"ratings": {"scale": "notch"}}}, "Extra inputs"),
    ],
)
def test_malformed_variants_are_refused(variants, message):
    with pytest.raises(ValidationError, match=message):
        Settings.model_validate({"variants": variants})


def test_a_variant_equals_a_run_with_its_options_as_the_base():
    options = {"withdrawals": "drop", "half_life_years": 2, "window_start": date(2001, 12, 31)}
    beside = run("estimate", variants={"other": {"ratings": options}})["transition_matrices"]
    alone = run("estimate", ratings=options)["transition_matrices"]
    columns = ["probability", "lower", "upper"]
    assert_allclose(beside.query("variant == 'other'")[columns], alone[columns])
    assert not np.allclose(beside.query("variant == 'base'")[columns], alone[columns])


def test_a_variant_is_published_only_for_the_methods_that_it_changes():
    variants = {"recent": {"ratings": {"half_life_years": 2}}}
    curves = run("estimate", variants=variants)["pd_curves"]
    assert set(curves.query("variant == 'recent'")["method"]) == {"hazard"}


def test_a_variants_messages_name_it():
    found = notes(run("estimate", variants={"recent": {"ratings": {"window_years": 2}}}))["message"]
    assert found["cohort[recent].cohorts"].startswith("Variant recent: 2 yearly")
    assert found["cohort.cohorts"].startswith("6 yearly")


def test_a_grade_last_held_many_half_lives_ago_has_a_wide_interval():
    rows = inbox_rows("x 1950-12-31 A", "x 1951-06-30 B", "x 2020-01-01 D", own_scale=True)
    curves = run("estimate", rows, {"half_life_years": 0.1})["pd_curves"]
    assert (curves.query("method == 'hazard' and rating == 'A'")["upper"] > 0.99).all()


@pytest.mark.parametrize("uncertainty", [{}, {"method": "bootstrap"}, {"resample": "year"}])
def test_every_estimate_lies_in_an_interval_that_is_not_a_point(uncertainty):
    tables = run("estimate", uncertainty={"replicates": 20, **uncertainty})
    cells = tables["transition_matrices"].query("from_rating != 'D'")
    assert set(cells["method"]) == {"cohort", "hazard", "aalen_johansen"}
    assert cells.eval("lower - 1e-12 <= probability <= upper + 1e-12 and lower < upper").all()
    assert len(tables["replicates"]) == 20 * 3 * 4


def test_a_rolling_window_equals_a_run_on_that_window_alone():
    rolling = run("experience", ratings={"rolling_years": 3})["rolling_matrices"]
    assert rolling["window_end"].dt.year.unique().tolist() == [2002, 2003, 2004, 2005]
    known = SIMULATED[SIMULATED["date"] <= "2004-12-31"]
    closing = known.iloc[:1].assign(issuer_id=-1, date=pd.Timestamp("2004-12-31"))
    alone = run("estimate", pd.concat([known, closing]), {"window_years": 3})["transition_matrices"]
    alone = alone.query("horizon_years == 1 and from_rating != 'D' and method != 'aalen_johansen'")
    columns = ["probability", "lower", "upper"]
    assert_allclose(rolling[rolling["window_end"] == "2004-12-31"][columns], alone[columns])


def test_long_cohorts_are_published_as_far_as_the_history_reaches():
    tables = run("experience")
    assert set(tables["multi_year_matrices"]["horizon_years"]) == {2, 3, 5}
    assert notes(tables).loc["cohort.10_years", "status"] == "skipped"
    rates = tables["observed_default_rates"]
    assert rates["horizon_years"].max() == 6  # the last record comes before 2006 is out
    pds = run("estimate")["pd_curves"].query("method == 'cohort' and horizon_years == 1")
    assert_allclose(rates.query("horizon_years == 1")["cumulative_pd"], pds["cumulative_pd"])


def test_the_experience_tables_say_that_they_are_not_resampled():
    found = notes(run("experience", uncertainty={"resample": "year"}))
    assert "not resampled" in found.loc["intervals", "message"]


def test_a_yearly_panel_warns_against_the_methods_that_need_dates():
    rows = SIMULATED.assign(date=SIMULATED["date"] + pd.offsets.YearEnd(0))
    assert notes(run("estimate", rows)).loc["aalen_johansen.coarse_dates", "status"] == "warning"
    assert "aalen_johansen.coarse_dates" not in notes(run("estimate")).index


def test_latest_ratings_name_each_issuer():
    rows = inbox_rows("x 2000-12-31 A", "x 2001-05-01 D", "y 2000-01-01 BB+")
    latest = run_stages("histories", ratings=rows)["latest_ratings"]
    assert dict(latest[["issuer_id", "rating"]].to_numpy()) == {"x": "D", "y": "BB"}
    assert latest["since"].dt.date.tolist() == [date(2001, 5, 1), date(2000, 1, 1)]


def test_a_fitted_models_bounds_cover_what_was_never_seen():
    matrix = TransitionMatrix(RatingScale(("A", "B")), [[0.9, 0.1, 0], [0, 1, 0]])
    observed = Observed(ModelKey("s", "cohort"), matrix, np.array([100.0, 0.0]))
    replicates = np.broadcast_to(matrix.values, (50, 1, 3, 3))
    lower, upper = replicate_bounds([matrix], replicates, observed, 0.95)
    assert upper[0, 0, 2] == pytest.approx(1 - 0.025**0.01)
    assert (lower[0, 1].tolist(), upper[0, 1].tolist()) == ([0, 0, 0], [1, 1, 1])


def test_a_fitted_models_limit_for_an_unseen_default_grows_as_the_cohorts_does():
    counts = TransitionCounts(RatingScale(("A", "B")), [[900, 100, 0, 0], [40, 360, 0, 0]])
    matrix, horizons = counts.without_withdrawals(), [0.5, 1.0, 10.0]
    matrices = [matrix.over(years) for years in horizons]
    replicates = np.broadcast_to([each.values for each in matrices], (50, 3, 3, 3))
    observed = Observed(ModelKey("s", "cohort"), matrix, counts.cohort_sizes)
    _, upper = replicate_bounds(matrices, replicates, observed, 0.95)
    assert_allclose(upper[0, :2, -1], 1 - 0.025 ** (0.5 / counts.cohort_sizes))
    assert_allclose(upper[1:, :, -1], cohort_intervals(counts, [1, 10]).upper[:, :, -1], rtol=0.01)


@pytest.mark.parametrize("size", [400, np.nan])
def test_a_supplied_table_has_intervals_and_replicates_only_with_counts(size):
    cells = pd.DataFrame({"to_rating": ["A", "D"], "probability": [0.9, 0.1]})
    cells = cells.assign(segment="m", from_rating="A", horizon_years=1.0)
    tables = run_stages("supplied", matrices=cells.assign(count=cells["probability"] * size))
    frames = {"supplied.replicates": tables.get("replicates", REPLICATES.empty())}
    frames["estimate.replicates"] = REPLICATES.empty()
    matrix = TransitionMatrix(RatingScale(("A",)), [[0.9, 0.1]])
    replicates = read_replicates(frames, Observed(ModelKey("m", "supplied"), matrix, [size]))
    if np.isnan(size):
        assert replicates is None
        assert tables["pd_curves"]["upper"].isna().all()
        assert "no intervals" in notes(tables).loc["intervals", "message"]
    else:
        assert replicates[:, 0, 1].std() == pytest.approx(np.sqrt(0.09 / size), rel=0.15)
        assert tables["pd_curves"]["upper"].notna().all()


ACTIONS = st.lists(
    st.tuples(
        st.sampled_from("wxyz"),
        st.dates(date(2000, 1, 1), date(2004, 12, 31)),
        st.sampled_from(["A", "B", "C", "D", "NR"]),
    ),
    min_size=1,
    max_size=14,
)


@settings(max_examples=12)
@given(ACTIONS, st.sampled_from(["issuer", "year"]), st.sampled_from(["year-end", "last-record"]))
def test_any_small_history_gives_valid_tables_or_a_reason(actions, resample, anchor):
    rows = inbox_rows(*(" ".join(map(str, action)) for action in actions), own_scale=True)
    ratings = {"cohort_anchor": anchor, "rolling_years": 2}
    uncertainty = {"method": "bootstrap", "replicates": 20, "resample": resample}
    run("experience", rows, ratings)
    tables = run("estimate", rows, ratings, uncertainty=uncertainty) or run("histories", rows)
    if "pd_curves" in tables:
        assert tables["pd_curves"].eval("lower - 1e-9 <= cumulative_pd <= upper + 1e-9").all()
    else:
        assert "failed" in set(tables["diagnostics"]["status"])
