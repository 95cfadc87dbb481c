"""Stage ``term_structure``: Bluhm-Overbeck curves through supplied or observed default rates."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.dynamics import BluhmOverbeckFit, fit_bluhm_overbeck
from migratrix.embedding import EmbeddingMethod, embed
from migratrix.embedding.batches import embed_each
from migratrix.errors import ModelError
from migratrix.matrices import Generator
from migratrix.ratings import RatingHistory
from schemas.settings import Settings
from schemas.settings.variants import by_variant
from tasks.migration_rows import ModelKey, add_term_structure, pd_bounds, read_generators
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.dynamics.factor_rows import GENERATOR_FRAME
from tasks.stages.dynamics.ownership import by_owner
from tasks.stages.dynamics.term_limits import model_limits, widened_where_thin
from tasks.stages.dynamics.term_notes import HISTORY, curve_notes, fit_notes
from tasks.stages.estimation.observed import OBSERVED_FRAMES, Observed, read_observed
from tasks.stages.estimation.replicates import REPLICATE_FRAMES, bootstrap_of, read_replicates
from tasks.stages.ratings.histories import HISTORY_FRAMES, cohort_window, read_histories

_HISTORY_RATES = "experience.observed_default_rates"
_EMBEDDED = "embed.generators"
_FEWEST_YEARS = 3
_FEWEST_RESAMPLES = 0.8  # share that must have a generator


@dataclass(frozen=True)
class _Target:
    generator: Generator
    rows: pd.DataFrame  # the default rates; a history's have intervals
    source: str
    resamples: tuple[Floats, Floats] | str  # generators and rates, or why there are none


def _run(inputs: StageInputs, output: StageOutput) -> None:
    everything, histories = read_observed(inputs), read_histories(inputs)
    supplied = by_owner("default_rates", inputs, output, {o.key.segment for o in everything})
    own = dict(list(inputs[_HISTORY_RATES].groupby(["segment", "variant"])))
    embeddable = set(inputs[_EMBEDDED].groupby(["segment", "variant"]).indices)
    for observed in everything if inputs.settings.term_structure.methods else ():
        key = replace(observed.key, method="bluhm_overbeck")
        counted = own.get((key.segment, key.variant))
        with output.attempt(key.segment, key.check("default_rates")):
            if observed.matrix.years < 1 and (key.segment, key.variant) not in embeddable:
                message = "Bluhm-Overbeck needs a generator, and none fits the counted matrix."
                output.note(key.segment, key.check("default_rates"), "skipped", message)
                continue
            if key.segment in supplied:
                rows = supplied[key.segment]
                reason = "a table of default rates does not say how many issuers it covers"
                generator, _ = _generator(inputs, output, key, observed)
                target = _Target(generator, rows, rows["source_file"].iloc[0], reason)
            elif reason := _why_not(counted):
                output.note(key.segment, key.check("default_rates"), "skipped", reason)
                continue
            else:
                history = histories[key.segment]
                target = _from_history(inputs, output, key, observed, history, counted)
            for method in inputs.settings.term_structure.methods:
                _publish(output, replace(key, method=method), target, inputs.settings)


def _why_not(counted: pd.DataFrame | None) -> str:
    if counted is None:
        return "There are no cumulative default rates to fit. Add them to inbox/default_rates."
    if counted["horizon_years"].max() < _FEWEST_YEARS:
        return f"A term structure needs cohorts that were followed for {_FEWEST_YEARS} years."
    return "" if counted["defaults"].any() else "The history has no default to fit curves to."


def _generator(
    inputs: StageInputs, output: StageOutput, key: ModelKey, observed: Observed
) -> tuple[Generator, bool]:
    """The generator to start from, and whether it is the diagonal one."""
    try:
        return embed(observed.matrix, EmbeddingMethod.DIAGONAL).generator, True
    except ModelError:
        fitted = read_generators(inputs[GENERATOR_FRAME]).get(replace(key, method="tdst"))
        if fitted is None:
            raise
    message = (
        "The observed matrix has no logarithm, so the Bluhm-Overbeck curves start from the tdst "
        "generator instead of the diagonal one."
    )
    output.note(key.segment, key.check("generator"), "info", message)
    return fitted, False


def _from_history(
    inputs: StageInputs,
    output: StageOutput,
    key: ModelKey,
    observed: Observed,
    history: RatingHistory,
    rates: pd.DataFrame,
) -> _Target:
    settings = inputs.settings
    options = by_variant(settings.ratings, settings.variants, "ratings")[key.variant]
    generator, diagonal = _generator(inputs, output, key, observed)
    if not diagonal:
        return _Target(generator, rates, HISTORY, "the tdst generator is not resampled here")
    drawn = bootstrap_of(settings.uncertainty).default_rates(
        cohort_window(history, options),
        years=rates["horizon_years"].nunique(),
        anchor=options.cohort_anchor,
    )
    matrices = read_replicates(inputs, observed)
    # One at a time, so that each generator stays beside the rates of its own resample.
    embedded = [
        embed_each(matrix[None], EmbeddingMethod.DIAGONAL, observed.cohort_sizes)
        for matrix in (() if matrices is None else matrices)
    ]
    kept = np.flatnonzero([len(each) for each in embedded])
    resamples: tuple[Floats, Floats] | str = "too many resamples of the history have no generator"
    if len(kept) >= _FEWEST_RESAMPLES * len(drawn):
        resamples = np.concatenate(embedded), drawn[kept]
    return _Target(generator, rates, HISTORY, resamples)


def _publish(output: StageOutput, key: ModelKey, target: _Target, settings: Settings) -> None:
    fit = fit_bluhm_overbeck(
        target.generator,
        target.rows.pivot(index="rating", columns="horizon_years", values="cumulative_pd"),
        ordered=key.method.endswith("_ordered"),
        max_evaluations=settings.term_structure.max_evaluations,
    )
    years = np.array(settings.outputs.horizons_years)
    matrices = fit.model.transition_matrices(years)
    pds = np.stack([matrix.default_probabilities for matrix in matrices])
    errors, bounds = np.full(fit.at_bound.shape, np.nan), None
    if isinstance(target.resamples, str):
        message = f"The parameters and curves have no intervals: {target.resamples}."
    else:
        errors, pd_errors = fit.std_errors(*target.resamples, years)
        limits = model_limits(pds, pd_errors, settings.uncertainty.level)
        lower, upper, thin = widened_where_thin(
            limits, years, matrices[0].scale.grades, target.rows
        )
        bounds = pd_bounds(matrices, lower, upper)
        message = (
            f"Errors are from {len(target.resamples[0])} resamples by "
            f"{settings.uncertainty.resample}, each refitted to first order."
        ) + bool(thin) * (
            f" At horizons with few or no defaults, the intervals of {', '.join(thin)} reach as "
            "far as those of the observed rates."
        )
    beyond = years[:, None] > fit.fitted_through
    add_term_structure(output, key, matrices, bounds=bounds, extrapolated=beyond)
    _add_fit(output, key, fit, errors)
    output.note(key.segment, key.check("intervals"), "info", message)
    limit = settings.term_structure.warn_above_rmse
    for note in (*fit_notes(fit, target.source, limit), *curve_notes(fit, years, pds)):
        output.note(key.segment, key.check(note[0]), *note[1:])


def _add_fit(output: StageOutput, key: ModelKey, fit: BluhmOverbeckFit, errors: Floats) -> None:
    model, grades = fit.model, np.array(fit.model.generator.scale.grades)
    homogeneous = model.homogeneous_pds(fit.horizons)
    horizon, grade = seen = np.nonzero(np.isfinite(fit.observed))
    rows = {
        "rating": grades[grade],
        "horizon_years": fit.horizons[horizon],
        "observed_pd": fit.observed[seen],
        "fitted_pd": model.cumulative_pds(fit.horizons)[seen].clip(0, 1),
        "homogeneous_pd": homogeneous[seen].clip(0, 1),
    }
    output.add("term_structure_fits", rows, **asdict(key))
    names = [f"{name}_{grade}" for name in ("alpha", "beta") for grade in grades[fit.fitted]]
    homogeneous_rmse = np.sqrt(np.nanmean((homogeneous - fit.observed) ** 2))
    parameters = {
        "name": [*names, "rmse", "homogeneous_rmse"],
        "value": [*model.alpha[fit.fitted], *model.beta[fit.fitted], fit.rmse, homogeneous_rmse],
        "std_error": [*errors[:, fit.fitted].ravel(), np.nan, np.nan],
    }
    output.add("model_parameters", parameters, **asdict(key))


STAGE = Stage(
    "term_structure",
    _run,
    needs=(_HISTORY_RATES, "default_rates"),
    skip_reason="Add a rating history to inbox/ratings, or a table to inbox/default_rates.",
    uses=(
        *OBSERVED_FRAMES,
        *HISTORY_FRAMES,
        *REPLICATE_FRAMES,
        GENERATOR_FRAME,
        _EMBEDDED,
        "matrices",
    ),
    settings=("term_structure", "ratings", "variants", "uncertainty", "outputs"),
)
