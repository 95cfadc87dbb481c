"""Whether ratings.cohort_months suits the dates that a history bears."""

from datetime import date

import numpy as np

from migratrix.arrays import Ints
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.ratings import CohortAnchor, RatingHistory
from migratrix.ratings.calendar import day_number, distinct_days, month_numbers, to_date
from migratrix.scales import AGENCY_SCALES
from schemas.settings.ratings import RatingSettings
from schemas.tables.quality import Status
from schemas.terms import span, terms_of
from tasks.stage import StageOutput

# This many moves on so few dates of the year are no coincidence.
ENOUGH_MOVES = 20
# A grade that loses this share within a step is passed through unseen by yearly cohorts.
_FAST, _FEWEST_IN_A_GRADE = 0.25, 10


def require_step_seen(history: RatingHistory, months: int) -> None:
    """Cohorts between two snapshots would count as if nobody had moved."""
    if months == 12 or (history.next_state != history.state).sum() < ENOUGH_MOVES:
        return
    apart = int(np.gcd.reduce(np.diff(month_numbers(history.record_days))))
    if apart > months:
        raise ModelError(
            f"Ratings are seen only every {span(apart / 12)}, so the moves of {span(months / 12)} "
            f"cannot be counted. Set ratings.cohort_months = {_step_for(apart)}."
        )


def note_step(
    output: StageOutput, segment: str, history: RatingHistory, days: Ints, options: RatingSettings
) -> None:
    """``days`` are those of all the records, repeats included."""
    days, months = distinct_days(days[days <= day_number(history.end)]), options.cohort_months
    gaps = np.diff(month_numbers(days))
    if not len(gaps):
        return
    apart = max(int(np.quantile(gaps, 0.5, method="lower")), 1)
    if months < 12 and gaps.all() and apart <= months:
        wide = gaps > months
        _note_missing(output, segment, days[:-1][wide] + 1, days[1:][wide], options)
    # Statements may bear any day of the month, but then most of them repeat the one before.
    snapshots = gaps.all() or history.cleaning.rows > 2 * len(history.day)
    if months == 12 and snapshots and history.scale not in AGENCY_SCALES.values():
        _note_shorter_step(output, segment, history, _step_for(apart))


def _note_missing(
    output: StageOutput, segment: str, firsts: Ints, lasts: Ints, options: RatingSettings
) -> None:
    left_out = [(date.min, options.window_start or date.min), *options.exclude_periods]
    periods = [
        f"[{first}, {last}]"
        for first, last in zip(map(to_date, firsts), map(to_date, lasts), strict=True)
        if not any(start <= first and last <= end for start, end in left_out)
    ]
    if periods:
        message = (
            "Snapshots are missing. That time counts as steps without a move and then one step "
            "with all of them, which distorts the matrix. Add them, or leave the time out with "
            f"ratings.exclude_periods = [{', '.join(periods)}]."
        )
        output.note(segment, "missing_snapshots", "warning", message, len(periods))


def _note_shorter_step(
    output: StageOutput, segment: str, history: RatingHistory, months: int
) -> None:
    if months == 12 or len(history.cohort_days(CohortAnchor.YEAR_END, months)) < 2:
        return
    counts = Cohorts.of(history, CohortAnchor.YEAR_END, months).by_period().sum(axis=0)[:, :-1]
    sizes = counts.sum(axis=1)
    fast = (counts.diagonal() < (1 - _FAST) * sizes) & (sizes >= _FEWEST_IN_A_GRADE)
    short = len(history.cohort_days(CohortAnchor.YEAR_END)) < 2
    step = terms_of(history.scale, months / 12).step
    message = (
        f"The history has a snapshot every {step}, but cohorts are counted a year "
        f"apart. For roll rates and horizons under a year, set ratings.cohort_months = {months}."
    )
    status: Status = "warning" if fast.any() or short else "info"
    output.note(segment, "cohort_months", status, message, months)


def _step_for(apart: int) -> int:
    return next((months for months in (1, 3, 6) if months % apart == 0), 12)
