"""Stage ``estimate``: each segment's matrices by cohort, balance, hazard and Aalen-Johansen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from migratrix.arrays import Floats
from migratrix.estimation import (
    MatrixIntervals,
    balance_counts,
    cohort_intervals,
    hazard_counts,
    hazard_intervals,
)
from migratrix.estimation.aalen_johansen import Windows
from migratrix.estimation.balances import BalanceCounts
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.horizons import exponentials
from migratrix.estimation.intervals import bootstrap_intervals
from migratrix.matrices import TransitionCounts
from migratrix.ratings import RatingHistory
from schemas.settings.ratings import METHOD_OPTIONS, RatingSettings
from schemas.settings.uncertainty import UncertaintySettings
from schemas.settings.variants import by_variant
from schemas.terms import terms_of
from tasks.migration_rows import ModelKey, add_generator
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.estimation import notes
from tasks.stages.estimation.counted import (
    add_cohort_counts,
    add_counted_model,
    add_counts,
    add_intervals,
    at_sizes,
)
from tasks.stages.estimation.evidence import Evidence, note_evidence, note_zero_pds
from tasks.stages.estimation.exits import add_exit_curves, prepayments
from tasks.stages.estimation.replicates import bootstrap_of
from tasks.stages.ratings.histories import (
    HISTORY_FRAMES,
    NO_HISTORY,
    cohort_window,
    hazard_window,
    read_balances,
    read_histories,
)
from tasks.stages.ratings.steps import require_step_seen


@dataclass(frozen=True)
class _Job:
    """One segment under one variant."""

    history: RatingHistory
    options: RatingSettings
    horizons: tuple[float, ...]
    uncertainty: UncertaintySettings

    @property
    def stepped_horizons(self) -> list[float]:
        return sorted({*self.horizons, self.options.cohort_months / 12})

    def resampled(self, analytic: MatrixIntervals, batches: Iterable[Floats]) -> MatrixIntervals:
        by_year = self.uncertainty.resample == "year"
        return bootstrap_intervals(analytic, batches, self.uncertainty.level, only_wider=by_year)

    def add_exits(self, output: StageOutput, key: ModelKey, competing: TransitionCounts) -> None:
        matrix = competing.without_withdrawals(self.options.withdrawals)
        add_exit_curves(output, key, [matrix.over(years) for years in self.stepped_horizons])


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, balances = inputs.settings, read_balances(inputs)
    estimators = {
        "cohort": _cohort,
        "balance_weighted": _balance_weighted,
        "hazard": _hazard,
        "aalen_johansen": _aalen_johansen,
    }
    for segment, history in read_histories(inputs).items():
        evidence = {}
        for method, estimate in estimators.items():
            if method == "balance_weighted" and segment not in balances:
                continue
            weights = balances[segment] if method == "balance_weighted" else None
            variants = by_variant(
                settings.ratings, settings.variants, "ratings", METHOD_OPTIONS[method]
            )
            for variant, options in variants.items():
                horizons = settings.outputs.horizons_years
                job = _Job(
                    replace(history, balances=weights), options, horizons, settings.uncertainty
                )
                key = ModelKey(segment, method, variant)
                if weights and replace(key, method="cohort") not in evidence:
                    continue  # the same cohorts, whose failure is reported
                with output.attempt(segment, key.check("estimate")):
                    if seen := estimate(output, key, job):
                        evidence[key] = seen
        terms = terms_of(history.scale, settings.ratings.cohort_months / 12)
        note_evidence(output, evidence, *notes.cures(segment, terms), terms)
        notes.note_prepayments(output, segment, history)
        notes.note_intervals(output, segment, settings.uncertainty, terms)


def _cohort(output: StageOutput, key: ModelKey, job: _Job) -> Evidence:
    window = cohort_window(job.history, job.options)
    anchor, treatment = job.options.cohort_anchor, job.options.withdrawals
    require_step_seen(job.history, job.options.cohort_months)
    cohorts = Cohorts.of(window, anchor, job.options.cohort_months)
    counts, competing = cohorts.pooled(), None
    if window.prepaid is not None:
        competing = Cohorts(window.competing(), cohorts.months, cohorts.days).pooled()
        job.add_exits(output, key, competing)
    replicates = bootstrap_of(job.uncertainty).of_cohorts(cohorts, treatment)
    add_cohort_counts(output, key, counts, competing)
    horizons = job.stepped_horizons
    add_counted_model(output, key, counts, replicates, treatment, horizons, job.uncertainty)

    notes.note_cohorts(output, key, cohorts, job.options, job.uncertainty)
    return Evidence(counts.without_withdrawals(treatment), counts.empty_grades)


def _balance_weighted(output: StageOutput, key: ModelKey, job: _Job) -> None:
    """Its evidence is the cohort method's."""
    window = cohort_window(job.history, job.options)
    anchor, months = job.options.cohort_anchor, job.options.cohort_months

    def weighted(history: RatingHistory) -> tuple[BalanceCounts, TransitionCounts]:
        """With the shares at their effective sizes. A grade with no balance goes by accounts."""
        found = balance_counts(history, months=months, anchor=anchor)
        sized = at_sizes(found.balances, found.effective_accounts)
        if (blank := found.effective_accounts == 0)[: len(window.scale)].any():
            plain = Cohorts.of(history, anchor, months).pooled().values
            sized = replace(sized, values=np.where(blank[:, None], plain, sized.values))
        return found, sized

    (found, sized), prepaid = weighted(window), None
    if window.prepaid is not None:
        competing, shares = weighted(window.competing())
        prepaid = prepayments(competing.balances.values)
        job.add_exits(output, key, shares)
    step, treatment = sized.years, job.options.withdrawals
    add_counts(
        output, key, sized.scale, found.balances.values, found.accounts * step, step, prepaid
    )
    level = job.uncertainty.level
    intervals = cohort_intervals(sized, job.stepped_horizons, withdrawals=treatment, level=level)
    add_intervals(output, key, intervals)
    notes.note_balances(output, key, found, sized)


def _hazard(output: StageOutput, key: ModelKey, job: _Job) -> Evidence:
    window, half_life = hazard_window(job.history, job.options), job.options.half_life_years
    counts, prepaid = hazard_counts(window, half_life_years=half_life), None
    generator = counts.generator()
    found = hazard_intervals(counts, job.horizons, level=job.uncertainty.level)
    if job.uncertainty.bootstrap:
        generators = bootstrap_of(job.uncertainty).hazard(window, half_life_years=half_life)
        found = job.resampled(found, exponentials(generators, job.horizons))
    if window.prepaid is not None:
        competing = hazard_counts(window.competing(), half_life_years=half_life)
        prepaid, rates = prepayments(competing.moves), competing.generator()
        add_exit_curves(output, key, [rates.transition_matrix(years) for years in job.horizons])
    add_counts(output, key, counts.scale, counts.moves, counts.exposure_years, 1.0, prepaid)
    add_generator(output, key, generator)
    add_intervals(output, key, found)

    notes.note_exposure(output, key, window, counts, job.options)
    note_zero_pds(output, key, generator.transition_matrix(), counts.empty_grades)
    return Evidence(generator.transition_matrix(), counts.empty_grades)


def _aalen_johansen(output: StageOutput, key: ModelKey, job: _Job) -> Evidence | None:
    window, anchor = cohort_window(job.history, job.options, 12), job.options.cohort_anchor
    if len(window.cohort_days(anchor)) < 2:
        message = "Aalen-Johansen pools whole years, and the history holds none."
        output.note(key.segment, key.check("estimate"), "skipped", message)
        return None
    windows = Windows.of(window, anchor)
    longest = windows.reach(job.options.follow_years)
    found, raised = windows.intervals(job.horizons, longest, job.uncertainty.level)
    if job.uncertainty.bootstrap:
        replicates = windows.replicates(bootstrap_of(job.uncertainty), job.horizons, longest)
        found = job.resampled(found, replicates)
    add_intervals(output, key, found)

    notes.note_windows(output, key, windows, longest, raised)
    empty = tuple(np.array(found.scale.grades)[windows.exposure_years == 0].tolist())
    one_year = found.matrices[job.horizons.index(1.0)]
    note_zero_pds(output, key, one_year, empty)
    return Evidence(one_year, empty)


STAGE = Stage(
    "estimate",
    _run,
    needs=HISTORY_FRAMES,
    skip_reason=NO_HISTORY,
    uses=("histories.balances",),
    settings=("ratings", "variants", "uncertainty", "outputs"),
)
