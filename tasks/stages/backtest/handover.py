"""What later stages read of ``recommended``: today's model, its past ones, and how to be scored."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.outcomes import SCORED_YEARS, default_log_loss, overlapping_error
from migratrix.backtest.results import FLOOR
from migratrix.ratings.calendar import DAYS_A_YEAR, day_number, day_numbers
from migratrix.scales import RatingScale
from tasks.migration_rows import ModelKey
from tasks.stage import StageInputs, StageOutput

MODEL_FRAME = "recommend.long_run_models"
PAST_FRAME = "backtest.long_run_models"
OUTCOME_FRAME = "backtest.pd_outcomes"

_ARRAYS = ("years", "values", "sizes")


def add_model(
    output: StageOutput, segment: str, model: LongRunModel, day: date | None = None
) -> None:
    arrays = [getattr(model, name).ravel() for name in _ARRAYS]
    numbers = np.concatenate(arrays)
    cells: dict[str, object] = {"number": numbers, "segment": segment}
    labels = np.repeat(np.arange(len(_ARRAYS)), [len(array) for array in arrays])
    cells["part"] = pd.array(_ARRAYS, dtype="str").take(labels)
    grades = (*model.scale.grades, "")
    cells["rating"] = pd.array(grades, dtype="str").take(
        (np.arange(len(numbers)) - len(numbers) + len(model.scale)).clip(min=-1)
    )
    output.add("long_run_models", cells | ({"fitted_on": day} if day else {}))


def read_recommended(inputs: StageInputs) -> dict[str, LongRunModel]:
    """By segment. The stage declares MODEL_FRAME."""
    return {segment: model for segment, _, model in _models(inputs[MODEL_FRAME])}


def read_past_models(inputs: StageInputs) -> dict[str, dict[date, LongRunModel]]:
    """By segment and the date of the fit, each good to five years. It declares PAST_FRAME."""
    found: dict[str, dict[date, LongRunModel]] = {}
    for segment, day, model in _models(inputs[PAST_FRAME]):
        found.setdefault(segment, {})[day.date()] = model
    return found


def _models(table: pd.DataFrame) -> Iterator[tuple[str, pd.Timestamp, LongRunModel]]:
    for (segment, day), rows in table.groupby(["segment", "fitted_on"], sort=False, dropna=False):
        numbers = rows["number"].to_numpy()
        years, values, sizes = (numbers[rows["part"] == name] for name in _ARRAYS)
        scale = RatingScale(tuple(rows["rating"].iloc[-len(sizes) :]))
        matrices = values.reshape(len(years), len(sizes) + 1, -1)
        yield segment, day, LongRunModel(scale, years, matrices, sizes)


def add_pd_scores(
    output: StageOutput,
    key: ModelKey,
    outcomes: pd.DataFrame,
    forecasts: Mapping[date, Floats],
    scale: RatingScale,
) -> dict[float, float]:
    """Score PDs of shape (3, n), at SCORED_YEARS, by the day on which they were forecast.

    Returns the log loss above recommended's, by horizon.
    """
    rows = outcomes[outcomes["segment"] == key.segment]
    days = day_numbers(rows["cohort_start"])
    fit = pd.Index([day_number(day) for day in forecasts]).get_indexer(days)
    grade = pd.Index(scale.grades).get_indexer(rows["rating"])
    columns = ("horizon_years", "issuers", "default_rate", "recommended_pd")
    horizons, *figures = (rows[name].to_numpy() for name in columns)
    stacked, scores = np.array(list(forecasts.values())), []
    for place, years in enumerate(SCORED_YEARS):
        if not (scored := (fit >= 0) & (horizons == years)).any():
            continue
        issuers, rates, recommended = (values[scored] for values in figures)
        pds, shares = stacked[fit[scored], place, grade[scored]], issuers / issuers.sum()
        losses = default_log_loss(rates, pds, FLOOR)
        gaps = shares * (losses - default_log_loss(rates, recommended, FLOOR))
        openings, cohort = np.unique(days[scored], return_inverse=True)
        centred = np.bincount(cohort, gaps - shares * gaps.sum()).astype(np.float64)
        score = {
            "horizon_years": years,
            "cohorts": len(openings),
            "issuers": issuers.sum(),
            "defaults": issuers @ rates,
            "expected_defaults": issuers @ pds,
            "log_loss": shares @ losses,
            "brier": shares @ (rates * (1 - 2 * pds) + pds**2),
            "excess_log_loss": gaps.sum(),
            "std_error": overlapping_error(centred, openings / DAYS_A_YEAR, years),
        }
        scores.append(score)
    if scores:
        output.add("pd_scores", pd.DataFrame(scores), **asdict(key))
    return {score["horizon_years"]: score["excess_log_loss"] for score in scores}
