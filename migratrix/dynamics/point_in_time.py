"""Point-in-time PDs: a long-run term structure, moved by forecasts of the three counted factors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import ndtr

from migratrix.arrays import Floats, Ints
from migratrix.dynamics.factors import LARGEST_LOG
from migratrix.dynamics.lifetime import LifetimePds
from migratrix.dynamics.paths import as_matrices, ascending_horizons, products_along_paths
from migratrix.dynamics.scenarios import PERIODS_DRAWN, sobol_normals
from migratrix.dynamics.stress import Stress
from migratrix.matrices import Generator, TransitionMatrix, with_balanced_diagonal
from migratrix.ratings.calendar import as_date

_NEGLIGIBLE = 1e-14
_WEIGHED_MONTHS = 24
_LEAST_SPREAD = 0.25  # a history too thin to show a cycle does not rule one out


@dataclass(frozen=True, eq=False)
class Outlook:
    """The factors in each month from the as-of date.

    ``log_means`` has shape (months, 3), and ``swings``, the stress about its mean, (months, paths).
    """

    stress: Stress
    log_means: Floats
    swings: Floats

    def given(self, log_means: Floats, randomness: float = 0.0) -> "Outlook":
        """A scenario that sets the first months' means, and keeps this share of their swings.

        Where its rows are NaN, and after the last, it fades into this outlook as stress does.
        """
        stated = np.full_like(self.log_means, np.nan)
        stated[: len(log_means)] = log_means[: len(stated)]
        months = np.arange(len(stated))
        last = np.maximum.accumulate(np.where(np.isfinite(stated).all(axis=1), months, -1))
        left = (last >= 0) * 0.5 ** ((months - last) / 12 / self.stress.half_life_years)
        departure = np.nan_to_num(stated - self.log_means)[last] * left[:, None]
        kept = np.sqrt(1 - left**2 * (1 - min(randomness, 1.0) ** 2))
        return Outlook(self.stress, self.log_means + departure, self.swings * kept[:, None])

    def averages(self, edges: Ints) -> Floats:
        """The factors between those months, shape (periods, paths, 3)."""
        months = slice(edges[-1])
        shocks = np.exp(self.swings[months, :, None] * self.stress.loadings)
        means = np.exp(self.log_means[months].clip(-LARGEST_LOG, LARGEST_LOG))
        shocks *= (means / shocks.mean(axis=1))[:, None]
        averages: Floats = np.add.reduceat(shocks, edges[:-1]) / np.diff(edges)[:, None, None]
        return averages


def outlook(
    stress: Stress, *, as_of: date | str, years: float, paths: int = 1024, seed: int = 0
) -> Outlook:
    """The plain forecast, carried through any gap between the last period and ``as_of``."""
    period = stress.counts.periods_ahead(as_date(as_of), 12 * math.ceil(years))
    periods = period[-1] + 1
    normals = sobol_normals(max(periods // 2 + 2, PERIODS_DRAWN), paths, seed)
    swings = stress.swings(np.concatenate(normals.swapaxes(1, 2))[: periods + 2])
    return Outlook(stress, stress.log_means(periods)[period], swings[period])


def point_in_time_pds(
    generator: Generator,
    future: Outlook,
    long_run: Sequence[TransitionMatrix],
    *,
    period_months: int = 12,
) -> LifetimePds:
    """The ``long_run`` matrices as the cycle moves them, at the same horizons.

    Along each path the generator's three kinds of rate are scaled, and the matrices multiplied in
    order: by quarters in the first year, then by ``period_months``. What that does to a grade's
    hazard between two horizons is done to the long-run hazard, and likewise for the other cells.
    So factors of one give ``long_run`` back, whatever its shape. No grade is left below a better.
    """
    years = ascending_horizons([matrix.years for matrix in long_run])
    ends = np.arange(12, 12 * years[-1] + period_months - 1e-6, period_months)
    edges = np.union1d(np.arange(0, 13, 3), ends.astype(np.int64))
    parts, factors, changes = _by_kind(generator), future.averages(edges), edges[1:-1] / 12
    cycle, moved = products_along_paths(parts, factors, changes, years)
    neutral, usual = products_along_paths(parts, np.ones_like(factors[:, :1]), changes, years)
    target = np.stack([matrix.values for matrix in long_run])

    hazards = _hazards(target[:, None, :-1, -1]) * _hazards(moved) / _hazards(usual)
    pds = np.maximum.accumulate(-np.expm1(-hazards.cumsum(axis=0)), axis=-1)
    values = target * (cycle + _NEGLIGIBLE) / (neutral + _NEGLIGIBLE)
    values[:, :-1, -1] = pds.mean(axis=1)
    live = values[:, :-1, :-1]
    live += _NEGLIGIBLE * np.eye(live.shape[-1])
    live *= (1 - values[:, :-1, -1:]) / live.sum(axis=-1, keepdims=True)
    matrices, paths = as_matrices(long_run[0].scale, values, years), future.swings.shape[1]
    return LifetimePds(matrices, pds.swapaxes(0, 1), np.full(paths, 1 / paths), None)


def likely_weights(plain: Outlook, scenarios: Sequence[Outlook]) -> Floats:
    """For ``plain`` and then each scenario, the chance that defaults come nearest to its own.

    They are compared by the logarithm of the average default factor over the first years. A
    scenario within a standard deviation of the plain forecast takes its place.
    """
    edges = np.array([0, min(_WEIGHED_MONTHS, len(plain.log_means))])
    drawn = np.log(plain.averages(edges)[0, :, -1])
    levels = np.log([np.exp(x.log_means[: edges[1], -1]).mean() for x in (plain, *scenarios)])
    spread, order = max(drawn.std(), _LEAST_SPREAD), np.argsort(levels)
    if (np.abs(levels[1:] - levels[0]) < spread).any():
        order = order[order != 0]
    borders = (levels[order][1:] + levels[order][:-1]) / 2
    weights = np.zeros(len(levels))
    weights[order] = np.diff(ndtr((borders - drawn.mean()) / spread), prepend=0.0, append=1.0)
    return weights


def _by_kind(generator: Generator) -> Floats:
    """The generators of its upgrades, its downgrades and its defaults."""
    rates = generator.values
    defaults = rates * (np.arange(len(rates)) == len(rates) - 1)
    return with_balanced_diagonal(np.stack([np.tril(rates), np.triu(rates) - defaults, defaults]))


def _hazards(pds: Floats) -> Floats:
    """Between each horizon and the one before, along the first axis. Never quite zero."""
    cumulative = -np.log1p(-pds.clip(max=1 - _NEGLIGIBLE))
    hazards: Floats = np.diff(cumulative, axis=0, prepend=0.0).clip(min=1e-75)
    return hazards
