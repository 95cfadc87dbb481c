"""Between the library's cycle factors and their tables."""

import math
from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from migratrix.dynamics import CycleFactors, CycleSeries
from migratrix.dynamics.factors import FACTORS, LARGEST_LOG
from migratrix.matrices import Generator
from tasks.migration_rows import read_generators
from tasks.stage import StageInputs, StageOutput

GENERATOR_FRAME = "tdst.generators"
FACTOR_FRAME = "cycle.cycle_factors"
MOSTLY_NOISE = 0.5  # as a share of the downgrade factor's variance

# By name, the value and the standard error: one of each for every factor, or one for all.
Parameters = Mapping[str, tuple[ArrayLike, ArrayLike]]
NO_ERROR = math.nan


def long_run_generators(inputs: StageInputs) -> dict[str, Generator]:
    """By segment, the generator that the factors are multiples of."""
    cells = inputs[GENERATOR_FRAME]
    cells = cells[(cells["method"] == "tdst") & (cells["variant"] == "base")]
    return {key.segment: generator for key, generator in read_generators(cells).items()}


def add_factors(
    output: StageOutput, factors: CycleFactors, series: CycleSeries, level: float, **same: object
) -> None:
    reach = np.exp((ndtri((1 + level) / 2) * factors.log_errors).clip(max=2 * LARGEST_LOG))
    parts = {
        "factor": factors.values,
        "log_error": factors.log_errors,
        "lower": factors.values / reach,
        "upper": factors.values * reach,
    }
    rows = {
        "period_end": pd.to_datetime(list(factors.period_ends)),
        **{
            f"{name}_{suffix}": values[:, column]
            for suffix, values in parts.items()
            for column, name in enumerate(FACTORS)
        },
        "smoothed": factors.singular,
        "issuers": np.nan if series.issuers is None else series.issuers,
        "default_rate": series.default_rates,
        "downgrade_upgrade_ratio": series.ratios,
    }
    matched = pd.DataFrame(rows)[factors.matched]
    output.add("cycle_factors", matched, period_months=factors.months, **same)


def read_factors(inputs: StageInputs, months: int) -> dict[str, CycleFactors]:
    """By segment, the factors whose periods are nearest to this length."""
    return {
        segment: CycleFactors(
            ends,
            length,
            rows[[f"{name}_factor" for name in FACTORS]].to_numpy(),
            rows[[f"{name}_log_error" for name in FACTORS]].to_numpy(),
            rows["smoothed"].to_numpy(),
        )
        for segment, ends, length, rows in nearest_series(inputs[FACTOR_FRAME], months)
    }


def nearest_series(
    table: pd.DataFrame, months: int
) -> Iterator[tuple[str, tuple[date, ...], int, pd.DataFrame]]:
    """Each segment, with the ends, length and rows of its periods nearest to this length."""
    for segment, rows in table.groupby("segment", sort=False):
        nearest = min(rows["period_months"].unique(), key=lambda each: (abs(each - months), -each))
        chosen = rows[rows["period_months"] == nearest]
        yield segment, tuple(chosen["period_end"].dt.date), int(nearest), chosen


def add_parameters(
    output: StageOutput,
    segment: str,
    months: int,
    model: str,
    parameters: Parameters,
    factors: tuple[str, ...] = FACTORS,
) -> None:
    rows = [
        (factor, name, value, error)
        for name, (values, errors) in parameters.items()
        for factor, value, error in np.broadcast(
            np.array(factors if np.ndim(values) else "both", dtype=object), values, errors
        )
    ]
    frame = pd.DataFrame(rows, columns=["factor", "name", "value", "std_error"])
    output.add("cycle_parameters", frame, segment=segment, period_months=months, model=model)


def periods_in_words(months: int) -> str:
    return {12: "years", 6: "half-years", 3: "quarters", 1: "months"}.get(
        months, f"{months}-month periods"
    )
