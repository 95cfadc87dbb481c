"""What cohorts and supplied tables share: counts with an NR column, published as a model."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from migratrix.arrays import Floats
from migratrix.estimation import MatrixIntervals, cohort_intervals
from migratrix.estimation.horizons import powers
from migratrix.estimation.intervals import bootstrap_intervals
from migratrix.matrices import TransitionCounts
from migratrix.scales import WITHDRAWN, RatingScale
from schemas.settings.uncertainty import UncertaintySettings
from tasks.migration_rows import ModelKey, add_term_structure, cell_labels
from tasks.stage import StageOutput
from tasks.stages.estimation.evidence import note_zero_pds
from tasks.stages.estimation.observed import Observed, add_observed
from tasks.stages.estimation.replicates import add_replicates


def add_counts(
    output: StageOutput,
    key: ModelKey,
    scale: RatingScale,
    counts: Floats,
    exposure_years: Floats,
    horizon_years: float,
) -> None:
    cells = {
        **cell_labels(scale.grades, (*scale.states, WITHDRAWN)),
        "count": counts.ravel(),
        "exposure_years": np.repeat(exposure_years, counts.shape[1]),
    }
    output.add("transition_counts", cells, **asdict(key), horizon_years=horizon_years)


def add_cohort_counts(output: StageOutput, key: ModelKey, counts: TransitionCounts) -> None:
    exposure = counts.cohort_sizes * counts.years
    add_counts(output, key, counts.scale, counts.values, exposure, counts.years)


def add_intervals(output: StageOutput, key: ModelKey, found: MatrixIntervals) -> None:
    add_term_structure(output, key, found.matrices, bounds=(found.lower, found.upper))


def add_counted_model(
    output: StageOutput,
    key: ModelKey,
    counts: TransitionCounts,
    replicates: Floats,
    treatment: str,
    horizons: Sequence[float],
    uncertainty: UncertaintySettings,
) -> None:
    """Publish the matrix at every horizon with its intervals, and hand it to later stages."""
    level = uncertainty.level
    found = cohort_intervals(counts, horizons, withdrawals=treatment, level=level)
    if uncertainty.bootstrap:
        batches = powers(replicates, counts.years, horizons)
        found = bootstrap_intervals(
            found, batches, level, only_wider=uncertainty.resample == "year"
        )
    add_intervals(output, key, found)
    add_replicates(output, key, replicates)
    matrix = counts.without_withdrawals(treatment)
    add_observed(output, Observed(key, matrix, followed(counts, treatment)))
    note_treatment(output, key, counts, treatment)


def followed(counts: TransitionCounts, treatment: str) -> Floats:
    """The issuers behind each row once the withdrawn are dealt with."""
    known: Floats = counts.values[:, :-1].sum(axis=1)
    return np.where((known > 0) & (treatment == "unchanged"), counts.cohort_sizes, known)


def note_treatment(
    output: StageOutput, key: ModelKey, counts: TransitionCounts, treatment: str
) -> None:
    """Say how the NR column was removed and how other horizons were made."""
    if withdrawn := counts.values[:, -1].sum() / counts.values.sum():
        message = (
            f"{withdrawn:.1%} of the table ended as withdrawn. The NR column is removed with "
            f'ratings.withdrawals = "{treatment}".'
        )
        output.note(key.segment, key.check("withdrawals"), "info", message, withdrawn)
    message = (
        f"Multiples of the {counts.years:g}-year horizon are powers of the matrix. For the part of "
        "a period, an issuer is taken to move at most once, at a constant rate. A method with a "
        "generator is the better source for short horizons."
    )
    output.note(key.segment, key.check("part_years"), "info", message, counts.years)
    note_zero_pds(output, key, counts.without_withdrawals(treatment), counts.empty_grades)
