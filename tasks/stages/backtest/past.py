"""``recommended`` as it would have stood on each date of the walk, and the scores of its PDs."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest import Backtest
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.outcomes import SCORED_YEARS, Outcomes, default_log_loss, overlapping_error
from migratrix.backtest.recommended import RecommendedFit, chain, horizon_grid
from migratrix.backtest.results import floored
from migratrix.backtest.term_forecasts import bluhm_overbeck_forecasts
from migratrix.backtest.walking import PastFit, Walk
from schemas.settings import Settings
from schemas.settings.backtest import BacktestSettings
from schemas.tables import TABLES
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput
from tasks.stages.backtest.choice import FEWEST_FOR_LONG_END, Recommendation, choose, prudent_matrix
from tasks.stages.backtest.handover import add_model, add_pd_scores

# The chain's weight against counted defaults at the long end, from the chain alone downward.
LONG_END_WEIGHTS = (math.inf, 32.0, 8.0, 2.0)
_LONG = slice(1, None)  # of SCORED_YEARS


@dataclass(frozen=True, eq=False)
class PastRecommended:
    """A model for each fit of the walk, and the weight that their scores give today's long end."""

    models: list[LongRunModel]
    long_end_weight: float
    long_end_cohorts: int
    bounded: int  # of the models, those that started from most_prudent

    @classmethod
    def of(
        cls, walk: Walk, settings: BacktestSettings, shunned: Collection[str]
    ) -> "PastRecommended":
        models: list[LongRunModel] = []
        tried: list[tuple[PastFit, Floats]] = []  # with the PDs at each weight
        bounded = 0
        for fit in walk.fits:
            choice = _past_choice(walk, fit, len(tried), settings, shunned)
            bounded += choice.source_method == "most_prudent"
            observed, sizes = fit.experience.observed, fit.experience.sizes
            source = fit.sources.get(choice.source_method) or prudent_matrix(
                observed, sizes, fit.years_observed, settings
            )
            grid = horizon_grid(last=round(SCORED_YEARS[-1]), months=fit.experience.months)
            estimate = RecommendedFit(source, sizes, grid, floor=settings.floor)
            if choice.follows_counts:
                estimate = replace(estimate, experience=fit.experience, observed=observed)
            candidates = [estimate.model(weight) for weight in LONG_END_WEIGHTS]
            best, _ = _best_weight(tried, fit.known, int(fit.cohorts[0]), settings)
            models.append(candidates[best])
            tried.append((fit, np.array([model.pds(SCORED_YEARS) for model in candidates])))
        best, cohorts = _best_weight(tried, walk.outcomes, len(walk.outcomes.counts), settings)
        return cls(models, LONG_END_WEIGHTS[best], cohorts, bounded)

    def backtest(self, walk: Walk, floor: float) -> Backtest:
        """The walk's backtest with recommended as one more method."""
        found, step = walk.backtest, walk.fits[0].experience.observed.years
        rows = np.array([model.matrices([step])[0].values[:-1] for model in self.models])
        rows = np.repeat(floored(rows, floor), [len(fit.cohorts) for fit in walk.fits], axis=0)
        return replace(
            found,
            methods=(*found.methods, "recommended"),
            forecasts=np.concatenate([found.forecasts, rows[:, None]], axis=1),
            substituted=np.pad(found.substituted, ((0, 0), (0, 1))),
        )


def add_past(
    output: StageOutput, segment: str, walk: Walk, past: PastRecommended, settings: Settings
) -> None:
    """The past models, their outcomes, and every method's scores on those."""
    scale, pairs = walk.backtest.scale, list(zip(walk.fits, past.models, strict=True))
    for fit, model in pairs:
        add_model(output, segment, model, fit.day)
    outcomes = _outcomes(walk, past.models).assign(segment=segment)
    output.add("pd_outcomes", outcomes)

    years = np.array(SCORED_YEARS)
    forecasts: dict[str, dict[date, Floats]] = {
        "recommended": {fit.day: model.pds(years) for fit, model in pairs}
    }
    for method in walk.backtest.methods:
        sources = {fit.day: fit.sources.get(method, fit.sources["cohort"]) for fit in walk.fits}
        forecasts[method] = {day: chain(s, years)[:, :-1, -1] for day, s in sources.items()}
    for method in settings.term_structure.methods:
        forecasts[method] = bluhm_overbeck_forecasts(walk.fits, ordered=method.endswith("_ordered"))
    for method, pds in forecasts.items():
        add_pd_scores(output, ModelKey(segment, method), outcomes, pds, scale)


def _past_choice(
    walk: Walk,
    fit: PastFit,
    earlier_fits: int,
    settings: BacktestSettings,
    shunned: Collection[str],
) -> Recommendation:
    observed, sizes = fit.experience.observed, fit.experience.sizes
    found, ranks = walk.backtest, TABLES["backtest_ranks"].empty()
    scored = [cohort for each in walk.fits[:earlier_fits] for cohort in each.cohorts]
    if observed.years == 1 and fit.known.counts[scored].any():
        ranks = found.before(len(scored), fit.known.counts[scored]).ranking()
    lowest = found.forecasts[len(scored), :, :, -1].min(axis=1)
    zeros = [name for name, pd in zip(found.methods, lowest, strict=True) if pd <= settings.floor]
    defaults = float(sizes @ observed.default_probabilities)
    available = [*fit.sources, "most_prudent"]
    return choose(
        available, zeros, ranks, settings, observed.years, defaults=defaults, shunned=shunned
    )


def _best_weight(
    tried: Sequence[tuple[PastFit, Floats]],
    known: Outcomes,
    opening: int,
    settings: BacktestSettings,
) -> tuple[int, int]:
    """By the three- and five-year outcomes that were complete when cohort ``opening`` opened.

    A weight must beat the chain alone by a standard error. Also returns the cohorts behind that.
    """
    gaps, years = [], []
    for fit, pds in tried:
        cohort, step = fit.cohorts[0], fit.experience.months / 12
        rates = known.default_rates[cohort, _LONG]
        ended = cohort + np.round(np.divide(SCORED_YEARS[_LONG], step)) <= opening
        if (ended := ended & np.isfinite(rates[:, 0])).any():
            loss = default_log_loss(rates[ended], pds[:, _LONG][:, ended], settings.floor)
            gaps.append(((loss - loss[0]) * known.issuers[cohort]).sum(axis=(1, 2)))
            years.append(cohort * step)
    defaults = known.counts[:opening, :, -1].sum()
    if len(gaps) < settings.min_scored_years or defaults < FEWEST_FOR_LONG_END:
        return 0, len(gaps)
    by_weight = np.array(gaps).T
    errors = [
        overlapping_error(gap - gap.mean(), np.array(years), SCORED_YEARS[1]) for gap in by_weight
    ]
    return int(np.nan_to_num(by_weight.sum(axis=1) + errors).argmin()), len(gaps)


def _outcomes(walk: Walk, models: Sequence[LongRunModel]) -> pd.DataFrame:
    """For the grades that had issuers and a PD."""
    openings = [fit.cohorts[0] for fit in walk.fits]
    rates = walk.outcomes.default_rates[openings]
    issuers = walk.outcomes.issuers[openings] * [model.covered for model in models]
    fit, horizon, grade = scored = np.nonzero(np.isfinite(rates) & (issuers[:, None] > 0))
    columns = {
        "cohort_start": pd.DatetimeIndex([each.day for each in walk.fits])[fit],
        "horizon_years": np.array(SCORED_YEARS)[horizon],
        "rating": np.array(walk.backtest.scale.grades)[grade],
        "issuers": issuers[fit, grade],
        "default_rate": rates[scored],
        "recommended_pd": np.array([model.pds(SCORED_YEARS) for model in models])[scored],
    }
    return pd.DataFrame(columns)
