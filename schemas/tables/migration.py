"""The tables that every migration model fills, and their invariants."""

import numpy as np
import pandas as pd

from migratrix.matrices import ROUNDING
from migratrix.scales import DEFAULT
from schemas.contract import Column, Table
from schemas.tables.columns import (
    FROM_RATING,
    HORIZON,
    INTERVAL,
    MODEL_KEY,
    RATING,
    SCENARIO,
    SEGMENT,
    TO_RATING,
    probability,
)

_MODEL = [column.name for column in MODEL_KEY]
_CERTAIN = 1 - 1e-6  # beyond this, a rise in a PD may be lost in rounding


def _first(frame: pd.DataFrame, bad: pd.Series, fault: str) -> str | None:
    return f"{fault}: {frame[bad].iloc[0].to_dict()}" if bad.any() else None


def _rows_sum_to_one(frame: pd.DataFrame) -> str | None:
    row = [*_MODEL, "scenario", "horizon_years", "from_rating"]
    sums = frame.groupby(row, sort=False)["probability"].transform("sum")
    return _first(frame, (sums - 1).abs() > ROUNDING, "a row does not sum to one")


def _intervals_are_ordered(frame: pd.DataFrame) -> str | None:
    bad = (frame["lower"] > frame["upper"]) | (frame["lower"].isna() != frame["upper"].isna())
    return _first(frame, bad, "an interval is reversed or has one end")


def _generators_are_valid(frame: pd.DataFrame) -> str | None:
    rate = frame["rate"]
    sums = frame.groupby([*_MODEL, "from_rating"], sort=False)["rate"].transform("sum")
    moves = frame["from_rating"] != frame["to_rating"]
    return (
        _first(frame, moves & (rate < 0), "a transition rate is negative")
        or _first(frame, sums.abs() > ROUNDING, "a row does not sum to zero")
        or _first(frame, (frame["from_rating"] == DEFAULT) & (rate != 0), "default is left")
    )


def _cumulative_pd_never_falls(frame: pd.DataFrame) -> str | None:
    ordered = frame.sort_values("horizon_years", kind="stable")
    steps = ordered.groupby([*_MODEL, "scenario", "rating"], sort=False)["cumulative_pd"].diff()
    return _first(ordered, steps < 0, "cumulative PD falls")


def _recommended_is_bookable(frame: pd.DataFrame) -> str | None:
    """Its rows are written best grade first, and by ascending horizon within each grade."""
    rows = frame[frame["method"] == "recommended"]
    if not len(rows):
        return None
    pds, model = rows["cumulative_pd"], [*_MODEL, "scenario"]
    by_horizon = rows.groupby([*model, "rating"], sort=False)["cumulative_pd"].diff()
    by_grade = rows.groupby([*model, "horizon_years"], sort=False)["cumulative_pd"].diff()
    return (
        _first(rows, pds <= 0, "a recommended PD is not above zero")
        or _first(rows, (by_horizon <= 0) & (pds < _CERTAIN), "a recommended PD does not rise")
        or _first(rows, by_grade < 0, "a recommended PD is below that of a better grade")
    )


def curves_disagree(curves: pd.DataFrame, matrices: pd.DataFrame) -> str | None:
    """An invariant across two tables: each PD curve is the default column of its matrices."""
    key = [*_MODEL, "scenario", "rating", "horizon_years"]
    column = matrices[(matrices["to_rating"] == DEFAULT) & (matrices["from_rating"] != DEFAULT)]
    both = curves.merge(column.rename(columns={"from_rating": "rating"}), "outer", key)
    agree = np.isclose(both["cumulative_pd"], both["probability"], rtol=ROUNDING, atol=0)
    return _first(both[key], pd.Series(~agree), "a PD curve is not its matrix's default column")


RATING_SCALES = Table(
    "rating_scales",
    "The live grades of each segment, for sorting the other tables.",
    key=(SEGMENT, RATING),
    values=(Column("rank", "integer", "1 for the best grade", minimum=1),),
)

TRANSITION_COUNTS = Table(
    "transition_counts",
    "What was observed, withdrawals (NR) included.",
    key=(*MODEL_KEY, HORIZON, FROM_RATING, TO_RATING),
    values=(
        Column("count", "number", "Issuers for a cohort, moves for hazard", minimum=0),
        Column("exposure_years", "number", "Issuer-years in the opening grade", True, minimum=0),
    ),
)

TRANSITION_MATRICES = Table(
    "transition_matrices",
    "Square matrices over the live grades and D, with withdrawals removed.",
    key=(*MODEL_KEY, SCENARIO, HORIZON, FROM_RATING, TO_RATING),
    values=(probability("probability", "Of being in the closing state"), *INTERVAL),
    invariants=(_rows_sum_to_one, _intervals_are_ordered),
)

GENERATORS = Table(
    "generators",
    "Square generators over the live grades and D.",
    key=(*MODEL_KEY, FROM_RATING, TO_RATING),
    values=(Column("rate", "number", "Per year; the diagonal makes each row sum to zero"),),
    invariants=(_generators_are_valid,),
)

PD_CURVES = Table(
    "pd_curves",
    "Default probabilities by opening grade and horizon.",
    key=(*MODEL_KEY, SCENARIO, RATING, HORIZON),
    values=(
        probability("cumulative_pd", "Default by the horizon; the interval is for this column"),
        probability("marginal_pd", "Default between period_start_years and the horizon"),
        probability("forward_pd", "The same, given survival to period_start_years"),
        Column("period_start_years", "number", "The horizon before this one, or 0", minimum=0),
        *INTERVAL,
        Column("extrapolated", "flag", "Bluhm-Overbeck: beyond its default rates", default=False),
    ),
    invariants=(_cumulative_pd_never_falls, _recommended_is_bookable, _intervals_are_ordered),
)

MODEL_PARAMETERS = Table(
    "model_parameters",
    "Fitted parameters and measures of fit.",
    key=(*MODEL_KEY, Column("name", "text", "The parameter")),
    values=(
        Column("value", "number", "Its estimate"),
        Column("std_error", "number", "Where it can be estimated", nullable=True, minimum=0),
        Column("lower", "number", "Lower end of the interval, where there is one", nullable=True),
        Column("upper", "number", "Upper end of the interval, where there is one", nullable=True),
    ),
    invariants=(_intervals_are_ordered,),
)

TABLES = (
    RATING_SCALES,
    TRANSITION_COUNTS,
    TRANSITION_MATRICES,
    GENERATORS,
    PD_CURVES,
    MODEL_PARAMETERS,
)
