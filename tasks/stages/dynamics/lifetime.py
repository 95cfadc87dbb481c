"""Stage ``lifetime``: point-in-time PD curves from the as-of date, by scenario."""

from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from migratrix.backtest.long_run import LongRunModel
from migratrix.dynamics import LifetimePds, weighted_pds
from migratrix.dynamics.counted import KINDS
from migratrix.dynamics.point_in_time import Outlook, outlook, point_in_time_pds
from migratrix.dynamics.stress import Stress, fit_stress
from migratrix.errors import ModelError
from migratrix.matrices import Generator
from migratrix.ratings.calendar import DAYS_A_YEAR, months_before
from schemas.settings.scenarios import BASE, WEIGHTED
from schemas.tables.dynamics import FAN
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey, add_term_structure, pd_bounds
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest.handover import MODEL_FRAME, read_recommended
from tasks.stages.dynamics.counted_rows import (
    COUNTED_FRAME,
    FORECAST_FRAME,
    calendar_counts,
    forecast_counts,
)
from tasks.stages.dynamics.factor_rows import NO_ERROR, add_parameters, periods_in_words
from tasks.stages.dynamics.lifetime_scenarios import Scenarios
from tasks.stages.dynamics.macro_scenarios import read_macro

METHOD = "point_in_time"
NO_CYCLE = "Add a rating history, or a matrix with a series in inbox/cycle."
_STALE_YEARS = 2.0
_A_WHOLE_CYCLE_YEARS = 7


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, models, as_of = inputs.settings.scenarios, read_recommended(inputs), inputs.as_of
    macro = read_macro(inputs["macro"], settings, as_of, output)
    past, fitted = calendar_counts(inputs, settings.period_months), False
    for segment, counts in forecast_counts(inputs, settings.period_months).items():
        key = ModelKey(segment, METHOD)
        if segment not in models:
            continue
        try:
            plain = outlook(
                fit_stress(counts, order=settings.ar_order),
                as_of=as_of,
                years=inputs.settings.outputs.horizons_years[-1],
                paths=settings.paths or (1024 if len(models[segment].scale) <= 10 else 512),
                seed=inputs.settings.uncertainty.seed,
            )
        except ModelError as error:
            output.note(segment, key.check("forecast"), "skipped", f"{error} Use recommended.")
            continue
        fitted = True
        _add_stress(output, key, plain.stress)
        _note_start(output, key, plain, as_of)
        scenarios = Scenarios(output, segment, plain, past[segment], macro, settings, as_of)
        _segment(inputs, output, key, models[segment], scenarios)
    if not fitted:
        wanted = bool(settings.named or macro.paths)
        message = (
            "There are no point-in-time PDs or scenarios, because no segment has both PDs and "
            "enough cycle factors. Add a longer history to inbox/ratings, or a matrix and a series "
            "in inbox/cycle."
        )
        output.note("", "scenarios", "warning" if wanted else "skipped", message)


def _segment(
    inputs: StageInputs,
    output: StageOutput,
    key: ModelKey,
    model: LongRunModel,
    scenarios: Scenarios,
) -> None:
    months, level = inputs.settings.scenarios.period_months, inputs.settings.uncertainty.level
    long_run = list(map(model.on_covered, model.matrices(inputs.settings.outputs.horizons_years)))
    generator = Generator.from_rates(long_run[0].scale, model.merged(model.generator.values))
    futures, results, described = {}, {}, []
    for name in scenarios.names:
        try:
            future, kind, description = scenarios.define(name)
            result = point_in_time_pds(generator, future, long_run, period_months=months)
        except ModelError as error:
            message = f'The scenario "{name}" has no PDs. {error}'
            output.note(key.segment, f"scenario.{name}", "failed", message)
            continue
        futures[name], results[name] = future, result
        described.append({"scenario": name, "kind": kind, "description": description})
        _add_curves(output, key, name, result, level)
        _add_forecasts(output, key.segment, name, future, months, inputs.as_of)
        if name == BASE and future.stress.deviation:
            _note_simulation_error(output, key, result)

    weights = scenarios.weights(futures)
    if lacking := [name for name in weights if name not in results]:
        message = (
            f"There is no probability-weighted curve, as it needs {', '.join(lacking)}. Until "
            f"that is mended, any provision rests on the scenario {BASE} alone."
        )
        output.note(key.segment, f"scenario.{WEIGHTED}", "failed", message)
        weights = {}
    elif weights:
        mixture = weighted_pds([results[name] for name in weights], list(weights.values()))
        _add_curves(output, key, WEIGHTED, mixture, level)
    rows = [row | {"weight": weights.get(row["scenario"], 0.0)} for row in described]
    output.add("scenario_weights", pd.DataFrame(rows), segment=key.segment)


def _add_curves(
    output: StageOutput, key: ModelKey, scenario: str, result: LifetimePds, level: float
) -> None:
    lower, upper, *fan = result.quantiles([(1 - level) / 2, (1 + level) / 2, *FAN.values()])
    bounds = pd_bounds(result.matrices, lower, upper)
    add_term_structure(output, key, result.matrices, bounds=bounds, scenario=scenario)
    grades = result.matrices[0].scale.grades
    rows = {
        "rating": np.repeat(grades, len(result.horizons)),
        "horizon_years": np.tile(result.horizons, len(grades)),
        **{name: values.T.ravel() for name, values in zip(FAN, fan, strict=True)},
    }
    output.add("pd_fans", rows, **asdict(key), scenario=scenario)


def _add_forecasts(
    output: StageOutput, segment: str, scenario: str, future: Outlook, months: int, as_of: date
) -> None:
    edges = np.arange(0, len(future.log_means) + 1, months)
    factors = future.averages(edges)
    fan = np.quantile(factors, list(FAN.values()), axis=1)
    rows = {
        "period_end": np.tile(months_before(as_of, -edges[1:]).astype("datetime64[D]"), len(KINDS)),
        "factor": np.repeat(KINDS, len(factors)),
        "mean": factors.mean(axis=1).T.ravel(),
        **{name: values.T.ravel() for name, values in zip(FAN, fan, strict=True)},
    }
    output.add("factor_forecasts", rows, segment=segment, scenario=scenario, period_months=months)


def _add_stress(output: StageOutput, key: ModelKey, stress: Stress) -> None:
    counts = stress.counts
    values: dict[str, ArrayLike] = {
        "deviation": stress.deviation,
        "half_life_years": stress.half_life_years,
        "latest": stress.state[0],
        "loading": stress.loadings,
    }
    parameters = {name: (value, NO_ERROR) for name, value in values.items()}
    add_parameters(output, key.segment, counts.months, "stress", parameters, KINDS)
    periods = len(counts.period_ends)
    basis = f"{periods} {periods_in_words(counts.months)}"
    status: Status = "warning"
    if not stress.deviation:
        status = "info"
        message = (
            f"The counts of {basis} show no cycle beyond chance, so the point-in-time forecast is "
            "the recommended PD. A larger segment, or a series in inbox/cycle, may show one."
        )
    elif periods * counts.months < 12 * _A_WHOLE_CYCLE_YEARS:
        message = (
            f"The point-in-time forecast rests on {basis}, which may not span a credit cycle, and "
            "reverts to their average. Add older data, or a scenario for a downturn."
        )
    else:
        status = "ok"
        message = (
            f"The forecast rests on {basis}. A departure from the long run halves in "
            f"{stress.half_life_years:.1f} years."
        )
    output.note(key.segment, key.check("evidence"), status, message, stress.deviation)


def _note_start(output: StageOutput, key: ModelKey, plain: Outlook, as_of: date) -> None:
    last_end = plain.stress.counts.period_ends[-1]
    gap = (as_of - last_end).days / DAYS_A_YEAR
    message = (
        f"The point-in-time PDs start on {as_of}, with defaults at "
        f"{np.exp(plain.log_means[0, -1]):.2f} times their long-run rates. The latest counts end "
        f"on {last_end}."
    )
    if gap > 1 / 12:
        message += f" The forecast bridges the {gap:.1f} years between."
    if stale := gap > _STALE_YEARS:
        message += " The counts say little about today's conditions: add newer data."
    output.note(key.segment, key.check("start"), "warning" if stale else "info", message, gap)


def _note_simulation_error(output: StageOutput, key: ModelKey, result: LifetimePds) -> None:
    """Each eighth of a Sobol sequence is itself evenly spread, so their scatter is a guide."""
    eighths = result.path_pds.reshape(8, -1, *result.path_pds.shape[1:]).mean(axis=1)
    errors = eighths.std(axis=0, ddof=1) / 8**0.5 / eighths.mean(axis=0).clip(min=1e-12)
    grades = result.matrices[0].scale.grades
    worst = errors.max(axis=0)
    message = (
        f"With {len(result.path_pds):,} paths, the simulation's standard error is up to about "
        f"{worst[0]:.1%} of the PD for {grades[0]} "
        f"and {worst[-1]:.1%} for {grades[-1]}. Raise scenarios.paths to lower it. The bands show "
        "the cycle's shocks alone, not the errors of the long-run PDs or of the forecast."
    )
    output.note(key.segment, key.check("simulation_error"), "info", message, worst.max())


STAGE = Stage(
    "lifetime",
    _run,
    needs=(MODEL_FRAME, "macro"),
    skip_reason=NO_CYCLE,
    uses=(COUNTED_FRAME, FORECAST_FRAME),
    settings=("scenarios", "uncertainty", "outputs"),
    dated=lambda _: True,
)
