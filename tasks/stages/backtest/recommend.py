"""Stage ``recommend``: the methods ``shrunk`` and ``most_prudent``, and ``recommended``."""

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest import shrunk_matrix
from migratrix.backtest.experience import Experience
from migratrix.backtest.fitting import years_observed
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.recommended import RecommendedFit, chain, horizon_grid, ordered_model
from migratrix.backtest.repairs import one_period
from migratrix.backtest.shrinkage import USUAL_PRIOR_ISSUERS
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import ROUNDING, Generator, TransitionMatrix
from schemas.errors import ContractError
from schemas.tables.migration import curves_disagree
from tasks.migration_rows import ModelKey, add_generator, add_term_structure, read_generators
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest import notes
from tasks.stages.backtest.breaks import Refit, add_breaks
from tasks.stages.backtest.choice import choose, prudent_matrix, warned_against
from tasks.stages.backtest.handover import add_model
from tasks.stages.backtest.limits import recommended_limits
from tasks.stages.backtest.methods import Counted, Methods, counted_by_hazard
from tasks.stages.backtest.past import follows_counts
from tasks.stages.embedding.embedded import NO_MATRIX
from tasks.stages.estimation.observed import OBSERVED_FRAMES, read_observed
from tasks.stages.ratings.histories import HISTORY_FRAMES, cohort_window, read_histories

_SOURCES = ("estimate", "supplied", "embed", "tdst")
_RANKS, _DEFAULTS = "backtest.backtest_ranks", "backtest.backtest_defaults"
_WEIGHTS, _COUNTS = "backtest.shrinkage", "estimate.transition_counts"
_NO_POWERS = ("aalen_johansen", "root")  # of their one-year matrix, at other horizons


def _run(inputs: StageInputs, output: StageOutput) -> None:
    matrices, generators = (_base(inputs, name) for name in ("transition_matrices", "generators"))
    diagnostics = pd.concat([inputs[f"{stage}.diagnostics"] for stage in _SOURCES])
    for segment, counted in _counted(inputs).items():
        methods = Methods(_of(matrices, segment), _of(generators, segment), {})
        with output.attempt(segment, "recommended.estimate"):
            _add_own_methods(inputs, output, segment, counted, methods)
            shunned = warned_against(diagnostics, segment)
            _recommend(inputs, output, segment, counted, methods, shunned)
    tables = output.tables()
    if "pd_curves" in tables and (
        fault := curves_disagree(tables["pd_curves"], tables["transition_matrices"])
    ):
        raise ContractError(f"Table pd_curves breaks an invariant: {fault}")


def _base(inputs: StageInputs, table: str) -> pd.DataFrame:
    frames = (inputs[f"{stage}.{table}"] for stage in _SOURCES)
    return pd.concat([rows[rows["variant"] == "base"] for rows in frames])


def _of(rows: pd.DataFrame, segment: str) -> pd.DataFrame:
    return rows[rows["segment"] == segment]


def _counted(inputs: StageInputs) -> dict[str, Counted]:
    options, histories, found = inputs.settings.ratings, read_histories(inputs), {}
    for observed in read_observed(inputs):
        if (key := observed.key).variant != "base":
            continue
        counted = Counted(key.method, observed.matrix, observed.cohort_sizes)
        if key.method == "cohort":
            window = cohort_window(histories[key.segment], options)
            cohorts = Cohorts.of(window, options.cohort_anchor, options.cohort_months)
            counted = counted._replace(years_observed=years_observed(cohorts), cohorts=cohorts)
        found[key.segment] = counted
    for key, generator in read_generators(inputs["estimate.generators"]).items():
        if key == ModelKey(key.segment, "hazard") and key.segment not in found:
            counts = _of(inputs[_COUNTS], key.segment)
            counts = counts[(counts["method"] == "hazard") & (counts["variant"] == "base")]
            found[key.segment] = counted_by_hazard(generator, counts)
    return found


def _add_own_methods(
    inputs: StageInputs, output: StageOutput, segment: str, counted: Counted, methods: Methods
) -> None:
    """Both need counts, and take the counted matrix's intervals, widened to hold them."""
    if counted.method != "hazard":
        methods.made[counted.method] = counted.matrix
    if np.isnan(counted.sizes).any():
        return
    options = inputs.settings.backtest
    horizons, _, lower, upper = methods.published(counted.method, len(counted.matrix.values))

    def publish(key: ModelKey, matrix: TransitionMatrix, sizes: Floats) -> None:
        model = LongRunModel(matrix.scale, horizons, chain(matrix, horizons), sizes)
        cut = [model.on_covered(each) for each in model.matrices(horizons)]
        values = np.stack([each.values for each in cut])
        limits = np.minimum(model.merged(lower), values), np.maximum(model.merged(upper), values)
        add_term_structure(output, key, cut, bounds=(limits[0], limits[1].clip(max=1.0)))

    if counted.method != "hazard" and (methods.generators["method"] == "tdst").any():
        weights = _of(inputs[_WEIGHTS], segment)["prior_issuers"]
        key = ModelKey(segment, "shrunk")
        weight = weights.item() if len(weights) else USUAL_PRIOR_ISSUERS
        prior = one_period(methods.source("tdst"), counted.matrix.years)
        shrunk = shrunk_matrix(
            counted.matrix, prior, cohort_sizes=counted.sizes, prior_issuers=weight
        )
        methods.made["shrunk"] = shrunk
        publish(key, shrunk, np.ones_like(counted.sizes))
        output.add("model_parameters", {"name": ["prior_issuers"], "value": weight}, **asdict(key))
        notes.note_shrunk(output, key, counted, weight, chosen=bool(len(weights)))

    key = ModelKey(segment, "most_prudent")
    prudent = prudent_matrix(counted.matrix, counted.sizes, counted.years_observed, options)
    methods.made["most_prudent"] = prudent
    publish(key, prudent, counted.sizes)
    notes.note_prudent(output, key, counted, options)


def _recommend(
    inputs: StageInputs,
    output: StageOutput,
    segment: str,
    counted: Counted,
    methods: Methods,
    shunned: set[str],
) -> None:
    settings, key = inputs.settings, ModelKey(segment, "recommended")
    if np.isnan(counted.sizes).any() and not counted.matrix.default_probabilities.any():
        notes.note_no_pd(output, key)
        return
    pds = methods.one_year_pds()
    pds |= {name: one_period(s, 1.0).default_probabilities for name, s in methods.made.items()}
    found = choose(
        list(pds),
        [name for name, values in pds.items() if values.min() < settings.backtest.floor],
        _of(inputs[_RANKS], segment),
        settings.backtest,
        counted.matrix.years,
        defaults=counted.defaults,
        shunned=shunned,
    )
    method, pinned = found.source_method, found.basis == "pinned"
    output.add("recommendations", {"segment": [segment]}, **found._asdict())
    notes.note_choice(output, key, found, counted, settings.backtest, shunned)

    own_limits = pinned and (methods.matrices["method"] == method).any()
    sampled = methods.published(method if own_limits else counted.method, len(counted.sizes) + 1)
    horizons, weights = sampled[0], _of(inputs[_WEIGHTS], segment)
    weight = weights["long_end_weight"].fillna(math.inf).item() if len(weights) else math.inf
    experience = None
    if counted.cohorts and follows_counts(method, found.basis):
        experience = Experience.of(counted.cohorts, counted.matrix, counted.sizes)
        cohorts, fewest = weights["long_end_cohorts"].sum(), settings.backtest.min_scored_years
        notes.note_ends(output, key, method, experience, weight, cohorts, fewest)
    grid = horizon_grid([*horizons, counted.matrix.years])
    floor = settings.backtest.floor
    fit = RecommendedFit(methods.source(method), counted.weights, grid, experience, floor)
    if pinned and method in _NO_POWERS:
        own = methods.along_published(method, counted, grid)
        model, unordered = ordered_model(own, fit), fit.curves(own, weight)
    else:
        own = chain(fit.source, grid)
        model, unordered = fit.model(weight), fit.unordered_pds(weight)

    limits, message = recommended_limits(model, sampled, counted, experience, settings.uncertainty)
    cut = [model.on_covered(matrix) for matrix in model.matrices(horizons)]
    add_term_structure(output, key, cut, bounds=limits)
    output.note(segment, key.check("intervals"), "info", message)
    add_model(output, segment, model)
    _add_generator(output, key, fit, model)
    shown = np.searchsorted(grid, horizons)
    _add_adjustments(output, key, model, horizons, own[shown, :-1, -1], unordered[shown])
    notes.note_empty_grades(output, key, model)
    tests = _of(inputs[_DEFAULTS], segment)
    notes.note_defaults(output, key, tests[tests["method"] == key.method], settings)
    if counted.cohorts:
        prior = weights["prior_issuers"].item() if len(weights) else USUAL_PRIOR_ISSUERS
        add_breaks(output, segment, counted.cohorts, model, Refit(found, prior, weight), settings)


def _add_generator(
    output: StageOutput, key: ModelKey, fit: RecommendedFit, model: LongRunModel
) -> None:
    """Only where the matrices are its exponentials."""
    source = fit.sound_source
    if not isinstance(source, Generator) or not model.covered.all():
        return
    if np.abs(chain(source, model.years) - model.values).max() < 10 * ROUNDING:
        add_generator(output, key, source)


def _add_adjustments(
    output: StageOutput,
    key: ModelKey,
    model: LongRunModel,
    horizons: Floats,
    source: Floats,
    unordered: Floats,
) -> None:
    pds = model.pds(horizons)
    grade, horizon = np.nonzero(np.broadcast_to(model.covered[:, None], pds.T.shape))
    moves = np.array([pds - source, pds - unordered])
    moved, by_order = (moves * (np.abs(moves) > ROUNDING * pds))[:, horizon, grade]
    rows = {
        "rating": np.array(model.scale.grades)[grade],
        "horizon_years": horizons[horizon],
        "source_pd": source[horizon, grade].clip(0, 1),
        "recommended_pd": pds[horizon, grade],
        "moved": moved,
        "moved_by_order": by_order,
        "interpolated": model.sizes[grade] == 0,
    }
    output.add("recommended_adjustments", rows, segment=key.segment)
    notes.note_adjustments(output, key, pd.DataFrame(rows))


STAGE = Stage(
    "recommend",
    _run,
    needs=("estimate.pd_curves", "supplied.pd_curves"),
    skip_reason=NO_MATRIX,
    uses=(
        *(
            f"{stage}.{table}"
            for stage in _SOURCES
            for table in ("transition_matrices", "generators", "diagnostics")
        ),
        *OBSERVED_FRAMES,
        *HISTORY_FRAMES,
        _RANKS,
        _DEFAULTS,
        _WEIGHTS,
        _COUNTS,
    ),
    settings=("backtest", "uncertainty", "ratings", "embedding", "tdst"),
)
