"""Stage ``supplied``: matrices that the user brings, made valid and extended to every horizon."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from migratrix.cohort_sizes import followed
from migratrix.errors import ModelError
from migratrix.matrices import TransitionCounts
from migratrix.scales import DEFAULT, WITHDRAWN
from schemas.settings.ratings import METHOD_OPTIONS
from schemas.settings.variants import by_variant
from schemas.terms import terms_of
from tasks.migration_rows import ModelKey, add_scale, add_term_structure, cell_labels, wide
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.estimation.counted import (
    add_cohort_counts,
    add_counted_model,
    at_sizes,
    note_treatment,
)
from tasks.stages.estimation.evidence import Evidence, note_evidence
from tasks.stages.estimation.observed import Observed, add_observed
from tasks.stages.estimation.replicates import bootstrap_of

# A row further from one than this has lost more than the digits of its printed cells.
_PRINT_ROUNDING = 0.005


def _run(inputs: StageInputs, output: StageOutput) -> None:
    for segment, cells in inputs["matrices"].groupby("segment"):
        key = ModelKey(segment, "supplied")
        with output.attempt(segment, key.check("matrix")):
            shares = _table(cells, "probability")
            counts = None if cells["count"].hasnans else _table(cells, "count")
            add_scale(output, segment, shares.scale)
            _note_rescaling(output, key, shares)
            if not (cells["to_rating"] == DEFAULT).any():
                _publish_live_moves(inputs, output, key, shares)
                continue
            _publish(inputs, output, segment, shares, counts)
            seen = Evidence(shares.without_withdrawals(), shares.empty_grades)
            cures = ("Supply a table that covers more years.", "Supply a table with fewer grades.")
            note_evidence(output, {key: seen}, *cures, terms_of(shares.scale, shares.years))


def _table(cells: pd.DataFrame, value: str) -> TransitionCounts:
    frame = wide(cells, value)
    frame[DEFAULT] = frame.get(DEFAULT, 0.0)
    if rowless := [name for name in frame if name not in (*frame.index, DEFAULT, WITHDRAWN)]:
        raise ModelError(f"The matrix has a column but no row for {', '.join(rowless)}.")
    table = TransitionCounts.from_frame(frame, years=float(cells["horizon_years"].iloc[0]))
    if not table.values[:, :-1].any():
        raise ModelError("The matrix is empty, apart from any withdrawals.")
    return table


def _publish(
    inputs: StageInputs,
    output: StageOutput,
    segment: str,
    shares: TransitionCounts,
    counts: TransitionCounts | None,
) -> None:
    settings, uncertainty = inputs.settings, inputs.settings.uncertainty
    horizons = sorted({*settings.outputs.horizons_years, shares.years})
    variants = by_variant(
        settings.ratings, settings.variants, "ratings", METHOD_OPTIONS["supplied"]
    )
    for variant, options in variants.items():
        key, treatment = ModelKey(segment, "supplied", variant), options.withdrawals
        if counts is None:
            _add_uncounted_model(output, key, shares, treatment, horizons)
            continue
        add_cohort_counts(output, key, counts)
        sized = at_sizes(shares, counts.cohort_sizes)
        replicates = bootstrap_of(uncertainty).multinomial(sized, withdrawals=treatment)
        add_counted_model(output, key, sized, replicates, treatment, horizons, uncertainty)

    message = (
        "The table gives no counts or cohort sizes, so it and its models have no intervals."
        if counts is None
        else "Intervals take each of the table's issuers to be independent of the others."
    )
    output.note(segment, "intervals", "info", message)
    if settings.ratings.prepayment_symbols and shares.values[:, -1].any():
        message = (
            "Any prepayments in the table are treated as withdrawals (censored), so its PDs are "
            "those of an account that cannot prepay. For exit_curves, supply the loan tape."
        )
        output.note(segment, "prepayment", "info", message)


def _publish_live_moves(
    inputs: StageInputs, output: StageOutput, key: ModelKey, shares: TransitionCounts
) -> None:
    """With no D, so that nothing can read a PD of zero from it or fit a model to one."""
    settings, grades = inputs.settings, shares.scale.grades
    matrix = shares.without_withdrawals(settings.ratings.withdrawals)
    for years in sorted({*settings.outputs.horizons_years, shares.years}):
        live = matrix.over(years).values[:-1, :-1]
        cells = {**cell_labels(grades, grades), "probability": live.ravel()}
        output.add("transition_matrices", cells, **asdict(key), horizon_years=years)
    message = (
        "The table has no default column, so no PD is published and no model is fitted. Its "
        "matrices show only the moves of those that did not default. For PDs, supply a table "
        "with a column D, or name its column of defaults in ratings.default_symbols."
    )
    output.note(key.segment, key.check("no_default_column"), "warning", message)


def _add_uncounted_model(
    output: StageOutput,
    key: ModelKey,
    shares: TransitionCounts,
    treatment: str,
    horizons: Sequence[float],
) -> None:
    matrix = shares.without_withdrawals(treatment)
    add_term_structure(output, key, [matrix.over(years) for years in horizons])
    sizes = np.where(followed(shares, treatment) > 0, np.nan, 0.0)
    add_observed(output, Observed(key, matrix, sizes))
    note_treatment(output, key, shares, treatment)


def _note_rescaling(output: StageOutput, key: ModelKey, shares: TransitionCounts) -> None:
    sums = shares.cohort_sizes
    errors = np.where(sums > 0, np.abs(sums - 1), 0.0)
    worst = int(errors.argmax())
    check, row = key.check("row_sums"), f"{shares.scale.grades[worst]} sums to {sums[worst]:.3%}"
    if errors[worst] > _PRINT_ROUNDING:
        message = (
            f"Row {row}, which rounding does not explain. Rows were rescaled to 100%; check the "
            "file for a mistyped cell or a missing column."
        )
        output.note(key.segment, check, "warning", message, errors[worst])
    elif errors[worst] > 1e-9:
        message = f"Rows were rescaled to 100%. The furthest: {row}."
        output.note(key.segment, check, "info", message, errors[worst])


STAGE = Stage(
    "supplied",
    _run,
    needs=("matrices",),
    skip_reason="There is no supplied matrix. Put one in inbox/matrices.",
    settings=("ratings", "variants", "uncertainty", "outputs"),
)
