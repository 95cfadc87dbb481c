"""point_in_time beside recommended, from a history or from default rates, and its backtest."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tasks.report.published import Published
from tasks.report.sections import cycle, lifetime
from tests.cycles import autoregressive, cyclical_history, matrix_rows, year_ends
from tests.observed_frames import statuses
from tests.support import run_stages

SETTINGS = {
    "outputs": {"horizons_years": [0.25, 1, 5]},
    "uncertainty": {"replicates": 20},
    "embedding": {"methods": ["weighted"]},
    "scenarios": {"paths": 64, "named": {"neutral": {"downgrade_factors": [1] * 5}}},
}
RATES = pd.DataFrame(
    {
        "period_end": pd.to_datetime(year_ends(20)),
        "default_rate": 0.02 * np.exp(np.append(autoregressive(19)[:, 0], 1.0)),
    }
).assign(period_months=12, issuers=5000, defaults_only=True)


def run(stage, **inputs):
    return run_stages(stage, as_of=date(2020, 12, 31), settings=SETTINGS, **inputs)


@cache
def ratings():
    return cyclical_history(issuers=600, years=9, deviation=0.8)[0].assign(agency="S&P")


def curves(tables, **equal):
    rows = Published(tables, {}).frame("pd_curves", **equal)
    return rows.set_index(["rating", "horizon_years"])["cumulative_pd"]


def test_a_neutral_cycle_is_recommended_and_has_its_grades():
    rows = ratings()
    rows = rows[~rows["issuer_id"].isin(rows.loc[rows["rating"] == "AAA", "issuer_id"])]
    long_run, found = run(["recommend", "lifetime"], ratings=rows)
    recommended = curves(long_run, method="recommended")
    assert "AAA" not in recommended
    pd.testing.assert_series_equal(curves(found, scenario="neutral"), recommended, rtol=1e-9)
    assert not np.allclose(curves(found, scenario="base"), recommended, rtol=0.05)


def test_the_backtest_does_not_see_ratings_before_they_were_known():
    rows = ratings()
    late = rows["date"].between("2018-10-01", "2018-12-31")
    delayed = rows.assign(known_at=pd.Series(pd.Timestamp("2019-03-01"), rows.index).where(late))
    tables = [run("cycle_backtest", ratings=each) for each in (delayed, rows[~late], rows)]
    unknown, absent, known = (
        each["cycle_backtest"].set_index("cohort_start").loc["2018-12-31"] for each in tables
    )

    def change(row):
        return row["forecast_downgrades"] / row["long_run_downgrades"]

    assert abs(change(unknown) - change(absent)) < 0.1 * abs(change(unknown) - change(known))
    assert unknown["defaults"] == known["defaults"]
    assert set(tables[0]["pd_scores"]["method"]) == {"point_in_time"}


def test_default_rates_alone_give_one_factor_even_without_a_matrix():
    tables = run("cycle", cycle=RATES)
    rows = tables["counted_factors"]
    assert_allclose(rows["default_factor"], RATES["default_rate"] / RATES["default_rate"].mean())
    assert rows[["upgrade_factor", "downgrade_factor"]].isna().all(axis=None)
    assert rows.eval("default_lower < default_factor < default_upper").all()
    assert cycle.section(Published(tables, {})).blocks


def test_a_bad_last_year_of_default_rates_raises_a_matrixs_pds():
    tables = run("lifetime", cycle=RATES, matrices=matrix_rows())
    assert (curves(tables, scenario="base") > curves(tables, scenario="neutral")).all()
    moves = tables["factor_forecasts"].query("scenario == 'base' & factor != 'default'")
    assert_allclose(moves["mean"], 1)
    assert lifetime.section(Published(tables, {})).blocks


def test_too_few_periods_leave_recommended_and_say_so():
    tables = run("lifetime", cycle=RATES[-4:], matrices=matrix_rows())
    assert "pd_curves" not in tables
    assert statuses(tables, "matrix=m") == {"point_in_time.forecast": "skipped"}
