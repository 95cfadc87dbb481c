"""Stage ``cycle_backtest``: point_in_time and the macro regression, walked forward."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.outcomes import SCORED_YEARS, default_log_loss
from migratrix.backtest.results import FLOOR
from migratrix.dynamics import CountedFactors
from migratrix.dynamics.drivers import monthly_series
from migratrix.dynamics.point_in_time import outlook, point_in_time_pds
from migratrix.dynamics.series import event_totals
from migratrix.dynamics.stress import fit_stress
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.hazard import DailyCounts
from migratrix.matrices import TransitionMatrix, Withdrawals, withdrawal_adjusted
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import day_number, to_date
from schemas.settings import Settings
from tasks.migration_rows import ModelKey
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest.handover import (
    OUTCOME_FRAME,
    PAST_FRAME,
    add_pd_scores,
    read_past_models,
)
from tasks.stages.dynamics.counted_rows import (
    COUNTED_FRAME,
    FORECAST_FRAME,
    calendar_counts,
    counted_from_history,
)
from tasks.stages.dynamics.counting import starting_counts
from tasks.stages.dynamics.lifetime import METHOD, NO_CYCLE
from tasks.stages.dynamics.macro_scenarios import Macro, by_series, regression
from tasks.stages.ratings.histories import (
    HISTORY_FRAMES,
    hazard_window,
    read_histories,
    usable_history,
)
from tasks.stages.thin_data import if_data_allow

_PATHS = 64
_MACRO_TRAINING_YEARS = 10
_MACRO_TESTED_YEARS = 2


def _run(inputs: StageInputs, output: StageOutput) -> None:
    histories, past = read_histories(inputs), read_past_models(inputs)
    own = counted_from_history(inputs)
    for segment, counts in calendar_counts(inputs, 3).items():
        key = ModelKey(segment, METHOD)
        if segment in own and past.get(segment):
            with if_data_allow(output, segment, key.check("backtest")):
                _walk_forward(inputs, output, key, histories[segment], past[segment])
        elif segment in histories:
            message = f"{METHOD} is not backtested: that needs a long history, and its own cycle."
            output.note(segment, key.check("backtest"), "skipped", message)
        if len(inputs["macro"]):
            _walk_macro(output, segment, counts, inputs["macro"], inputs.settings)


def _walk_forward(
    inputs: StageInputs,
    output: StageOutput,
    key: ModelKey,
    history: RatingHistory,
    models: Mapping[date, LongRunModel],
) -> None:
    settings, options = inputs.settings, inputs.settings.ratings
    cohorts = Cohorts.of(history, options.cohort_anchor, options.cohort_months)
    counts = cohorts.by_period(12 // options.cohort_months)
    outcomes = dict(zip(map(to_date, cohorts.days), counts, strict=False))
    rows, pds = [], {}
    daily = DailyCounts.of(usable_history(history, options)) if history.known_day is None else None
    for day, model in models.items():
        if day not in outcomes or not outcomes[day].any():
            continue
        if daily:
            known = daily.until(day, options.window_years)
        else:
            known = DailyCounts.of(hazard_window(history.known_on(day), options))
        matrices, cyclic = _forecast(known, day, model, settings)
        pds[day] = np.array([matrix.default_probabilities for matrix in matrices])
        sizes = outcomes[day].sum(axis=1) * model.covered
        years = {
            "": withdrawal_adjusted(outcomes[day], Withdrawals(options.withdrawals)),
            "forecast_": matrices[0].values,
            "long_run_": model.matrices([1.0])[0].values,
        }
        row = {"cohort_start": pd.Timestamp(day), "issuers": sizes.sum(), "cycle_found": cyclic}
        for prefix, values in years.items():
            _, row[f"{prefix}downgrades"], row[f"{prefix}defaults"] = event_totals(sizes, values)
        realised, *forecasts = (values[: len(sizes), -1] for values in years.values())
        ours, usual = (default_log_loss(realised, each, FLOOR) @ sizes for each in forecasts)
        rows.append(row | {"excess_log_loss": (ours - usual) / max(sizes.sum(), 1)})
    if rows:
        output.add("cycle_backtest", table := pd.DataFrame(rows), segment=key.segment)
        add_pd_scores(output, key, inputs[OUTCOME_FRAME], pds, history.scale)
        _note_skill(output, key, table)


def _forecast(
    known: DailyCounts, day: date, model: LongRunModel, settings: Settings
) -> tuple[list[TransitionMatrix], bool]:
    """What a run on that day would have published, and whether it found a cycle."""
    long_run = model.matrices(SCORED_YEARS)
    with suppress(ModelError):
        stress = fit_stress(starting_counts(known, settings), order=settings.scenarios.ar_order)
        if stress.deviation:
            future = outlook(stress, as_of=day, years=SCORED_YEARS[-1], paths=_PATHS)
            months = settings.scenarios.period_months
            found = point_in_time_pds(model.generator, future, long_run, period_months=months)
            return list(found.matrices), True
    return long_run, False


def _note_skill(output: StageOutput, key: ModelKey, rows: pd.DataFrame) -> None:
    def missed(prefix: str, moves: str) -> str:
        return f"{(rows[f'{prefix}_{moves}'] - rows[moves]).abs().mean():,.1f}"

    rates = rows[["defaults", "forecast_defaults"]].div(rows["issuers"], axis=0)
    correlation = rates.corr(min_periods=5).iloc[0, 1] if rows["cycle_found"].any() else np.nan
    message = (
        f"Over {len(rows)} cohorts, the average year had {rows['downgrades'].mean():,.1f} "
        f"downgrades and {rows['defaults'].mean():,.1f} defaults. {METHOD} missed them by "
        f"{missed('forecast', 'downgrades')} and {missed('forecast', 'defaults')}, and recommended "
        f"by {missed('long_run', 'downgrades')} and {missed('long_run', 'defaults')}."
    )
    if np.isfinite(correlation):
        message += f" Forecast and realised default rates correlate {correlation:.2f}."
    output.note(key.segment, key.check("backtest"), "info", message, correlation)


def _walk_macro(
    output: StageOutput,
    segment: str,
    counts: CountedFactors,
    rows: pd.DataFrame,
    settings: Settings,
) -> None:
    """Choose and fit up to each year end, then forecast from the series as they turned out."""
    observed, paths = by_series(rows[rows["scenario"] == ""]), rows[rows["scenario"] != ""]
    if len(paths) and not settings.scenarios.macro_series:
        observed = observed.loc[:, observed.columns.isin(paths["series"])]
    if observed.empty:
        return
    monthly, ends, found = monthly_series(observed), counts.end_days, []
    first, last = (counts.period_ends[i].year for i in (0, -1))
    for year in range(first + _MACRO_TRAINING_YEARS - 1, last - _MACRO_TESTED_YEARS + 1):
        cut, until = (day_number(date(year + n, 12, 31)) for n in (0, _MACRO_TESTED_YEARS))
        tested = (ends > cut) & (ends <= until)
        if tested.sum() * counts.months < 12 * _MACRO_TESTED_YEARS:
            continue
        with suppress(ModelError):
            trained = counts.only(ends <= cut)
            known = Macro(observed.loc[: str(year)], {})
            fit, _ = regression(fit_stress(trained.centred()), known, settings.scenarios)
            factors = np.exp(fit.log_factors(fit.log_stress(fit.averages(monthly, ends[tested]))))
            usual = counts.expected[tested] * trained.pooled
            totals = {"": counts.moves[tested], "forecast_": usual * factors, "long_run_": usual}
            if np.isfinite(factors).all():
                row = {"trained_through": pd.Timestamp(trained.period_ends[-1])}
                row["series"] = "; ".join(driver.series for driver in fit.drivers)
                for prefix, moves in totals.items():
                    _, row[f"{prefix}downgrades"], row[f"{prefix}defaults"] = moves.sum(axis=0)
                found.append(row)
    if found:
        output.add("macro_backtest", pd.DataFrame(found), segment=segment)


STAGE = Stage(
    "cycle_backtest",
    _run,
    needs=(FORECAST_FRAME,),
    skip_reason=NO_CYCLE,
    uses=(COUNTED_FRAME, *HISTORY_FRAMES, PAST_FRAME, OUTCOME_FRAME, "macro"),
    settings=("scenarios", "ratings", "cycle"),
)
