"""Which method to recommend for a segment, and the reason in plain words."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from schemas.settings.backtest import BacktestSettings

_WITHOUT_A_BACKTEST = {
    "shrunk": "it keeps well-observed rows and fills thin ones from the tdst model",
    "weighted": "it stays close to the supplied matrix, and gives PDs to moves that were not seen",
    "tdst": "it gives PDs to moves that were not seen",
    "hazard": "it needs no whole year",
    "cohort": "no model could be fitted",
    "supplied": "no model could be fitted",
}
# Inside a table's period, shrunk and supplied allow one move at most, which brings the defaults
# that take several moves far too early.
WITHOUT_A_GENERATOR = ("shrunk", "supplied")
_FOR_A_LONG_TABLE = (
    "weighted",
    "max_likelihood",
    "quasi_optimal",
    "diagonal",
    "tdst",
    "tdst_interpolated",
)


class Recommendation(NamedTuple):
    source_method: str
    basis: str
    reason: str


def choose(
    available: Collection[str],
    with_zero_pds: Collection[str],
    ranks: pd.DataFrame,
    settings: BacktestSettings,
    table_years: float = 1.0,
) -> Recommendation:
    """``ranks`` is the segment's backtest, best first. It may be empty.

    ``table_years`` is the horizon of the observed matrix.
    """
    ranks = ranks[ranks["method"].isin(list(available))]
    years = int(ranks["years"].iloc[0]) if len(ranks) else 0
    if (pinned := settings.recommend) and pinned in available:
        reason = f"{pinned} is pinned by backtest.recommend."
        if len(place := ranks[ranks["method"] == pinned]):
            reason += f" It ranks {place['rank'].item()} of {len(ranks)} in the backtest."
        return Recommendation(pinned, "pinned", reason)
    if years >= settings.min_scored_years:
        return _from_backtest(ranks, with_zero_pds, years)

    if table_years > 1 and (embedded := [name for name in _FOR_A_LONG_TABLE if name in available]):
        method = min(embedded, key=lambda name: name in with_zero_pds)
        reason = (
            f"A supplied matrix cannot be backtested, so {method} is recommended by default: the "
            f"table spans {table_years:g} years, and shorter horizons need a generator."
        )
        return Recommendation(method, "fallback", reason)

    method = next(name for name in _WITHOUT_A_BACKTEST if name in available)
    if "supplied" in available:
        why = "A supplied matrix cannot be backtested"
    else:
        why = (
            f"The history is too short to choose by backtest ({years} year(s) scored, of "
            f"{settings.min_scored_years} needed after {settings.min_training_years} of training)"
        )
    reason = f"{why}, so {method} is recommended by default: {_WITHOUT_A_BACKTEST[method]}."
    return Recommendation(method, "fallback", reason)


def _from_backtest(
    ranks: pd.DataFrame, with_zero_pds: Collection[str], years: int
) -> Recommendation:
    best, *others = ranks["method"]
    tied = [name for name in ranks.loc[ranks["tied_with_best"], "method"] if name != best]
    reason = f"{best} forecast the next year's ratings best over {years} years, by log loss."
    sound = [name for name in tied if name not in with_zero_pds]
    if best in with_zero_pds and sound:
        reason += (
            f" But it gives a PD of about zero, so {sound[0]} is recommended: it does not, and the "
            "difference between them may be chance."
        )
        return Recommendation(sound[0], "backtest", reason)
    if tied:
        reason += f" Its lead over {', '.join(tied)} may be chance."
    if beaten := [name for name in others if name not in tied]:
        reason += f" Its lead over {', '.join(beaten)} is more than chance."
    return Recommendation(best, "backtest", reason)
