"""Which method a segment's ``recommended`` starts from, and the reason in plain words."""

import math
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest.prudent import most_prudent_matrix
from migratrix.backtest.shrinkage import USUAL_PRIOR_ISSUERS
from migratrix.errors import ModelError
from migratrix.matrices import TransitionMatrix
from schemas.settings.backtest import BacktestSettings
from schemas.terms import span
from tasks.stages.embedding.notes import far_methods

FEWEST_DEFAULTS = 5  # in all grades together, for any method but most_prudent
FEWEST_FOR_LONG_END = 30  # defaults, before those counted at each age may bend the curves
# A warning about these is one about the data, or about a zero that recommended mends.
_NO_FAULT_OF_THE_METHOD = ("zero_pd", "cohorts", "empty_grades")
_WITHOUT_A_BACKTEST = {
    "shrunk": "it keeps well-observed rows and fills thin ones from the tdst model",
    "weighted": "it stays close to the supplied matrix, and gives PDs to moves that were not seen",
    "tdst": "it gives PDs to moves that were not seen",
    "cohort": "no model suits these data",
    "supplied": "no model suits these data",
    "hazard": "it needs no whole year",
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

    @property
    def follows_counts(self) -> bool:
        """A pinned method keeps its own curves, and an upper bound is not drawn to the counts."""
        return self.basis != "pinned" and self.source_method != "most_prudent"


class Weights(NamedTuple):
    """A row of the table shrinkage, or what serves without a backtest."""

    prior_issuers: float = USUAL_PRIOR_ISSUERS
    long_end_weight: float = math.inf
    long_end_cohorts: int = 0


def prudent_matrix(
    observed: TransitionMatrix, sizes: Floats, years_observed: float, settings: BacktestSettings
) -> TransitionMatrix:
    return most_prudent_matrix(
        observed,
        sizes,
        confidence=settings.prudent_confidence,
        asset_correlation=settings.asset_correlation,
        years_observed=years_observed,
    )


def warned_against(diagnostics: pd.DataFrame, segment: str) -> set[str]:
    """The methods whose base variant has a warning in this segment."""
    notes = diagnostics[(diagnostics["segment"] == segment) & (diagnostics["status"] == "warning")]
    methods = set()
    for check, message in notes[["check", "message"]].to_numpy():
        method, _, name = check.partition(".")
        if "[" in method or name in _NO_FAULT_OF_THE_METHOD:
            continue
        if name == "coarse_dates":
            methods |= {"hazard", "aalen_johansen"}
        elif name == "far_embeddings":
            methods |= far_methods(message)
        elif name:
            methods.add(method)
    return methods - {"cohort", "supplied"}


def choose(
    available: Collection[str],
    with_zero_pds: Collection[str],
    ranks: pd.DataFrame,
    settings: BacktestSettings,
    table_years: float = 1.0,
    *,
    defaults: float = math.nan,
    shunned: Collection[str] = (),
) -> Recommendation:
    """``ranks`` is the segment's backtest, best first. It may be empty.

    ``table_years`` is the horizon of the observed matrix, and ``defaults`` the number behind it.
    """
    if (pinned := settings.recommend) and pinned in available:
        reason = f"{pinned} is pinned by backtest.recommend."
        if len(place := ranks[ranks["method"] == pinned]):
            reason += f" It ranks {place['rank'].item()} of {len(ranks)} in the backtest."
        return Recommendation(pinned, "pinned", reason)
    if defaults < FEWEST_DEFAULTS - 0.5 and "most_prudent" in available:
        reason = (
            f"{defaults:.0f} default(s) are too few to estimate PDs from, so most_prudent is "
            f"recommended: upper bounds at {settings.prudent_confidence:.0%} confidence. More "
            "years or more issuers would lower them."
        )
        return Recommendation("most_prudent", "fallback", reason)
    counted = [name for name in ("cohort", "supplied") if name in available]
    if table_years < 1 and counted:
        reason = (
            f"{counted[0]} is recommended for a step of {span(table_years)}: a model in continuous "
            "time would allow moves within that step which the counts rule out."
        )
        return Recommendation(counted[0], "fallback", reason)

    sound = [name for name in available if name not in shunned]
    ranked = _among(ranks, sound)
    years = int(ranked["years"].iloc[0]) if len(ranked) else 0
    if years >= settings.min_scored_years:
        found = _from_backtest(ranked, with_zero_pds, years)
    else:
        found = _by_default(sound, with_zero_pds, years, settings, table_years)
    if passed_over := sorted(set(available) & set(shunned)):
        note = f" The run warns against {', '.join(passed_over)} for these data."
        return found._replace(reason=found.reason + note)
    return found


def _among(ranks: pd.DataFrame, methods: Collection[str]) -> pd.DataFrame:
    """If the best is ruled out, ties are with the next best, by each method's own margin."""
    ranks = ranks[ranks["method"].isin(list(methods))]
    if not len(ranks) or ranks["rank"].iloc[0] == 1:
        return ranks
    return ranks.assign(tied_with_best=~(ranks["lower"] > ranks["excess_log_loss"].iloc[0]))


def _by_default(
    available: Collection[str],
    with_zero_pds: Collection[str],
    years: int,
    settings: BacktestSettings,
    table_years: float,
) -> Recommendation:
    if table_years > 1 and (embedded := [name for name in _FOR_A_LONG_TABLE if name in available]):
        method = min(embedded, key=lambda name: name in with_zero_pds)
        reason = (
            f"A supplied matrix cannot be backtested, so {method} is recommended by default: the "
            f"table spans {table_years:g} years, and shorter horizons need a generator."
        )
        return Recommendation(method, "fallback", reason)

    method = next((name for name in _WITHOUT_A_BACKTEST if name in available), "")
    if not method:
        raise ModelError(
            "No PD is recommended: the history holds no whole cohort, and the run warns against "
            "hazard for its dates. Set ratings.cohort_months to the months between its snapshots."
        )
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
        method = "shrunk" if "shrunk" in sound else sound[0]
        reason += (
            f" But it gives a PD of about zero, so {method} is recommended: it does not, and the "
            "difference between them may be chance."
        )
        return Recommendation(method, "backtest", reason)
    if "shrunk" in sound:
        reason += (
            " But its lead over shrunk may be chance, and a booked PD should not change its method "
            "by chance, so shrunk is recommended."
        )
        return Recommendation("shrunk", "backtest", reason)
    if tied:
        reason += f" Its lead over {', '.join(tied)} may be chance."
    if beaten := [name for name in others if name not in tied]:
        reason += f" Its lead over {', '.join(beaten)} is more than chance."
    return Recommendation(best, "backtest", reason)
