"""Series of any frequency as a value for each month, by month number."""

import numpy as np
import pandas as pd

from migratrix.arrays import Floats, Ints
from migratrix.ratings.calendar import month_numbers


def continued(observed: pd.Series, future: pd.Series) -> pd.Series:
    """A path may be in quarters or years. Otherwise its step is at most the observed one."""
    step = _reaches(np.diff(_month_means(observed)[0]))[-1]
    dated, _ = _month_means(future)
    if len(dated) == 1 and dated[0] % 12 == 11:  # a lone December is how a year is dated
        step = 12
    elif len(dated) > 1 and (closest := min(np.diff(dated).min(), 12)) in (3, 12):
        step = closest
    past, ahead = by_month(observed), by_month(future, step)
    return pd.concat([past, ahead[ahead.index > past.index.max()]])


def _month_means(column: pd.Series) -> tuple[Ints, Floats]:
    series = column.dropna()
    days = series.index.to_numpy().astype("datetime64[D]").astype(np.int64)
    dated, month = np.unique(month_numbers(days), return_inverse=True)
    return dated, np.bincount(month, series.to_numpy(dtype=np.float64)) / np.bincount(month)


def by_month(column: pd.Series, longest_step: int = 12) -> pd.Series:
    """The value that stands for each month, by month number."""
    dated, values = _month_means(column)
    reach = _reaches(np.diff(dated), longest_step)
    covered = np.concatenate([end - np.arange(n) for end, n in zip(dated, reach, strict=True)])
    return pd.Series(values.repeat(reach), covered)


def _reaches(gaps: Ints, longest_step: int = 12) -> Ints:
    """How many months each value stands for: the series' spacing, so that a hole stays a hole."""
    if not len(gaps):
        return np.array([longest_step])
    # A run of quarters or years is a change of frequency. Any other long gap is a skipped value.
    repeated = (np.diff(gaps, prepend=0) == 0) | (np.diff(gaps, append=0) == 0)
    reach = np.where(repeated & np.isin(gaps, (3, 12)), gaps, min(gaps.min(), longest_step))
    return np.append(reach[0], reach)


def period_averages(monthly: pd.DataFrame, end_days: Ints, months: int, lag_months: int) -> Floats:
    """Shape (periods, series). NaN where a series covers less than half of a period."""
    wanted = month_numbers(end_days)[:, None] - lag_months - np.arange(months)
    values = monthly.reindex(wanted.ravel()).to_numpy().reshape(*wanted.shape, monthly.shape[1])
    covered = np.isfinite(values).sum(axis=1)
    means = np.nansum(values, axis=1) / covered.clip(min=1)
    return np.where(2 * covered >= months, means, np.nan)
