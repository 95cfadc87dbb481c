"""Publishing ``recommended`` from the chosen method, with how far each PD moved."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest.experience import Experience
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.recommended import RecommendedFit, chain, horizon_grid, ordered_model
from migratrix.matrices import ROUNDING, Generator
from schemas.settings import Settings
from tasks.migration_rows import ModelKey, add_generator, add_term_structure
from tasks.stage import StageOutput
from tasks.stages.backtest import notes
from tasks.stages.backtest.choice import Recommendation, Weights
from tasks.stages.backtest.handover import add_model
from tasks.stages.backtest.limits import recommended_limits
from tasks.stages.backtest.methods import Counted, Methods

_NO_POWERS = ("aalen_johansen", "root")  # of their one-year matrix, at other horizons


def add_recommended(
    output: StageOutput,
    key: ModelKey,
    choice: Recommendation,
    weights: Weights,
    counted: Counted,
    methods: Methods,
    settings: Settings,
) -> LongRunModel:
    method, pinned, options = choice.source_method, choice.basis == "pinned", settings.backtest
    own_limits = pinned and (methods.matrices["method"] == method).any()
    sampled = methods.published(method if own_limits else counted.method, len(counted.sizes) + 1)
    horizons, weight = sampled[0], weights.long_end_weight
    grid = horizon_grid([*horizons, counted.matrix.years])
    fit = RecommendedFit(methods.source(method), counted.weights, grid, floor=options.floor)
    if choice.follows_counts:
        experience = None
        if counted.cohorts:
            experience = Experience.of(counted.cohorts, counted.matrix, counted.sizes)
            notes.note_ends(output, key, method, experience, weights, options.min_scored_years)
        fit = replace(fit, experience=experience, observed=counted.matrix)
    if pinned and method in _NO_POWERS:
        own = methods.along_published(method, counted, grid)
        model, unordered = ordered_model(own, fit), fit.curves(own, weight)
    else:
        own = chain(fit.source, grid)
        model, unordered = fit.model(weight), fit.unordered_pds(weight)

    limits, message = recommended_limits(
        model, sampled, counted, fit.experience, settings.uncertainty
    )
    cut = [model.on_covered(matrix) for matrix in model.matrices(horizons)]
    add_term_structure(output, key, cut, bounds=limits)
    output.note(key.segment, key.check("intervals"), "info", message)
    add_model(output, key.segment, model)
    _add_generator(output, key, fit, model)
    shown = np.searchsorted(grid, horizons)
    moves = _adjustments(model, horizons, own[shown, :-1, -1], unordered[shown])
    output.add("recommended_adjustments", moves, segment=key.segment)
    notes.note_adjustments(output, key, moves, options.floor)
    notes.note_empty_grades(output, key, model)
    return model


def _add_generator(
    output: StageOutput, key: ModelKey, fit: RecommendedFit, model: LongRunModel
) -> None:
    """Only where the matrices are its exponentials."""
    source = fit.sound_source
    if not isinstance(source, Generator) or not model.covered.all():
        return
    if np.abs(chain(source, model.years) - model.values).max() < 10 * ROUNDING:
        add_generator(output, key, source)


def _adjustments(
    model: LongRunModel, horizons: Floats, source: Floats, unordered: Floats
) -> pd.DataFrame:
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
    return pd.DataFrame(rows)
