"""What cohorts and supplied tables share: counts with an NR column, published as a model."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from migratrix.arrays import Floats
from migratrix.cohort_sizes import followed
from migratrix.estimation import MatrixIntervals, cohort_intervals
from migratrix.estimation.horizons import powers
from migratrix.estimation.intervals import bootstrap_intervals
from migratrix.matrices import TransitionCounts
from migratrix.scales import PREPAID, WITHDRAWN, RatingScale
from schemas.settings.uncertainty import UncertaintySettings
from schemas.terms import span, terms_of
from tasks.migration_rows import ModelKey, add_term_structure, cell_labels
from tasks.stage import StageOutput
from tasks.stages.estimation.evidence import note_zero_pds
from tasks.stages.estimation.exits import prepayments
from tasks.stages.estimation.observed import Observed, add_observed
from tasks.stages.estimation.replicates import add_replicates


def add_counts(
    output: StageOutput,
    key: ModelKey,
    scale: RatingScale,
    counts: Floats,
    exposure_years: Floats,
    horizon_years: float,
    prepaid: Floats | None = None,
) -> None:
    """``prepaid`` is the part of each grade's withdrawals that gets a column of its own."""
    ends = (*scale.states, WITHDRAWN)
    if prepaid is not None:
        counts = np.column_stack([counts[:, :-1], prepaid, (counts[:, -1] - prepaid).clip(min=0)])
        ends = (*scale.states, PREPAID, WITHDRAWN)
    cells = {
        **cell_labels(scale.grades, ends),
        "count": counts.ravel(),
        "exposure_years": np.repeat(exposure_years, counts.shape[1]),
    }
    output.add("transition_counts", cells, **asdict(key), horizon_years=horizon_years)


def add_cohort_counts(
    output: StageOutput,
    key: ModelKey,
    counts: TransitionCounts,
    competing: TransitionCounts | None = None,
) -> None:
    exposure = counts.cohort_sizes * counts.years
    prepaid = None if competing is None else prepayments(competing.values)
    add_counts(output, key, counts.scale, counts.values, exposure, counts.years, prepaid)


def at_sizes(shares: TransitionCounts, sizes: Floats) -> TransitionCounts:
    """The shares decide the matrix; the sizes only say how much stands behind it."""
    sums = shares.cohort_sizes
    factor = np.divide(sizes.clip(min=1), sums, out=np.zeros_like(sums), where=sums > 0)
    return TransitionCounts(shares.scale, shares.values * factor[:, None], shares.years)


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


def note_treatment(
    output: StageOutput, key: ModelKey, counts: TransitionCounts, treatment: str
) -> None:
    """Say how the NR column was removed and how other horizons were made."""
    member = terms_of(counts.scale, counts.years).member
    if withdrawn := counts.values[:, -1].sum() / counts.values.sum():
        how = "prepaid or withdrawn" if member == "account" else "withdrawn"
        message = (
            f"{withdrawn:.1%} of the table ended as {how}. The NR column is removed with "
            f'ratings.withdrawals = "{treatment}".'
        )
        output.note(key.segment, key.check("withdrawals"), "info", message, withdrawn)
    message = (
        f"Multiples of {span(counts.years)} are powers of the matrix. For the part of a period, an "
        f"{member} is taken to move at most once, at a constant rate."
    )
    if counts.years >= 1:
        message += " A method with a generator is the better source for short horizons."
    output.note(key.segment, key.check("part_years"), "info", message, counts.years)
    # Few grades can default within a month, so only a year's PD of zero is worth a word.
    matrix = counts.without_withdrawals(treatment).over(max(counts.years, 1.0))
    note_zero_pds(output, key, matrix, counts.empty_grades)
