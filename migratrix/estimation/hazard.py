"""The hazard (duration) estimator: moves divided by the time at risk of making them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from migratrix.arrays import Floats, Ints, read_only
from migratrix.errors import ModelError
from migratrix.matrices import Generator, with_balanced_diagonal
from migratrix.ratings.calendar import DAYS_A_YEAR, day_number, years_before
from migratrix.ratings.history import RatingHistory
from migratrix.scales import RatingScale


@dataclass(frozen=True, eq=False)
class HazardCounts:
    """Moves of shape (n, n + 2), to the grades, D and NR; and years at risk, of shape (n,)."""

    scale: RatingScale
    moves: Floats
    exposure_years: Floats
    move_variances: Floats  # the moves themselves, unless a half-life weights them

    @property
    def empty_grades(self) -> tuple[str, ...]:
        """Grades in which no time was spent. The generator leaves them where they are."""
        return tuple(np.array(self.scale.grades)[self.exposure_years == 0].tolist())

    def generator(self) -> Generator:
        return Generator(self.scale, hazard_rates(self.moves, self.exposure_years))


def hazard_generator(history: RatingHistory, *, half_life_years: float | None = None) -> Generator:
    """g_ij = moves from i to j / years spent in i, censored at withdrawal and at the end.

    With a half-life, moves and time count half as much for each half-life before the end of
    observation. Reference: Hosseini (2025), section 2.1.
    """
    return hazard_counts(history, half_life_years=half_life_years).generator()


def hazard_counts(history: RatingHistory, *, half_life_years: float | None = None) -> HazardCounts:
    """What ``hazard_generator`` divides."""
    return DailyCounts.of(history).total(half_life_years)


def hazard_by_period(
    history: RatingHistory, edges: Ints, half_life_years: float | None
) -> tuple[Floats, Floats]:
    """Moves (periods, n, n + 2) and years at risk (periods, n) between ascending days."""
    return DailyCounts.of(history).by_period(edges, half_life_years)


@dataclass(frozen=True, eq=False)
class DailyCounts:
    """A history summed over its issuers, so that any window of it is counted without the spells."""

    scale: RatingScale
    start: date
    end: date
    first: int  # the day on whose night ``held`` begins
    held: Floats  # (nights, n): the issuers at risk
    # An entry for each kind of move on each day that had any, even before ``start``.
    day: Ints
    cell: Ints  # in a flattened (n, n + 2) table
    moves: Floats

    @classmethod
    def of(cls, history: RatingHistory, weights: Floats | None = None) -> Self:
        """``weights`` are by issuer, for a bootstrap."""
        n, end = len(history.scale), day_number(history.end)
        days = np.union1d(history.spell_days, [min(day_number(history.start), end), end])
        by_day = np.searchsorted(days, np.arange(days[0], days[-1] + 1)) * n
        joined, ended = np.zeros((len(days), n)), np.zeros((len(days), n, n + 2))
        for block in history.blocks():
            live = block.start + np.flatnonzero(history.at_risk[block])
            opens, closes = (
                by_day[day[live] - days[0]] + history.state[live]
                for day in (history.day, history.next_day)
            )
            weight = 1.0 if weights is None else weights[history.issuer[live]]
            np.add.at(joined.ravel(), opens, weight)
            np.add.at(ended.ravel(), closes * (n + 2) + history.next_state[live], weight)
        held = np.cumsum(joined - ended @ np.ones(n + 2), axis=0)
        held = held.repeat(np.diff(days, append=days[-1] + 1), axis=0)
        ended[:, range(n), range(n)] = 0  # still open, or cut in two
        kinds = np.flatnonzero(ended != 0)
        place, cell = np.divmod(kinds, n * (n + 2))
        moves = ended.ravel()[kinds]
        return cls(
            history.scale, history.start, history.end, int(days[0]), held, days[place], cell, moves
        )

    def until(self, end: date, window_years: int | None = None) -> Self:
        """As of the history up to an earlier day, and then only its last years."""
        start = max(self.start, years_before(end, window_years)) if window_years else self.start
        kept = slice(np.searchsorted(self.day, day_number(end), side="right"))
        events = {name: getattr(self, name)[kept] for name in ("day", "cell", "moves")}
        return replace(self, start=start, end=end, **events)

    def total(self, half_life_years: float | None) -> HazardCounts:
        edges = np.array([day_number(self.start), day_number(self.end)])
        if edges[0] < edges[1]:
            (moves,), (years,) = self.by_period(edges, half_life_years)
            if years.any():
                (variances,), _ = self.by_period(edges, half_life_years and half_life_years / 2)
                return HazardCounts(self.scale, *map(read_only, (moves, years, variances)))
        raise ModelError(
            f"No issuer spent any time with a live rating from {self.start} to {self.end}."
        )

    def by_period(self, edges: Ints, half_life_years: float | None) -> tuple[Floats, Floats]:
        n, end = len(self.scale), day_number(self.end)
        nights = np.arange(edges[0], edges[-1])
        observed = (nights >= self.first) & (nights < end)
        _, years = _weights(end - nights - 1, observed.astype(np.int64), half_life_years)
        held = self.held.take(nights - self.first, axis=0, mode="clip")
        exposure = np.add.reduceat(held * years[:, None], edges[:-1] - edges[0], axis=0)

        bounds = np.searchsorted(self.day, edges.clip(min=day_number(self.start)), side="right")
        inside = slice(bounds[0], bounds[-1])
        day = self.day[inside]
        weight, _ = _weights(end - day, np.zeros_like(day), half_life_years)
        cells = (np.arange(len(exposure)) * n * (n + 2)).repeat(np.diff(bounds)) + self.cell[inside]
        size = len(exposure) * n * (n + 2)
        table = np.bincount(cells, weight * self.moves[inside], minlength=size)
        return table.reshape(-1, n, n + 2).astype(np.float64), exposure


def hazard_rates(moves: Floats, exposure_years: Floats) -> Floats:
    """Moves (..., n, n + 2) and exposures (..., n) to a generator's live rows, (..., n, n + 1)."""
    exposure = np.where(exposure_years > 0, exposure_years, np.inf)
    return with_balanced_diagonal(moves[..., :-1] / exposure[..., None])


def hazard_by_issuer(history: RatingHistory, half_life_years: float | None) -> Iterator[csr_array]:
    """For each block of issuers: their flattened moves, then their years at risk in each grade."""
    n, start, end = len(history.scale), day_number(history.start), day_number(history.end)
    for block in history.blocks():
        issuer = history.issuer[block] - history.issuer[block.start]
        state, after = history.state[block].astype(np.int32), history.next_state[block]
        entry, leaves = np.maximum(history.day[block], start), history.next_day[block]
        inside = history.at_risk[block] & (leaves > entry)
        weight, years = _weights(end - leaves, (leaves - entry) * inside, half_life_years)
        amounts = np.array([weight * (after != state), years])[:, inside]
        columns = np.array([state * (n + 2) + after, n * (n + 2) + state])[:, inside]
        places = np.tile(issuer[inside], 2), columns.ravel()
        yield csr_array((amounts.ravel(), places), shape=(issuer[-1] + 1, n * (n + 3)))


def _weights(age: Ints, days: Ints, half_life_years: float | None) -> tuple[Floats, Floats]:
    """The weight of a moment ``age`` days ago, and the weighted years in the days before it."""
    if half_life_years is None:
        return np.ones(len(days)), days / DAYS_A_YEAR
    if not (math.isfinite(half_life_years) and half_life_years > 0):
        raise ModelError(f"A half-life is a positive number of years, not {half_life_years}.")
    decay = math.log(2) / half_life_years
    weight = np.exp(-decay * age / DAYS_A_YEAR)
    return weight, weight * -np.expm1(-decay * days / DAYS_A_YEAR) / decay
