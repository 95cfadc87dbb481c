"""Stage ``validation``: the ECB's tests of each cohort, and of each supplied table of counts."""

from datetime import date

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.supervisory import COLUMNS, cohort_tests, validation_tests
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import TransitionCounts
from migratrix.ratings.calendar import DAYS_A_YEAR, to_date
from schemas.settings import Settings
from schemas.tables.quality import Status
from tasks.migration_rows import by_model, wide
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest.handover import (
    MODEL_FRAME,
    PAST_FRAME,
    read_past_models,
    read_recommended,
)
from tasks.stages.ratings.histories import HISTORY_FRAMES, read_histories, usable_history
from tasks.stages.thin_data import if_data_allow

_SUPPLIED = "supplied.transition_counts"


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, past, models = inputs.settings, read_past_models(inputs), read_recommended(inputs)
    options = settings.ratings
    for segment, history in read_histories(inputs).items():
        with if_data_allow(output, segment, "validation_tests"):
            usable = usable_history(history, options)
            cohorts = Cohorts.of(usable, options.cohort_anchor, options.cohort_months)
            cohorts.pooled()
            _publish(output, segment, _of_cohorts(cohorts, past.get(segment, {})), settings)
    for key, cells in by_model(inputs[_SUPPLIED]):
        if key.variant == "base":
            years = float(cells["horizon_years"].iloc[0])
            counts = TransitionCounts.from_frame(wide(cells, "count"), years=years)
            tests = validation_tests(counts, _pds(models.get(key.segment), years))
            _publish(output, key.segment, tests.assign(cohort_end=pd.NaT), settings)


def _pds(model: LongRunModel | None, years: float) -> Floats | None:
    return None if model is None else np.where(model.covered, model.pds([years])[0], np.nan)


def _of_cohorts(cohorts: Cohorts, past: dict[date, LongRunModel]) -> pd.DataFrame:
    """Each against the latest model of the year up to its opening, if the backtest has one."""
    years, table, found, ends = cohorts.months / 12, cohorts.by_period(), [], []
    before = table.cumsum(axis=0) - table
    for cohort in np.flatnonzero(table.any(axis=(1, 2))):
        opening = to_date(cohorts.days[cohort])
        recent = [day for day in past if 0 <= (opening - day).days < DAYS_A_YEAR - 7]
        tests = cohort_tests(
            TransitionCounts(cohorts.scale, table[cohort], years),
            _pds(past[max(recent)], years) if recent else None,
            TransitionCounts(cohorts.scale, before[cohort], years),
        )
        found += tests
        ends += [cohorts.days[cohort + 1]] * len(tests)
    days = np.array(ends, dtype=np.int64).astype("datetime64[D]")
    return pd.DataFrame(found, columns=COLUMNS).assign(cohort_end=days)


def _publish(output: StageOutput, segment: str, tests: pd.DataFrame, settings: Settings) -> None:
    """Only the latest cohort's PDs can raise a warning: the other tests describe the scale."""
    output.add("validation_tests", tests, segment=segment)
    if not len(tests):
        return
    end = tests["cohort_end"].iloc[-1]
    latest = tests if pd.isna(end) else tests[tests["cohort_end"] == end]
    failed = latest[latest["adjusted_p_value"] < 1 - settings.uncertainty.level]
    subject = "The table" if pd.isna(end) else f"The cohort that ended on {end.date()}"
    message = (
        f"{subject} fails {len(failed)} of {latest['p_value'].count()} tests, judged together."
    )
    status: Status = "info" if len(failed) else "ok"
    if len(low := failed[failed["test"] == "jeffreys"]):
        status = "warning"
        found = ", ".join(
            f"{row.from_rating or 'the whole book'} ({row.value:.2%} against {row.tested_pd:.2%})"
            for row in low.itertuples()
        )
        message += (
            f" More defaulted than forecast in {found}. One bad year can do that. If earlier "
            "cohorts failed too (see validation_tests), add a margin to those PDs."
        )
    output.note(segment, "validation_tests", status, message, len(failed))


STAGE = Stage(
    "validation",
    _run,
    needs=(*HISTORY_FRAMES, _SUPPLIED),
    skip_reason="The tests need a history in inbox/ratings, or counts in inbox/matrices.",
    uses=(MODEL_FRAME, PAST_FRAME),
    settings=("ratings", "uncertainty"),
)
