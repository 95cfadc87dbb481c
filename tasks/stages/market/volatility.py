"""The spread volatility that each grade is pulled toward: a setting, or measured on past quotes."""

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.ratings.calendar import DAYS_A_YEAR
from migratrix.scales import RatingScale
from schemas.settings.risk_neutral import RiskNeutralSettings
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput

_FEWEST_CHANGES = 10
_FEWEST_NAMES = 3


def target_volatilities(
    output: StageOutput,
    key: ModelKey,
    scale: RatingScale,
    names: pd.DataFrame,
    realised: pd.Series,
    settings: RiskNeutralSettings,
) -> Floats:
    """By grade. A measured one is the median over its names, so that one bad quote is harmless."""
    if settings.volatility_window_days is None:
        return np.full(len(scale), settings.target_volatility)
    grades = names[names["instrument"] == "cds"].set_index("instrument_id")["rating"]
    by_grade = realised.groupby(grades).agg(["median", "size"])
    measured = by_grade["median"][by_grade["size"] >= _FEWEST_NAMES].reindex(scale.grades)
    if len(found := measured.dropna()):
        listed = ", ".join(f"{grade} {volatility:.0%}" for grade, volatility in found.items())
        message = f"Target volatilities, from {settings.volatility_window_days} days: {listed}."
        output.note(key.segment, key.check("measured_volatility"), "info", message, len(found))
    quoted = set(names["rating"])
    if lacking := [grade for grade in scale.grades if grade in quoted and grade not in found]:
        message = (
            f"The volatility of {', '.join(lacking)} could not be measured: that takes "
            f"{_FEWEST_NAMES} CDS curves with {_FEWEST_CHANGES} changes in their five-year spread "
            "within risk_neutral.volatility_window_days. Their target is "
            f"{settings.target_volatility:.0%} (risk_neutral.target_volatility). Add earlier "
            "quotes, or widen the window."
        )
        output.note(key.segment, key.check("assumed_volatility"), "warning", message, len(lacking))
    return np.asarray(measured.fillna(settings.target_volatility), float)


def realised_volatilities(quotes: pd.DataFrame) -> pd.Series:
    """Yearly volatility of log spread, by curve. One that hardly ever moves is stale, not calm."""
    quotes = quotes.sort_values("date").assign(log_spread=np.log(quotes["spread_bp"]))
    steps = quotes.groupby("curve_id")[["date", "log_spread"]].diff()
    parts = {
        "squares": steps["log_spread"] ** 2,
        "years": steps["date"].dt.days / DAYS_A_YEAR,
        "changes": steps["log_spread"].abs() > 0,
    }
    totals = pd.DataFrame(parts).groupby(quotes["curve_id"]).sum()
    totals = totals[totals["changes"] >= _FEWEST_CHANGES]
    return np.sqrt(totals["squares"] / totals["years"])
