"""point_in_time on the panel, against its targets."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.ingest_support import read
from tests.real_data.test_histories import panel
from tests.support import real_file, run_stages

pytestmark = pytest.mark.xdist_group("histories")

SETTINGS = {
    "ratings": {"window_start": "1985-12-31"},
    "uncertainty": {"replicates": 20},
    "outputs": {"horizons_years": [1, 3, 5]},
}


def moved_fed_files():
    """The history up to 2016, and the 2024 paths seven years earlier, with their levels rebased."""
    past, *paths = (
        read("macro", real_file(f"macro/fed_2024_{name}.csv").read_bytes()).rows
        for name in ("historic", "baseline", "severely_adverse")
    )
    wide = past.pivot(index="date", columns="series", values="value")
    rebased = (wide.loc["2016-12-31"] / wide.iloc[-1]).filter(regex="(Stock Market|Price) Index")
    paths = pd.concat(paths)
    paths["date"] -= pd.DateOffset(years=7)
    paths["value"] *= paths["series"].map(rebased).fillna(1)
    return pd.concat([past[past["date"] <= "2016-12-31"], paths])


@cache
def tables():
    ratings = panel().to_frame().assign(agency="S&P")
    inputs = {"ratings": ratings, "macro": moved_fed_files()}
    return run_stages(
        ["lifetime", "cycle_backtest"], as_of=date(2017, 2, 28), settings=SETTINGS, **inputs
    )


def walk_forward():
    found = tables()[1]
    years = found["cycle_backtest"].query("'1994-12-31' <= cohort_start <= '2015-12-31'")
    assert len(years) == 22
    missed = (years["forecast_downgrades"] - years["downgrades"]).abs().sum()
    return {
        "correlation": years["forecast_defaults"].corr(years["defaults"]),
        "missed": missed / years["downgrades"].sum(),
        "excess_log_loss": np.average(years["excess_log_loss"], weights=years["issuers"]),
        "by_horizon": found["pd_scores"].set_index("horizon_years")["excess_log_loss"],
        "macro": found["macro_backtest"],
    }


def fed_scenarios():
    curves = tables()[0]["pd_curves"].query("rating == 'B' & horizon_years == 1")
    return curves.set_index("scenario")["cumulative_pd"]


def test_the_walk_forward_meets_its_targets():
    found = walk_forward()
    assert found["correlation"] >= 0.6
    assert found["missed"] < 0.3
    assert found["excess_log_loss"] < 0
    assert found["macro"].set_index("trained_through").loc["2007-12-31", "defaults"] == 102


def test_the_federal_reserves_scenarios_need_no_settings():
    pds = fed_scenarios()
    assert 0.015 <= pds["Supervisory Baseline"] <= 0.06
    assert 0.08 <= pds["Supervisory Severely Adverse"] <= 0.22
    assert pds["Supervisory Baseline"] < pds["weighted"] < pds["Supervisory Severely Adverse"]
