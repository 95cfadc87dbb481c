"""The Aalen-Johansen estimator, pooled over the windows that open on the cohort dates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from migratrix.arrays import Floats, Ints
from migratrix.errors import ModelError
from migratrix.estimation.analytic import cohort_spread
from migratrix.estimation.bootstrap import Bootstrap
from migratrix.estimation.greenwood import pooled_variance
from migratrix.estimation.hazard import DailyCounts
from migratrix.estimation.horizons import powers, require_ascending, with_default_row
from migratrix.estimation.intervals import (
    MatrixIntervals,
    Spread,
    beta_limits,
    binomial_spread,
    matrix_intervals,
)
from migratrix.matrices import (
    TransitionCounts,
    TransitionMatrix,
    Withdrawals,
    with_balanced_diagonal,
)
from migratrix.ratings.calendar import CohortAnchor, first_days, month_numbers
from migratrix.ratings.history import RatingHistory

# Time in a window runs on a clock of 31 ticks a month, whose last tick is the month's last day.
# So the same date pools across leap years, and a monthly panel pools by month.
_TICKS_A_MONTH = 31
_TICKS_A_YEAR = 12 * _TICKS_A_MONTH
# A history that starts with a few stray issuers has long windows that open on next to nobody.
_THINNEST_YEAR = 0.05  # as a share of all issuer-years


def aalen_johansen_matrix(
    history: RatingHistory,
    *,
    years: float = 1.0,
    anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
) -> TransitionMatrix:
    """The product over event dates of I + dA, with risk sets taken just before each date.

    It pools all whole windows of ``years`` (rounded up) from the cohort dates, by time since the
    window opened. Issuers join a risk set when first rated and leave it when withdrawn.
    """
    require_ascending([years])
    windows = Windows.of(history, anchor)
    if years > windows.years:
        raise ModelError(f"The history holds {windows.years} whole years, fewer than {years:g}.")
    return TransitionMatrix(history.scale, windows.tally().products([years])[0], years)


class Tally(NamedTuple):
    """Running totals over years, from none: moves (years + 1, times, n, n + 1) and risk sets."""

    times: Ints  # the ticks of the year on which anybody ever moved
    moves: Floats
    at_risk: Floats

    def products(self, horizons: Sequence[float]) -> list[Floats]:
        """For horizons that round up to the same number of years, and so share their windows."""
        years = math.ceil(horizons[0])
        before = np.eye(self.moves.shape[-1])
        for year in range(years - 1):
            before = before @ _product(self._steps(year, years))
        last = self._steps(years - 1, years)
        ticks = [(horizon - years + 1) * _TICKS_A_YEAR + 1e-6 for horizon in horizons]
        return [before @ _product(last[self.times <= tick]) for tick in ticks]

    def term_structure(self, horizons: Sequence[float], longest: int) -> tuple[Floats, int]:
        """Matrices of shape (horizons, n + 1, n + 1), and how many PDs had to be raised.

        A longer horizon has fewer windows, so its PD can fall below a shorter one's; it is then
        raised to that. Past ``longest`` years the one-year matrix carries the product on.
        """
        longest = min(longest, len(self.moves) - 1, math.ceil(horizons[-1]))
        found: dict[float, Floats] = {}
        floor, raised = np.zeros(self.moves.shape[-1]), 0
        for year in range(1, longest + 1):
            wanted = sorted({year, *(h for h in horizons if math.ceil(h) == year)})
            for horizon, matrix in zip(wanted, self.products(wanted), strict=True):
                raised += int((matrix[:, -1] < floor - 1e-12).sum()) * (horizon in horizons)
                found[horizon] = _with_pd_at_least(matrix, floor)
            floor = found[year][:, -1]
        if beyond := [h for h in horizons if h > longest]:
            further = powers(found[1], 1.0, [h - longest for h in beyond])
            found |= {h: found[longest] @ rest for h, rest in zip(beyond, further, strict=True)}
        return np.array([found[horizon] for horizon in horizons]), raised

    def variance(self, horizon: float) -> Floats:
        """Greenwood's, with the moves of each month taken together."""
        years = math.ceil(horizon)
        months, opens = np.unique((self.times - 1) // _TICKS_A_MONTH, return_index=True)
        if not len(months):
            return np.zeros((self.moves.shape[-1],) * 2)
        moves = np.add.reduceat(np.diff(self.moves, axis=0), opens, axis=1)
        at_risk = np.maximum.reduceat(np.diff(self.at_risk, axis=0), opens, axis=1)
        stays = (at_risk - moves.sum(axis=-1)).clip(min=0)
        counts = moves + stays[..., None] * np.eye(*moves.shape[-2:])
        running = np.cumulative_sum(counts, axis=0, include_initial=True)
        begun = self.times[opens] <= (horizon - years + 1) * _TICKS_A_YEAR + 1e-6
        return pooled_variance(running, years, int(begun.sum()))

    def _steps(self, year: int, years: int) -> Floats:
        """I + dA at each time of one year of the windows that are ``years`` long."""
        stop = year + len(self.moves) - years
        moves, at_risk = (
            self.moves[stop] - self.moves[year],
            self.at_risk[stop] - self.at_risk[year],
        )
        # Where these windows hold nobody, all the years stand in: 0/0 is not "nobody moves".
        empty = at_risk == 0
        moves[empty], at_risk[empty] = self.moves[-1][empty], self.at_risk[-1][empty]
        shares = moves / at_risk.clip(min=1)[..., None]
        increments = with_default_row(with_balanced_diagonal(shares), absorbing=0.0)
        return (np.eye(increments.shape[-1]) + increments).clip(min=0.0)


@dataclass(frozen=True, eq=False)
class Windows:
    """A history's whole years, and the times of the year at which anybody moved."""

    history: RatingHistory
    daily: DailyCounts
    days: Ints  # the cohort dates

    @classmethod
    def of(cls, history: RatingHistory, anchor: CohortAnchor | str) -> Self:
        windows = cls(history, DailyCounts.of(history), history.whole_periods(anchor))
        if not windows.exposure_years.any():
            raise ModelError("No issuer held a live rating in any whole year of the history.")
        return windows

    @cached_property
    def times(self) -> Ints:
        ticks, *_ = self._moves(self.daily)
        return np.flatnonzero(np.bincount((ticks - 1) % _TICKS_A_YEAR)) + 1

    @property
    def years(self) -> int:
        return len(self.days) - 1

    @property
    def exposure_years(self) -> Floats:
        """By grade, over all the whole years."""
        by_grade: Floats = self._running_exposure[-1]
        return by_grade

    @property
    def move_count(self) -> float:
        return float(self._moves(self.daily)[2].sum())

    def reach(self, longest: int) -> int:
        """The longest windows, up to ``longest`` years, in which no year is all but empty."""
        enough = _THINNEST_YEAR * self.exposure_years.sum()
        lengths = range(1, min(longest, self.years) + 1)
        return max(h for h in lengths if self._window_exposure(h).sum(axis=1).min() >= enough)

    def tally(self, weights: Floats | None = None, years: Ints | None = None) -> Tally:
        """With ``weights`` by issuer, or with other ``years`` in their place, for a bootstrap."""
        daily = self.daily if weights is None else DailyCounts.of(self.history, weights)
        n, shape = len(daily.scale), (self.years, len(self.times))
        grid = (np.arange(self.years)[:, None] * _TICKS_A_YEAR + self.times).ravel()
        nights_before = self.days[0] + np.searchsorted(self._clock, grid) - 1
        at_risk = daily.held[nights_before - daily.first].reshape(*shape, n)
        ticks, cells, counts = self._moves(daily)
        points = np.searchsorted(grid, np.arange(self._clock[-1] + 1))[ticks]
        moves = np.bincount(points * n * (n + 1) + cells, counts, len(grid) * n * (n + 1))
        order = slice(None) if years is None else years
        by_year = (moves.reshape(*shape, n, n + 1)[order], at_risk[order])
        totals = (np.cumulative_sum(a, axis=0, dtype=float, include_initial=True) for a in by_year)
        return Tally(self.times, *totals)

    def replicates(self, bootstrap: Bootstrap, horizons: Sequence[float], longest: int) -> Floats:
        """Of shape (horizons, replicates, n + 1, n + 1)."""
        issuers = len(self.history.issuer_ids)
        if bootstrap.resample == "year":
            tallies = (self.tally(years=draw) for draw in bootstrap.draws(self.years))
        else:
            counts = (np.bincount(draw, minlength=issuers) for draw in bootstrap.draws(issuers))
            tallies = (self.tally(weights.astype(np.float64)) for weights in counts)
        return np.stack([tally.term_structure(horizons, longest)[0] for tally in tallies], axis=1)

    def intervals(
        self, horizons: Sequence[float], longest: int, level: float
    ) -> tuple[MatrixIntervals, int]:
        """The term structure, with Greenwood's variance as far as the windows reach.

        The variance beyond that, and the effect of one more observation, are those of a cohort
        matrix from as many issuer-years as the windows' thinnest year holds.
        """
        require_ascending(horizons)
        scale, tally = self.history.scale, self.tally()
        estimate, raised = tally.term_structure(horizons, longest)
        exposure = self.exposure_years
        expected = exposure[:, None] * tally.products([1.0])[0][:-1]
        counts = TransitionCounts(scale, np.pad(expected, ((0, 0), (0, 1))))
        _, chained = cohort_spread(counts, horizons, Withdrawals.DROP)
        direct = binomial_spread(estimate.clip(0, 1), np.append(exposure, 0.0)[:, None])

        lengths = [min(math.ceil(horizon), longest, self.years) for horizon in horizons]
        thinnest = np.array([self._window_exposure(length).min(axis=0) for length in lengths])
        loss = np.pad((exposure + 1) / (thinnest + 1), ((0, 0), (0, 1)))[..., None]
        short = np.less_equal(horizons, 1)[:, None, None]
        pairs = zip(direct, chained, strict=True)
        spread = Spread(*(np.where(short, one, loss * many) for one, many in pairs))
        for at, horizon in enumerate(horizons):
            if horizon <= lengths[at]:
                spread.variance[at] = tally.variance(horizon)
        limits = beta_limits(estimate, spread, level)
        return matrix_intervals(scale, horizons, estimate, limits, exposure == 0), raised

    @cached_property
    def _running_exposure(self) -> Floats:
        by_year = self.daily.by_period(self.days, None)[1]
        return np.cumulative_sum(by_year, axis=0, include_initial=True)

    def _window_exposure(self, years: int) -> Floats:
        """The issuer-years in each year of the windows that are so long, of shape (years, n)."""
        return self._running_exposure[-years:] - self._running_exposure[:years]

    def _moves(self, daily: DailyCounts) -> tuple[Ints, Ints, Floats]:
        """Those within the years, withdrawals aside: ticks, cells of (n, n + 1), and numbers."""
        n = len(daily.scale)
        grade, after = np.divmod(daily.cell, n + 2)
        kept = (after <= n) & (daily.day > self.days[0]) & (daily.day <= self.days[-1])
        ticks = self._clock[daily.day[kept] - self.days[0]]
        return ticks, (grade * (n + 1) + after)[kept], daily.moves[kept]

    @cached_property
    def _clock(self) -> Ints:
        """The ticks since the first cohort date, for each day up to the last."""
        days = np.arange(self.days[0], self.days[-1] + 1)
        month = month_numbers(days)
        last = days + 1 == first_days(month + 1)
        tick = _TICKS_A_MONTH * month + np.where(last, _TICKS_A_MONTH - 1, days - first_days(month))
        year = np.searchsorted(self.days, days[1:]) - 1
        within = (tick[1:] - tick[self.days[year] - days[0]]).clip(1, _TICKS_A_YEAR)
        return np.append(0, year * _TICKS_A_YEAR + within)


def _product(matrices: Floats) -> Floats:
    """In order, by multiplying neighbours until one is left."""
    if not len(matrices):
        return np.eye(matrices.shape[-1])
    while len(matrices) > 1:
        odd = matrices[len(matrices) // 2 * 2 :]
        matrices = np.concatenate([matrices[:-1:2] @ matrices[1::2], odd])
    product: Floats = matrices[0]
    return product


def _with_pd_at_least(matrix: Floats, floor: Floats) -> Floats:
    """The live states give up, pro rata, what the default column gains."""
    survival = 1 - matrix[:, -1]
    low = matrix[:, -1] < floor
    kept = np.divide(1 - floor, survival, out=np.ones_like(floor), where=low & (survival > 0))
    return np.column_stack([matrix[:, :-1] * kept[:, None], np.maximum(matrix[:, -1], floor)])
