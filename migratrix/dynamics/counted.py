"""Counted factors: a period's moves over those that the long run expects from its time at risk."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from migratrix.arrays import Bools, Floats, Ints, read_only
from migratrix.dynamics.series import are_whole, event_totals, months_between, period_numbers
from migratrix.errors import ModelError
from migratrix.estimation.hazard import DailyCounts
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import (
    CohortAnchor,
    day_number,
    first_days,
    month_numbers,
    months_before,
    to_date,
)

KINDS = ("upgrade", "downgrade", "default")
_ON_THE_STEP = 0.9  # the share of moves on which a history counts as snapshots


@dataclass(frozen=True, eq=False)
class CountedFactors:
    """``moves`` and ``expected`` have shape (periods, 3): upgrades, downgrades and defaults.

    Periods may be missing. A kind of move that was not observed has an expectation of zero.
    """

    period_ends: tuple[date, ...]
    months: int
    moves: Floats
    expected: Floats

    def __post_init__(self) -> None:
        periods = len(period_numbers(self.period_ends, self.months))
        for name in ("moves", "expected"):
            values = read_only(getattr(self, name))
            if values.shape != (periods, 3) or not (np.isfinite(values) & (values >= 0)).all():
                raise ModelError(f"Each of the {periods} periods needs three counts of {name}.")
            object.__setattr__(self, name, values)

    @property
    def values(self) -> Floats:
        """The factors, NaN where nothing was expected."""
        return self._per_expected(self.moves)

    @property
    def adverse(self) -> tuple[Floats, Floats]:
        """Downgrades and defaults together: counted, and expected."""
        return self.moves[:, 1:].sum(axis=1), self.expected[:, 1:].sum(axis=1)

    @property
    def pooled(self) -> Floats:
        """Each kind's factor over all the periods."""
        pooled: Floats = self.moves.sum(axis=0) / self.expected.sum(axis=0).clip(min=1e-300)
        return pooled

    @property
    def end_days(self) -> Ints:
        return np.array([day_number(end) for end in self.period_ends])

    def intervals(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Garwood's exact limits for Poisson counts, which take the expectation as known."""
        lower = np.nan_to_num(gammaincinv(self.moves, (1 - level) / 2))
        upper = gammaincinv(self.moves + 1, (1 + level) / 2)
        return self._per_expected(lower), self._per_expected(upper)

    def periods_ahead(self, as_of: date, months: int) -> Ints:
        """For each month after ``as_of``, which coming period holds it; 0 is the next."""
        if self.period_ends[-1] > as_of:
            raise ModelError(f"The counts run to {self.period_ends[-1]}, after {as_of}.")
        gap = months_between(self.period_ends[-1], as_of)
        return ((gap + np.arange(months) + 0.5) // self.months).astype(np.int64)

    def only(self, rows: Bools) -> Self:
        ends = tuple(end for end, kept in zip(self.period_ends, rows, strict=True) if kept)
        return replace(self, period_ends=ends, moves=self.moves[rows], expected=self.expected[rows])

    def centred(self) -> Self:
        """Against the periods' own average, so that each kind of move has a pooled factor of 1."""
        return replace(self, expected=self.expected * self.pooled)

    def to_frame(self) -> pd.DataFrame:
        index = pd.DatetimeIndex(self.period_ends, name="period_end")
        return pd.DataFrame(self.values, index, [f"{kind}_factor" for kind in KINDS])

    def _per_expected(self, counts: Floats) -> Floats:
        return counts / np.where(self.expected > 0, self.expected, np.nan)


def counted_factors(
    history: RatingHistory,
    *,
    months: int = 12,
    anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
    half_life_years: float | None = None,
    min_issuers: int = 1,
) -> CountedFactors:
    """For each whole period with enough issuers, against the history's own hazard generator."""
    require_observable(daily := DailyCounts.of(history), months)
    edges = history.whole_periods(anchor, months)
    return factors_between(daily, edges, months, half_life_years, min_issuers)


def latest_factors(
    history: RatingHistory | DailyCounts,
    *,
    half_life_years: float | None = None,
    min_issuers: int = 1,
) -> CountedFactors:
    """The same for quarters that end with observation, or for the step between snapshots."""
    if isinstance(history, RatingHistory):
        history = DailyCounts.of(history)
    months, last = _snapshot_step(history)
    # A panel's dates wander by a few days, and each period must hold as many of them.
    pin = last.replace(day=max(last.day, 4))
    if last.day >= 25:
        pin = to_date(first_days(month_numbers(np.array([day_number(last)])) + 1)[0] - 1)
    span = 12 * (last.year - history.start.year + 1)
    edges = months_before(pin, np.arange(0, span, months))[::-1].clip(max=day_number(history.end))
    edges = edges[edges >= day_number(history.start)]
    if len(edges) < 2:
        raise ModelError(f"The history is shorter than {months} months.")
    return factors_between(history, edges, months, half_life_years, min_issuers)


def require_observable(daily: DailyCounts, months: int) -> None:
    if months < (step := _snapshot_step(daily)[0]):
        raise ModelError(f"Periods of {months} months are too short for this history: use {step}.")


def _snapshot_step(daily: DailyCounts) -> tuple[int, date]:
    """The months between the dates on which ratings can change, and the last such date.

    Moves that are spread over the year give one month's step, returned as three: the shortest
    period that is counted.
    """
    n = len(daily.scale)
    rated = daily.cell % (n + 2) <= n  # not withdrawals
    days, moves = daily.day[rated], daily.moves[rated]
    months, last = month_numbers(days), month_numbers(np.array([day_number(daily.end)]))[0]
    for step in (12, 6, 3):
        seasons = np.bincount(months % step, moves, minlength=step)
        if moves.sum() >= 10 and seasons.max() >= _ON_THE_STEP * moves.sum():
            month = last - (last - seasons.argmax()) % step
            month_end = first_days(np.array([month + 1]))[0] - 1
            return step, min(to_date(month_end), daily.end)
    return 3, daily.end


def factors_between(
    daily: DailyCounts, edges: Ints, months: int, half_life: float | None, min_issuers: int
) -> CountedFactors:
    """For the whole periods between those days that have enough issuers."""
    rates = daily.total(half_life).generator().values
    moves, exposure = daily.by_period(edges, None)
    kept = exposure.sum(axis=1) * 12 / months >= 0.9 * max(min_issuers, 1)
    kept &= are_whole(edges, months)
    if not kept.any():
        raise ModelError(f"No period of {months} months has {min_issuers} issuers.")
    return CountedFactors(
        tuple(to_date(day) for day in edges[1:][kept]),
        months,
        event_totals(np.ones_like(exposure), moves)[kept],
        event_totals(exposure, rates)[kept],
    )


def default_factors(
    period_ends: tuple[date, ...], months: int, issuers: Floats, defaults: Floats
) -> CountedFactors:
    """One factor from counts of shape (periods, grades), against each grade's pooled rate."""
    if not defaults.any():
        raise ModelError("No period has a default, so there is no cycle to measure.")
    rates = defaults.sum(axis=0) / issuers.sum(axis=0).clip(min=1e-300)
    moves, expected = np.zeros((2, len(issuers), 3))
    moves[:, 2], expected[:, 2] = defaults.sum(axis=1), issuers @ rates
    return CountedFactors(period_ends, months, moves, expected)
