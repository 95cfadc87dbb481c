"""Stage ``experience``: what happened over long horizons and in rolling windows, with no model."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.cohort_sizes import followed
from migratrix.errors import ModelError
from migratrix.estimation import (
    HazardCounts,
    MatrixIntervals,
    cohort_intervals,
    hazard_intervals,
)
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.hazard import hazard_by_period
from migratrix.estimation.long_cohorts import default_rates_of, multi_year_intervals
from migratrix.matrices import TransitionCounts, Withdrawals
from migratrix.ratings.calendar import to_date
from schemas.settings.ratings import METHOD_OPTIONS, RatingSettings
from schemas.settings.variants import by_variant
from tasks.migration_rows import ModelKey, cell_labels
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.estimation.counted import add_cohort_counts
from tasks.stages.ratings.histories import (
    HISTORY_FRAMES,
    NO_HISTORY,
    cohort_window,
    read_histories,
    usable_history,
)


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, level = inputs.settings, inputs.settings.uncertainty.level
    variants = by_variant(settings.ratings, settings.variants, "ratings", METHOD_OPTIONS["cohort"])
    for segment, history in read_histories(inputs).items():
        if settings.uncertainty.bootstrap:
            message = (
                "Observed default rates, multi-year matrices and rolling windows are not "
                "resampled. Their intervals are analytic and take issuers to be independent, so "
                "they do not allow for the credit cycle."
            )
            output.note(segment, "intervals", "info", message, level)
        for variant, options in variants.items():
            key = ModelKey(segment, "cohort", variant)
            window = cohort_window(history, options, 12)
            try:
                cohorts = Cohorts.of(window, options.cohort_anchor)
                cohorts.pooled()
            except ModelError as error:  # the estimate stage reports a failure, if it is one
                output.note(segment, key.check("default_rates"), "skipped", str(error))
                continue
            rates = default_rates_of(cohorts, options.follow_years, level)
            output.add("observed_default_rates", rates, segment=segment, variant=variant)
            _multi_year(output, key, cohorts, options, level)
            if options.window_years:  # which does not apply to rolling windows
                cohorts = Cohorts.of(usable_history(history, options), options.cohort_anchor)
            _rolling(output, key, cohorts, options, level)


def _multi_year(
    output: StageOutput, key: ModelKey, cohorts: Cohorts, options: RatingSettings, level: float
) -> None:
    history, treatment = cohorts.history, Withdrawals(options.withdrawals)
    competing = None if history.prepaid is None else Cohorts(history.competing(), 12, cohorts.days)
    for years in sorted(set(options.cohort_years)):
        try:
            counts, found = multi_year_intervals(cohorts, years, treatment, level)
        except ModelError as error:
            output.note(key.segment, key.check(f"{years}_years"), "skipped", str(error))
            continue
        add_cohort_counts(
            output, key, counts, None if competing is None else competing.pooled(years)
        )
        known = followed(counts, treatment) > 0
        output.add(
            "multi_year_matrices",
            _rows(found, "cohort_size", counts.cohort_sizes * known),
            segment=key.segment,
            variant=key.variant,
            horizon_years=counts.years,
        )


def _rolling(
    output: StageOutput,
    key: ModelKey,
    cohorts: Cohorts,
    options: RatingSettings,
    level: float,
) -> None:
    scale, length, treatment = cohorts.scale, options.rolling_years, options.withdrawals
    history, days = cohorts.history, cohorts.days
    if len(days) <= length:
        message = f"The history is shorter than one window of ratings.rolling_years = {length}."
        output.note(key.segment, key.check("rolling"), "skipped", message)
        return
    yearly = cohorts.by_period()
    moves, exposure = hazard_by_period(history, days, None)
    cohort_rows, hazard_rows = [], []
    for first in range(len(days) - length):
        years = slice(first, first + length)
        dates = {"window_start": to_date(days[first]), "window_end": to_date(days[years.stop])}
        counts = TransitionCounts(scale, yearly[years].sum(axis=0))
        found = cohort_intervals(counts, withdrawals=treatment, level=level)
        sizes = counts.cohort_sizes * (followed(counts, treatment) > 0)
        cohort_rows.append(_rows(found, "exposure_years", sizes, **dates))
        moved, at_risk = moves[years].sum(axis=0), exposure[years].sum(axis=0)
        found = hazard_intervals(HazardCounts(scale, moved, at_risk, moved), level=level)
        hazard_rows.append(_rows(found, "exposure_years", at_risk, **dates))
    output.add("rolling_matrices", pd.concat(cohort_rows), **asdict(key))
    output.add("rolling_matrices", pd.concat(hazard_rows), **asdict(replace(key, method="hazard")))


def _rows(found: MatrixIntervals, size_column: str, sizes: Floats, **same: object) -> pd.DataFrame:
    """The cells of the only horizon, for the grades that had issuers."""
    scale = found.scale
    cells = {
        **cell_labels(scale.grades, scale.states),
        "probability": found.estimate[0, :-1].ravel(),
        "lower": found.lower[0, :-1].ravel(),
        "upper": found.upper[0, :-1].ravel(),
        size_column: np.repeat(sizes, len(scale.states)),
    }
    return pd.DataFrame(cells | same)[np.repeat(sizes > 0, len(scale.states))]


STAGE = Stage(
    "experience",
    _run,
    needs=HISTORY_FRAMES,
    skip_reason=NO_HISTORY,
    settings=("ratings", "variants", "uncertainty"),
)
