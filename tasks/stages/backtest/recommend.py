"""Stage ``recommend``: the methods ``shrunk`` and ``most_prudent``, and ``recommended``."""

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest import shrunk_matrix
from migratrix.backtest.fitting import years_observed
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.recommended import chain
from migratrix.backtest.repairs import one_period
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import TransitionMatrix
from schemas.errors import ContractError
from schemas.tables.migration import curves_disagree
from tasks.migration_rows import ModelKey, add_term_structure, read_generators
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest import notes
from tasks.stages.backtest.bookable import add_recommended
from tasks.stages.backtest.breaks import add_breaks
from tasks.stages.backtest.choice import Weights, choose, prudent_matrix, warned_against
from tasks.stages.backtest.methods import Counted, Methods, counted_by_hazard
from tasks.stages.embedding.embedded import NO_MATRIX
from tasks.stages.estimation.observed import OBSERVED_FRAMES, read_observed
from tasks.stages.ratings.histories import HISTORY_FRAMES, cohort_window, read_histories

_SOURCES = ("estimate", "supplied", "embed", "tdst")
_RANKS, _DEFAULTS = "backtest.backtest_ranks", "backtest.backtest_defaults"
_WEIGHTS, _COUNTS = "backtest.shrinkage", "estimate.transition_counts"
_EMPTY_BOUND = 0.9  # on the best grade's one-year PD: it rests on about one issuer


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
        key, weight = ModelKey(segment, "shrunk"), _weights(inputs, segment).prior_issuers
        prior = one_period(methods.source("tdst"), counted.matrix.years)
        shrunk = shrunk_matrix(
            counted.matrix, prior, cohort_sizes=counted.sizes, prior_issuers=weight
        )
        methods.made["shrunk"] = shrunk
        publish(key, shrunk, np.ones_like(counted.sizes))
        output.add("model_parameters", {"name": ["prior_issuers"], "value": weight}, **asdict(key))
        notes.note_shrunk(
            output, key, counted, weight, chosen=bool(len(_of(inputs[_WEIGHTS], segment)))
        )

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
        notes.note_no_pd(output, key, notes.NO_COUNTS)
        return
    pds = methods.one_year_pds()
    choice = choose(
        list(pds),
        [name for name, values in pds.items() if values.min() < settings.backtest.floor],
        _of(inputs[_RANKS], segment),
        settings.backtest,
        counted.matrix.years,
        defaults=counted.defaults,
        shunned=shunned,
    )
    bounded = choice.basis != "pinned" and choice.source_method == "most_prudent"
    if bounded and pds["most_prudent"][counted.sizes > 0].min() > _EMPTY_BOUND:
        notes.note_no_pd(output, key, notes.NO_EVIDENCE)
        return
    output.add("recommendations", {"segment": [segment]}, **choice._asdict())
    notes.note_choice(output, key, choice, counted, settings.backtest, shunned)
    weights = _weights(inputs, segment)
    model = add_recommended(output, key, choice, weights, counted, methods, settings)
    tests = _of(inputs[_DEFAULTS], segment)
    broken = counted.cohorts is not None and add_breaks(
        output, segment, counted.cohorts, model, choice, weights, settings
    )
    notes.note_defaults(output, key, tests[tests["method"] == key.method], settings, broken=broken)


def _weights(inputs: StageInputs, segment: str) -> Weights:
    found = _of(inputs[_WEIGHTS], segment).fillna(math.inf)
    return Weights(*(found[name].item() for name in Weights._fields)) if len(found) else Weights()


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
