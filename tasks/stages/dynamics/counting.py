"""The counted factors of the stage ``cycle``, and the counts that each forecast starts from."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from migratrix.dynamics import CountedFactors, CycleFactors, CycleSeries
from migratrix.dynamics.counted import (
    default_factors,
    factors_between,
    latest_factors,
    require_observable,
)
from migratrix.dynamics.factors import ASSUMED_ISSUERS
from migratrix.estimation.hazard import DailyCounts
from migratrix.ratings import RatingHistory
from schemas.settings import Settings
from tasks.stage import StageOutput
from tasks.stages.dynamics.counted_rows import add_counted, add_forecast_counts
from tasks.stages.dynamics.factor_rows import periods_in_words
from tasks.stages.thin_data import if_data_allow


def starting_counts(daily: DailyCounts, settings: Settings) -> CountedFactors:
    """From the daily counts of the settings' window."""
    return latest_factors(
        daily,
        half_life_years=settings.ratings.half_life_years,
        min_issuers=settings.cycle.min_issuers,
    )


def count_history(
    output: StageOutput,
    segment: str,
    window: RatingHistory,
    daily: DailyCounts,
    settings: Settings,
    supplied_months: Collection[int],
) -> None:
    """A series supplied for the segment takes the history's place in the forecast."""
    options = settings.ratings
    for months in settings.cycle.period_months:
        if months not in supplied_months:
            with if_data_allow(output, segment, f"{months}_months.counted"):
                require_observable(daily, months)
                edges = window.whole_periods(options.cohort_anchor, months)
                fewest = settings.cycle.min_issuers
                counts = factors_between(daily, edges, months, options.half_life_years, fewest)
                level = settings.uncertainty.level
                add_counted(output, counts, level, segment=segment, source="history")
    if not supplied_months:
        with if_data_allow(output, segment, "latest_counts"):
            counts = starting_counts(daily, settings)
            add_forecast_counts(output, counts, segment=segment, source="history")


def count_default_rates(
    output: StageOutput, segment: str, rows: pd.DataFrame, settings: Settings
) -> None:
    """One factor, from rows of inbox/cycle that have one period length."""
    months, sizes = int(rows["period_months"].iloc[0]), rows["issuers"]
    sizes = sizes.where(sizes > 0, settings.cycle.supplied_issuers or np.nan)
    issuers = sizes.fillna(sizes.median()).fillna(ASSUMED_ISSUERS) * rows["weight"].fillna(1.0)
    by_rating = rows["rating_default_rate"].notna().all()
    defaults = issuers * rows["rating_default_rate" if by_rating else "default_rate"]
    keys = [rows["period_end"], rows["rating"].where(np.full(len(rows), by_rating), "all")]
    table, counted = (
        each.groupby(keys).sum().unstack(fill_value=0) for each in (issuers, defaults)
    )
    counts = default_factors(tuple(table.index.date), months, table.to_numpy(), counted.to_numpy())
    level = None if sizes.hasnans else settings.uncertainty.level
    add_counted(output, counts, level, segment=segment, source="supplied")
    add_forecast_counts(output, counts, segment=segment, source="supplied")
    message = (
        f"The series has default rates alone, so the cycle has one factor: the defaults in each of "
        f"{len(table)} {periods_in_words(months)} over those at the series' own average "
        + ("for each rating." if by_rating else "rate. A drift in quality will pass for the cycle.")
    )
    if level is None:
        message += (
            f" It is taken to cover {issuers.sum() / len(table):,.0f} issuers, and has no "
            "intervals: add a column issuers, or set cycle.supplied_issuers."
        )
    output.note(segment, f"{months}_months.one_factor", "info", message, len(table))


def count_solved_factors(
    output: StageOutput, segment: str, factors: CycleFactors, series: CycleSeries
) -> None:
    """Martin's factors of a supplied series, as counts with the noise of its defaults."""
    issuers = (
        np.full(len(series.mix), ASSUMED_ISSUERS) if series.issuers is None else series.issuers
    )
    expected = np.outer(issuers * series.default_rates.mean(), [1.0, 0.5, 0.5])
    moves = expected * np.nan_to_num(factors.values)[:, [0, 1, 1]]
    counts = CountedFactors(factors.period_ends, factors.months, moves, expected)
    centred = counts.only(factors.matched).centred()
    add_forecast_counts(output, centred, segment=segment, source="supplied")
