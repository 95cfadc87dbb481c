"""Stage ``estimate``: the cohort, hazard and Aalen-Johansen matrices of each segment."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from migratrix.arrays import Floats
from migratrix.estimation import MatrixIntervals, hazard_counts, hazard_intervals
from migratrix.estimation.aalen_johansen import Windows
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.horizons import exponentials
from migratrix.estimation.intervals import bootstrap_intervals
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import to_date
from schemas.settings.ratings import METHOD_OPTIONS, RatingSettings
from schemas.settings.uncertainty import UncertaintySettings
from schemas.settings.variants import by_variant
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey, add_generator
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.estimation.counted import (
    add_cohort_counts,
    add_counted_model,
    add_counts,
    add_intervals,
)
from tasks.stages.estimation.evidence import Evidence, note_evidence, note_zero_pds
from tasks.stages.estimation.replicates import bootstrap_of
from tasks.stages.ratings.histories import (
    HISTORY_FRAMES,
    NO_HISTORY,
    cohort_window,
    hazard_window,
    read_histories,
)

_FEW_COHORTS = 5
# This many moves on so few dates of the year are no coincidence.
_COARSE_DATES, _ENOUGH_MOVES = 4, 20
_CURE_FOR_EMPTY_GRADES = "A coarser ratings.scale or a longer window would mend it."


@dataclass(frozen=True)
class _Job:
    """One segment under one variant."""

    history: RatingHistory
    options: RatingSettings
    horizons: tuple[float, ...]
    uncertainty: UncertaintySettings

    def resampled(self, analytic: MatrixIntervals, batches: Iterable[Floats]) -> MatrixIntervals:
        by_year = self.uncertainty.resample == "year"
        return bootstrap_intervals(analytic, batches, self.uncertainty.level, only_wider=by_year)


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings = inputs.settings
    estimators = {"cohort": _cohort, "hazard": _hazard, "aalen_johansen": _aalen_johansen}
    for segment, history in read_histories(inputs).items():
        evidence = {}
        for method, estimate in estimators.items():
            variants = by_variant(
                settings.ratings, settings.variants, "ratings", METHOD_OPTIONS[method]
            )
            for variant, options in variants.items():
                job = _Job(history, options, settings.outputs.horizons_years, settings.uncertainty)
                key = ModelKey(segment, method, variant)
                with output.attempt(segment, key.check("estimate")):
                    evidence[key] = estimate(output, key, job)
        note_evidence(output, evidence, _cure_for_no_default(segment), _CURE_FOR_EMPTY_GRADES)
        _note_intervals(output, segment, settings.uncertainty)


def _cohort(output: StageOutput, key: ModelKey, job: _Job) -> Evidence:
    window = cohort_window(job.history, job.options)
    anchor, treatment = job.options.cohort_anchor, job.options.withdrawals
    cohorts = Cohorts.of(window, anchor, job.options.cohort_months)
    counts = cohorts.pooled()
    replicates = bootstrap_of(job.uncertainty).cohort(
        window, anchor=anchor, withdrawals=treatment, months=cohorts.months
    )
    horizons = sorted({*job.horizons, counts.years})
    add_cohort_counts(output, key, counts)
    add_counted_model(output, key, counts, replicates, treatment, horizons, job.uncertainty)

    _note_cohorts(output, key, job, cohorts)
    return Evidence(counts.without_withdrawals(treatment), counts.empty_grades)


def _note_cohorts(output: StageOutput, key: ModelKey, job: _Job, cohorts: Cohorts) -> None:
    sizes = cohorts.by_period().sum(axis=(1, 2)).astype(int)
    held = np.flatnonzero(sizes)
    first, last = to_date(cohorts.days[held[0]]), to_date(cohorts.days[held[-1] + 1])
    message = (
        f"{len(held)} yearly cohort(s) from {first} to {last}, with {sizes.sum():,} issuer-years."
    )
    if (closing := to_date(cohorts.days[-1])) < job.history.end:
        message += f" The part year from {closing} to {job.history.end} is left out."
    status: Status = "info"
    if len(held) < _FEW_COHORTS:
        by_year = job.uncertainty.resample == "year"
        message += " So few years do not average over a credit cycle: the PDs reflect those years."
        message += by_year * " Resampling them cannot show the cycle: the intervals are too narrow."
        status = "warning" if by_year or not job.options.window_years else "info"
    output.note(key.segment, key.check("cohorts"), status, message, len(held))


def _hazard(output: StageOutput, key: ModelKey, job: _Job) -> Evidence:
    window, half_life = hazard_window(job.history, job.options), job.options.half_life_years
    counts = hazard_counts(window, half_life_years=half_life)
    generator = counts.generator()
    found = hazard_intervals(counts, job.horizons, level=job.uncertainty.level)
    if job.uncertainty.bootstrap:
        generators = bootstrap_of(job.uncertainty).hazard(window, half_life_years=half_life)
        found = job.resampled(found, exponentials(generators, job.horizons))
    add_counts(output, key, counts.scale, counts.moves, counts.exposure_years, 1.0)
    add_generator(output, key, generator)
    add_intervals(output, key, found)

    years = counts.exposure_years.sum()
    message = f"{years:,.0f} issuer-years at risk from {window.start} to {window.end}"
    if half_life:
        message += f", weighted with a half-life of {half_life:g} years"
    output.note(key.segment, key.check("exposure"), "info", f"{message}.", years)
    note_zero_pds(output, key, generator.transition_matrix(), counts.empty_grades)
    return Evidence(generator.transition_matrix(), counts.empty_grades)


def _aalen_johansen(output: StageOutput, key: ModelKey, job: _Job) -> Evidence:
    windows = Windows.of(cohort_window(job.history, job.options, 12), job.options.cohort_anchor)
    longest = windows.reach(job.options.follow_years)
    found, raised = windows.intervals(job.horizons, longest, job.uncertainty.level)
    if job.uncertainty.bootstrap:
        replicates = windows.replicates(bootstrap_of(job.uncertainty), job.horizons, longest)
        found = job.resampled(found, replicates)
    add_intervals(output, key, found)

    _note_windows(output, key, windows, longest, raised)
    empty = tuple(np.array(found.scale.grades)[windows.exposure_years == 0].tolist())
    one_year = found.matrices[job.horizons.index(1.0)]
    note_zero_pds(output, key, one_year, empty)
    return Evidence(one_year, empty)


def _note_windows(
    output: StageOutput, key: ModelKey, windows: Windows, longest: int, raised: int
) -> None:
    message = (
        f"Horizons of up to {longest} year(s) pool the windows of that length; a part year is the "
        "start of each window. Longer horizons go on with powers of the one-year matrix."
    )
    output.note(key.segment, key.check("windows"), "info", message, longest)
    if raised:
        message = (
            f"{raised} PD(s) came out below the same grade's PD at a shorter horizon, which has "
            "more windows, and were raised to it."
        )
        output.note(key.segment, key.check("raised_pds"), "info", message, raised)
    if 0 < len(windows.times) <= _COARSE_DATES and windows.moved.sum() >= _ENOUGH_MOVES:
        message = (
            f"Ratings change on only {len(windows.times)} date(s) of the year, as in a yearly or "
            "quarterly panel. The hazard and aalen_johansen methods take those for the true dates "
            "of the moves, which distorts their PDs, most of all below one year. Use the cohort "
            "method, or a model fitted to it."
        )
        output.note(key.segment, key.check("coarse_dates"), "warning", message, len(windows.times))


def _cure_for_no_default(segment: str) -> str:
    agency, _, split = segment.removeprefix("agency=").partition(";")
    if split:
        return f"Use the whole segment, agency={agency}, or fewer columns in ratings.segment_by."
    return (
        "If the history marks default with another symbol (Moody's issuer ratings have none, and "
        f'use C), name it: ratings.default_symbols = {{"{agency}" = ["C"]}}.'
    )


def _note_intervals(output: StageOutput, segment: str, settings: UncertaintySettings) -> None:
    source = f"{settings.replicates} resamples by {settings.resample}"
    message = f"{100 * settings.level:g}% intervals, " + (
        f"from {source}." if settings.bootstrap else f"analytic; for fitted models, from {source}."
    )
    if settings.resample == "issuer":
        message += (
            " They take issuers to be independent. Defaults cluster in bad years, so the long-run "
            'rates are less certain than this: uncertainty.resample = "year" allows for that.'
        )
    output.note(segment, "intervals", "info", message, settings.level)


STAGE = Stage(
    "estimate",
    _run,
    needs=HISTORY_FRAMES,
    skip_reason=NO_HISTORY,
    settings=("ratings", "variants", "uncertainty", "outputs"),
)
