"""Breaks in a history: named, with the PDs that leaving each out would give. Nothing is dropped."""

from dataclasses import replace

import numpy as np

from migratrix.backtest import shrunk_matrix
from migratrix.backtest.breaks import DataBreak, default_breaks
from migratrix.backtest.experience import Experience
from migratrix.backtest.fitting import Training, years_observed
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.recommended import RecommendedFit
from migratrix.backtest.repairs import Source, one_period
from migratrix.estimation.cohort import Cohorts
from migratrix.ratings.calendar import to_date
from schemas.settings import Settings
from tasks.stage import StageOutput
from tasks.stages.backtest.choice import Recommendation, Weights, prudent_matrix
from tasks.stages.backtest.scoring import fit_options
from tasks.stages.thin_data import if_data_allow

_HORIZONS = np.array([1.0, 3.0, 5.0, 10.0])


def add_breaks(
    output: StageOutput,
    segment: str,
    cohorts: Cohorts,
    model: LongRunModel,
    choice: Recommendation,
    weights: Weights,
    settings: Settings,
) -> bool:
    """Whether any was found."""
    check = "recommended.data_break"
    with if_data_allow(output, segment, check):
        breaks = default_breaks(cohorts.history, anchor=settings.ratings.cohort_anchor)
        if not breaks:
            output.note(segment, check, "ok", "In every period the defaults fit the downgrades.")
            return False
        messages = []
        for found in sorted(breaks, key=lambda each: each.start):
            rest = Cohorts(
                cohorts.history.without(found.start, found.end), cohorts.months, cohorts.days
            )
            without = _refitted(rest, model, choice, weights, settings)
            _add_rows(output, segment, found, model, without)
            messages.append(_finding(found, model, without))
        already = [(to_date(first + 1), to_date(last)) for first, last in cohorts.history.excluded]
        periods = sorted([*already, *((found.start, found.end) for found in breaks)])
        listed = ", ".join(f"[{first}, {last}]" for first, last in periods)
        cure = (
            "Nothing was dropped. Check how defaults were recorded then. If the data are at fault, "
            f"set ratings.exclude_periods = [{listed}]."
        )
        output.note(segment, check, "warning", " ".join([*messages, cure]), breaks[0].p_value)
        return True
    return False


def _refitted(
    cohorts: Cohorts,
    model: LongRunModel,
    choice: Recommendation,
    weights: Weights,
    settings: Settings,
) -> LongRunModel:
    """With the method and weights that were chosen for the whole history."""
    training = Training(cohorts, replace(fit_options(settings), window_years=None), {})
    (observed, sizes), method = training.cohort, choice.source_method
    source: Source
    if method == "most_prudent":
        source = prudent_matrix(observed, sizes, years_observed(cohorts), settings.backtest)
    elif method == "shrunk":
        prior = one_period(training.source("tdst"), observed.years)
        source = shrunk_matrix(
            observed, prior, cohort_sizes=sizes, prior_issuers=weights.prior_issuers
        )
    else:
        source = training.source(method)
    fit = RecommendedFit(source, sizes, model.years, floor=settings.backtest.floor)
    if choice.follows_counts:
        experience = Experience.of(cohorts, observed, sizes, early=False)
        fit = replace(fit, experience=experience, observed=observed)
    return fit.model(weights.long_end_weight)


def _add_rows(
    output: StageOutput, segment: str, found: DataBreak, model: LongRunModel, without: LongRunModel
) -> None:
    both = model.covered & without.covered
    rows = {
        "rating": np.repeat(np.array(model.scale.grades)[both], len(_HORIZONS)),
        "horizon_years": np.tile(_HORIZONS, both.sum()),
        "recommended_pd": model.pds(_HORIZONS).T[both].ravel(),
        "pd_without": without.pds(_HORIZONS).T[both].ravel(),
        "period_start": found.start,
        "period_end": found.end,
        "defaults": found.defaults,
        "expected_defaults": found.expected,
        "p_value": found.p_value,
    }
    output.add("data_breaks", rows, segment=segment)


def _finding(found: DataBreak, model: LongRunModel, without: LongRunModel) -> str:
    before, after = model.pds([1.0])[0], without.pds([1.0])[0]
    shown = np.flatnonzero(model.covered & without.covered)[-3:]
    moves = ", ".join(
        f"{model.scale.grades[grade]} from {before[grade]:.2%} to {after[grade]:.2%}"
        for grade in shown
    )
    return (
        f"From {found.start} to {found.end} there are far too "
        f"{'few' if found.defaults < found.expected else 'many'} defaults for the downgrades: "
        f"{found.defaults:,.0f}, where the other years suggest {found.expected:,.0f}. Without that "
        f"period the one-year PDs would go, for {moves} (all are in data_breaks)."
    )
