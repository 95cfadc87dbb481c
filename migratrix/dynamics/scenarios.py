"""Futures for the two factors: forecast, laid down by hand, replayed, or led by macro series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from migratrix.arrays import Floats, Ints, read_only
from migratrix.dynamics.autoregression import Autoregression
from migratrix.dynamics.factors import LARGEST_LOG, CycleFactors
from migratrix.dynamics.macro import MacroPath
from migratrix.dynamics.series import months_between
from migratrix.errors import ModelError
from migratrix.ratings.calendar import day_number, months_before

PERIODS_DRAWN = 160  # at least, so that asking for a longer horizon leaves the shorter ones alone


@dataclass(frozen=True, eq=False)
class FactorPath:
    """X⁺ and X⁻, shape (periods, 2), for consecutive periods of ``months`` from the as-of date."""

    values: Floats
    months: int = 12

    def __post_init__(self) -> None:
        values = read_only(self.values)
        valid = values.ndim == 2 and values.shape[1] == 2 and values.size
        if not (valid and (np.isfinite(values) & (values > 0)).all()):
            raise ModelError("A path needs two positive factors for each of its periods.")
        object.__setattr__(self, "values", values)

    @classmethod
    def yearly(cls, *, upgrade: ArrayLike = 1.0, downgrade: ArrayLike = 1.0) -> Self:
        """One factor a year. A single number serves for every year."""
        try:
            return cls(np.column_stack(np.broadcast_arrays(upgrade, downgrade)))
        except ValueError as error:
            raise ModelError("Give as many upgrade as downgrade factors, all above 0.") from error

    @classmethod
    def replay(cls, factors: CycleFactors, first_year: int, last_year: int) -> Self:
        """The factors of the periods whose midpoints lie in those calendar years, both included."""
        ends = [end for end, kept in zip(factors.period_ends, factors.matched, strict=True) if kept]
        rows = replayed(ends, factors.months, first_year, last_year)
        return cls(factors.values[factors.matched][rows], factors.months)


def replayed(period_ends: Sequence[date], months: int, first_year: int, last_year: int) -> Ints:
    """The periods whose midpoints lie in those years. None may be missing."""
    # Months of 30 days keep a leap year from tipping a midpoint over New Year.
    ends = [12 * end.year + end.month - 1 + min(end.day, 30) / 30 for end in period_ends]
    years = (np.array(ends) - months / 2) // 12
    rows = np.flatnonzero((years >= first_year) & (years <= last_year))
    needed = (last_year - first_year + 1) * 12 // months
    if not 0 < needed <= len(rows):
        raise ModelError(
            f"A replay of {first_year}-{last_year} needs {needed} periods of factors, and "
            f"{len(rows)} are known. The periods end from {period_ends[0]} to "
            f"{period_ends[-1]}. Choose years inside that range."
        )
    return rows


Scenario = FactorPath | MacroPath | None


@dataclass(frozen=True, eq=False)
class FactorSimulation:
    """Factors of shape (periods, paths, 2), for the periods that end after the as-of date."""

    values: Floats
    end_days: Ints
    end_years: Floats  # from the as-of date


def simulate_factors(
    factors: CycleFactors,
    model: Autoregression,
    scenario: Scenario,
    *,
    as_of: date,
    years: float,
    paths: int,
    seed: int,
) -> FactorSimulation:
    """Wherever the scenario says nothing, the autoregression carries on from the period before.

    That includes the time between the last observed period and the as-of date.
    """
    months, last_end = factors.months, factors.last_end
    if last_end > as_of:
        raise ModelError(f"The factors run to {last_end}, after the as-of date {as_of}.")
    past = np.nan_to_num(factors.logs() - model.mean)[-model.order :]
    origin = last_end
    if isinstance(scenario, FactorPath):
        if scenario.months % months:
            raise ModelError(f"A path's periods must be whole multiples of {months} months.")
        fixed = np.log(scenario.values).repeat(scenario.months // months, axis=0) - model.mean
        past, origin = np.concatenate([past, fixed]), as_of

    elapsed = months_between(origin, as_of)
    numbers = np.arange(1, math.ceil((elapsed + 12 * years) / months - 1e-9) + 1)
    end_days = months_before(origin, -months * numbers)
    deviations = np.empty((model.order + len(numbers), paths, 2))
    known = min(len(past), len(deviations))
    deviations[:known] = past[:known, None]
    anchors = np.full((len(deviations), 2), np.nan)
    if isinstance(scenario, MacroPath):
        every = np.arange(1 - model.order, len(numbers) + 1)
        anchors = scenario.log_factors(months_before(origin, -months * every)) - model.mean

    shocks = sobol_normals(max(len(numbers), PERIODS_DRAWN), paths, seed)
    for t, normals in zip(range(known, len(deviations)), shocks, strict=False):
        if isinstance(scenario, MacroPath) and np.isfinite(anchors[t]).all():
            residuals = np.nan_to_num(deviations[:t] - anchors[:t, None])
            deviations[t] = anchors[t] + scenario.fit.residuals.next_deviation(residuals, normals)
        else:
            deviations[t] = model.next_deviation(deviations[:t], normals)
    values = np.exp((deviations[model.order :] + model.mean).clip(-LARGEST_LOG, LARGEST_LOG))
    ahead = end_days > day_number(as_of)
    return FactorSimulation(
        values[ahead], end_days[ahead], (months * numbers[ahead] - elapsed) / 12
    )


@lru_cache(maxsize=2)
def sobol_normals(periods: int, paths: int, seed: int) -> Floats:
    """Shape (periods, paths, 2). Each shock takes the same quantiles, in Sobol order."""
    from scipy.stats import qmc  # slow to import

    if paths < 2 or paths & (paths - 1):
        raise ModelError(f"The number of paths must be a power of two, such as 1024, not {paths}.")
    strata = (qmc.Sobol(2 * periods, rng=seed).random(paths) * paths).astype(np.int64)
    quantiles = ndtri((np.arange(paths) + 0.5) / paths)
    # The variance that the quantiles lack lies in the tails, so the outermost pair restores it.
    outermost = np.sqrt((paths - (quantiles[1:-1] ** 2).sum()) / 2)
    normals = np.concatenate([[-outermost], quantiles[1:-1], [outermost]])[strata]
    return read_only(normals.reshape(paths, periods, 2).swapaxes(0, 1))
