"""Volatility targets that are measured on earlier quotes."""

import numpy as np
import pandas as pd
import pytest

from tests.desk import Desk
from tests.unit.migratrix.market.plain import TODAY
from tests.unit.tasks.stages.market.test_stages import market, note, run

WINDOW = {"risk_neutral": {"volatility_window_days": 365, "volatility_weight": 25}}
WEEKS = 12


def history(quotes, volatilities):
    """Log spreads go up and down by one step each week, so their volatility is known exactly."""
    quotes = quotes[quotes["rating"].isin(volatilities)]
    step = quotes["rating"].map(volatilities) * np.sqrt(7 / 365.25)
    return pd.concat(
        quotes.assign(
            date=pd.Timestamp(TODAY) - pd.Timedelta(weeks=weeks),
            spread_bp=quotes["spread_bp"] * np.exp(step * (weeks % 2)),
        )
        for weeks in range(WEEKS)
    )


def test_the_fit_is_pulled_toward_what_was_measured_and_says_what_was_not():
    quotes = market(["A", "BBB", "BB", "B"])
    earlier = history(quotes, {"A": 0.6, "BBB": 0.65, "BB": 0.7}).query("tenor_years == 5")
    earlier.iloc[-1, earlier.columns.get_loc("spread_bp")] *= 100  # one slip of units
    tables = run("risk_neutral", WINDOW, quotes=quotes, quote_history=earlier)
    assert "A 60%, BBB 65%, BB 70%." in note(tables, "risk_neutral.measured_volatility").message
    assumed = note(tables, "risk_neutral.assumed_volatility")
    assert (assumed.status, assumed.value) == ("warning", 1)
    fitted = tables["rating_curves"].query("tenor_years == 5").set_index("rating")
    assert fitted.loc["BBB", "spread_volatility"] == pytest.approx(0.65, abs=0.08)


def test_a_run_measures_on_the_window_alone_and_can_be_rebuilt(tmp_path):
    desk = Desk.at(tmp_path)
    desk.settings("[risk_neutral]\nvolatility_window_days = 80\n")
    volatilities = {"A": 0.3, "BBB": 0.35, "BB": 0.5, "B": 0.45}
    quotes = history(market(list(volatilities)), volatilities).drop(columns="curve_id")
    today = quotes[quotes["date"] == pd.Timestamp(TODAY)]
    outside = [
        today.assign(date=today["date"] + pd.Timedelta(days=days), spread_bp=900.0)
        for days in (-81, 1)
    ]
    for day, rows in pd.concat([quotes, *outside]).groupby("date"):
        desk.put(f"quotes/{day:%F}.csv", rows.to_csv(index=False))
    desk.run("--as-of", TODAY)
    measured = desk.check("risk_neutral.measured_volatility")
    assert "A 30%, BBB 35%, BB 50%, B 45%." in measured.message
    assert len(desk.manifest()["inputs"]) == WEEKS
    desk.command("verify", "--recompute")
