"""Stage ``lifetime``: point-in-time PD curves from the as-of date, by scenario."""

from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd

from migratrix.dynamics import (
    Autoregression,
    CycleFactors,
    LifetimePds,
    fit_autoregression,
    lifetime_pds,
    weighted_pds,
)
from migratrix.dynamics.factors import FACTORS
from migratrix.dynamics.scenarios import FactorSimulation
from migratrix.errors import ModelError
from migratrix.matrices import Generator
from migratrix.ratings.calendar import DAYS_A_YEAR
from schemas.settings.scenarios import BASE, WEIGHTED
from schemas.tables.dynamics import FAN
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey, add_term_structure, pd_bounds
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.dynamics.factor_rows import (
    FACTOR_FRAME,
    GENERATOR_FRAME,
    MOSTLY_NOISE,
    long_run_generators,
    periods_in_words,
    read_factors,
)
from tasks.stages.dynamics.lifetime_scenarios import Scenarios, read_macro

_METHOD = "point_in_time"
_STALE_YEARS = 2.0


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, generators = inputs.settings.scenarios, long_run_generators(inputs)
    macro = read_macro(inputs["macro"], settings, inputs.as_of, output)
    fitted = False
    for segment, factors in read_factors(inputs, settings.period_months).items():
        key = ModelKey(segment, _METHOD)
        try:
            model = fit_autoregression(factors, order=settings.ar_order)
        except ModelError as error:
            output.note(segment, key.check("forecast"), "skipped", str(error))
            continue
        fitted = True
        _note_start(output, key, factors, inputs.as_of, settings.period_months)
        _note_evidence(output, key, factors, model)
        scenarios = Scenarios(output, segment, factors, macro, settings, inputs.as_of)
        _segment(inputs, output, key, generators[segment], factors, scenarios)
    if not fitted:
        wanted = bool(settings.named or macro.paths)
        message = (
            "There are no point-in-time PDs or scenarios, because no segment has enough cycle "
            "factors. Add a longer history to inbox/ratings, or a series to inbox/cycle."
        )
        output.note("", "scenarios", "warning" if wanted else "skipped", message)


def _segment(
    inputs: StageInputs,
    output: StageOutput,
    key: ModelKey,
    generator: Generator,
    factors: CycleFactors,
    scenarios: Scenarios,
) -> None:
    settings, level = inputs.settings.scenarios, inputs.settings.uncertainty.level
    results, described = {}, []
    for name in scenarios.names:
        try:
            scenario, kind, description = scenarios.define(name)
            results[name] = result = lifetime_pds(
                generator,
                factors,
                as_of=inputs.as_of,
                horizons=inputs.settings.outputs.horizons_years,
                scenario=scenario,
                order=settings.ar_order,
                paths=settings.paths or (1024 if len(generator.scale) <= 10 else 512),
                seed=inputs.settings.uncertainty.seed,
            )
        except ModelError as error:
            message = f'The scenario "{name}" has no PDs. {error}'
            output.note(key.segment, f"scenario.{name}", "failed", message)
            continue
        described.append({"scenario": name, "kind": kind, "description": description})
        _add_curves(output, key, name, result, level)
        if result.factors:
            _add_forecasts(output, key.segment, name, factors.months, result.factors)
        if name == BASE:
            _note_simulation_error(output, key, result)

    weights = settings.weights
    if lacking := [name for name in weights if name not in results]:
        message = f"There is no probability-weighted curve, as it needs {', '.join(lacking)}."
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
    output: StageOutput, segment: str, scenario: str, months: int, future: FactorSimulation
) -> None:
    fan = np.quantile(future.values, list(FAN.values()), axis=1)
    rows = {
        "period_end": np.tile(future.end_days.astype("datetime64[D]"), len(FACTORS)),
        "factor": np.repeat(FACTORS, len(future.end_days)),
        "mean": future.values.mean(axis=1).T.ravel(),
        **{name: values.T.ravel() for name, values in zip(FAN, fan, strict=True)},
    }
    output.add("factor_forecasts", rows, segment=segment, scenario=scenario, period_months=months)


def _note_start(
    output: StageOutput, key: ModelKey, factors: CycleFactors, as_of: date, wanted_months: int
) -> None:
    gap = (as_of - factors.last_end).days / DAYS_A_YEAR
    stale, periods = gap > _STALE_YEARS, periods_in_words(factors.months)
    message = (
        f"The point-in-time PDs start on {as_of}. The latest cycle factors are {gap:.1f} years "
        f"older ({factors.last_end}), and the forecast bridges the gap."
        + stale
        * " They say little about today's conditions: add newer data."
    )
    output.note(key.segment, key.check("start"), "warning" if stale else "info", message, gap)
    if factors.months != wanted_months:
        message = f"There are no factors for {periods_in_words(wanted_months)}; {periods} are used."
        output.note(key.segment, key.check("period"), "info", message, factors.months)


def _note_evidence(
    output: StageOutput, key: ModelKey, factors: CycleFactors, model: Autoregression
) -> None:
    """Thin data make the factors jump, and the forecast takes the jumps for the cycle."""
    noise = factors.noise_share
    singular = float(factors.singular.mean())
    drift = float(model.long_run_factors[1] / factors.values[:, 1].mean())
    doubts = {
        f"{singular:.0%} of its periods had to be smoothed": singular > 1 / 3,
        f"sampling noise could explain {min(noise, 1):.0%} of the swings in defaults": noise
        > MOSTLY_NOISE,
        f"it reverts to {drift:.2f} times the average downgrade factor": abs(drift - 1) > 0.25,
    }
    found = [words for words, applies in doubts.items() if applies]
    status: Status = "warning" if found else "ok"
    message = (
        f"The point-in-time forecast rests on little: {'; '.join(found)}. Prefer a larger segment."
        if found
        else f"The forecast rests on {model.periods} {periods_in_words(factors.months)}, and "
        f"reverts to {drift:.2f} times the average downgrade factor."
    )
    output.note(key.segment, key.check("evidence"), status, message, noise)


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
        "the cycle's shocks alone, not the errors of the generator or of the autoregression."
    )
    output.note(key.segment, key.check("simulation_error"), "info", message, worst.max())


STAGE = Stage(
    "lifetime",
    _run,
    needs=(GENERATOR_FRAME, "macro"),
    skip_reason="Add a rating history, or a matrix with a series in inbox/cycle.",
    uses=(FACTOR_FRAME,),
    settings=("scenarios", "uncertainty", "outputs"),
    dated=lambda _: True,
)
