"""The cohort estimator: who held each grade on a date, and what they held a period later."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.sparse import csr_array

from migratrix.arrays import Bools, Floats, Ints
from migratrix.errors import ModelError
from migratrix.matrices import TransitionCounts
from migratrix.ratings.calendar import CohortAnchor, to_date
from migratrix.ratings.history import RatingHistory
from migratrix.ratings.records import same_as_previous
from migratrix.scales import RatingScale

_BLOCK_ISSUERS = 8192
_KEPT_CELLS = 100_000_000  # of blocks, to spare laying them out again: about 125 MB


def cohort_matrix(
    history: RatingHistory,
    *,
    years: int = 1,
    anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
    months: int = 12,
) -> TransitionCounts:
    """Counts pooled over cohorts that open once a year and are followed for ``years``.

    With ``months`` of 1, 3 or 6 they open that often, and are followed for that one step.
    The end state is D if the issuer defaulted at any time on the way, even after a withdrawal.
    Otherwise it is the state on the last day. Reference: Hosseini (2025), section 2.1.
    """
    if months != 12 and years != 1:
        raise ModelError("Give years or months. For longer horizons, use the matrix's .over().")
    return Cohorts.of(history, anchor, months).pooled(years)


def cohort_matrices_by_period(
    history: RatingHistory, *, months: int = 12, anchor: CohortAnchor | str = CohortAnchor.YEAR_END
) -> dict[date, TransitionCounts]:
    """The counts of each whole year or quarter (``months=3``), by its last day, oldest first."""
    cohorts = Cohorts.of(history, anchor, months)
    return {
        to_date(day): TransitionCounts(history.scale, counts, months / 12)
        for day, counts in zip(cohorts.days[1:], cohorts.by_period(), strict=True)
    }


@dataclass(frozen=True, eq=False)
class IssuerBlock:
    """Some issuers on every cohort date. The arrays have shape (dates, issuers)."""

    grades: int
    state: NDArray[np.int16]  # withdrawn before an issuer's first rating
    member: Bools  # of the cohort that opens on the date
    defaulted: Bools  # since the date before
    counted: Bools  # shape (dates,): no excluded period overlaps the step that opens on the date

    @classmethod
    def of(cls, history: RatingHistory, spells: slice, days: Ints) -> Self:
        grades, states = len(history.scale), history.state[spells]
        issuer = history.issuer[spells] - history.issuer[spells.start]
        shape = (len(days) + 1, issuer[-1] + 1)  # the last row takes what comes too late
        by_day = np.searchsorted(days, np.arange(days[0], days[-1] + 2))  # quicker than by spell
        period = by_day.take(history.day[spells] - days[0], mode="clip")  # when it can first show
        state = np.full(shape, -1, dtype=np.int16)
        member, defaulted = np.zeros((2, *shape), dtype=np.bool_)

        last = ~np.roll(same_as_previous(issuer, period), -1)
        place = period * shape[1] + issuer
        state.ravel()[place[last]] = states[last]
        member.ravel()[place[last]] = history.at_risk[spells][last]
        defaulted.ravel()[place[states == grades]] = True
        state[0, state[0] < 0] = grades + 1
        for row in range(1, len(days)):
            unchanged = state[row] < 0  # arithmetic is many times faster than a masked copy
            state[row] += unchanged * (state[row - 1] + 1)
            member[row] |= unchanged & member[row - 1]
        counted = np.ones(len(days), dtype=np.bool_)
        for opens, closes in history.excluded:
            counted[:-1] &= (days[1:] <= opens) | (days[:-1] >= closes)
        member[:-1][~counted] = False
        return cls(grades, state[:-1], member[:-1], defaulted[:-1], counted)

    def packed(self) -> Callable[[], "IssuerBlock"]:
        """A way to have the block again, which keeps about a third of its memory."""
        grades, counted, shape = self.grades, self.counted, self.state.shape
        state = self.state.astype(np.min_scalar_type(grades + 1))
        flags = np.packbits([self.member, self.defaulted])

        def unpacked() -> IssuerBlock:
            member, defaulted = np.unpackbits(flags, count=2 * state.size).reshape(2, *shape)
            flagged = member.view(np.bool_), defaulted.view(np.bool_)
            return IssuerBlock(grades, state.astype(np.int16), *flagged, counted)

        return unpacked

    def members(self, periods: int) -> Bools:
        """Of the cohorts that can be followed for so long."""
        whole = sliding_window_view(self.counted[:-1], periods).min(axis=1)
        member = self.member[: len(whole)]
        return member if whole.all() else member & whole[:, None]

    def cells(self, periods: int) -> NDArray[np.int32]:
        """For each cohort and issuer, where the issuer falls in the flattened counts."""
        cohorts = len(self.state) - periods
        defaulted = np.zeros_like(self.defaulted[:cohorts])
        for later in range(1, periods + 1):
            defaulted |= self.defaulted[later : later + cohorts]
        end = self.state[periods:] * ~defaulted + defaulted * np.int16(self.grades)
        cells: NDArray[np.int32] = self.state[:cohorts] * np.int32(self.grades + 2) + end
        return cells


@dataclass(frozen=True, eq=False)
class Cohorts:
    """A history's cohorts. Issuers are laid out a block at a time, so memory stays small."""

    history: RatingHistory
    months: int
    days: Ints
    _counts: dict[int, Floats] = field(default_factory=dict)
    # Longer cohorts from the same first day, whose first periods these are.
    whole: "Cohorts | None" = None
    _kept: dict[int, Callable[[], IssuerBlock]] = field(default_factory=dict)

    @classmethod
    def of(cls, history: RatingHistory, anchor: CohortAnchor | str, months: int = 12) -> Self:
        if not len(history.issuer):
            raise ModelError("The history has no issuer.")
        return cls(history, months, history.whole_periods(anchor, months))

    def __len__(self) -> int:
        """Whole periods."""
        return len(self.days) - 1

    @property
    def scale(self) -> RatingScale:
        return self.history.scale

    def blocks(self) -> Iterator[IssuerBlock]:
        firsts = np.arange(0, len(self.history.issuer_ids) + _BLOCK_ISSUERS, _BLOCK_ISSUERS)
        for start, stop in pairwise(np.searchsorted(self.history.issuer, firsts)):
            if start in self._kept:
                yield self._kept[start]()
                continue
            block = IssuerBlock.of(self.history, slice(start, stop), self.days)
            if len(self._kept) * block.state.size < _KEPT_CELLS:
                self._kept[start] = block.packed()
            yield block

    def by_period(self, periods: int = 1) -> Floats:
        """Counts of shape (cohorts, n, n + 2), for the cohorts that can be followed so long."""
        self._require(periods)
        if self.whole:
            return self.whole.by_period(periods)[: len(self.days) - periods]
        n = len(self.scale)
        if periods not in self._counts:
            tables = (
                cohort_table(b.cells(periods), b.members(periods), n * (n + 2))
                for b in self.blocks()
            )
            self._counts[periods] = np.asarray(sum(tables), np.float64).reshape(-1, n, n + 2)
        return self._counts[periods].copy()

    def by_issuer(self, periods: int = 1) -> Iterator[csr_array]:
        """Flattened counts with a row for each issuer, so that a bootstrap is a matrix product."""
        self._require(periods)
        width = len(self.scale) * (len(self.scale) + 2)
        return (issuer_table(b.cells(periods), b.members(periods), width) for b in self.blocks())

    def pooled(self, periods: int = 1) -> TransitionCounts:
        counts = self.by_period(periods).sum(axis=0)
        if not counts.any():
            raise ModelError(
                f"No issuer held a live rating on any cohort date from {to_date(self.days[0])} to "
                f"{to_date(self.days[-1 - periods])}."
            )
        return TransitionCounts(self.scale, counts, periods * self.months / 12)

    def _require(self, periods: int) -> None:
        if not 1 <= periods <= len(self):
            raise ModelError(
                f"Cohorts can be followed for 1 to {len(self)} periods, not {periods}."
            )


def cohort_table(cells: NDArray[np.int32], member: Bools, width: int) -> Ints:
    """How many of each cohort fell in each cell, from cells of shape (cohorts, issuers)."""
    places = (cells + np.int32(1)) * member[: len(cells)]  # the others fall in a spare first cell
    return np.array([np.bincount(cohort, minlength=width + 1)[1:] for cohort in places])


def issuer_table(cells: NDArray[np.int32], member: Bools, width: int) -> csr_array:
    """How often each issuer fell in each cell, likewise. A cell may have several entries."""
    member = member[: len(cells)]
    columns = cells.T[member.T]
    starts = np.cumulative_sum(member.sum(axis=0), dtype=np.int32, include_initial=True)
    # One entry for each run of the same cell is nearly as few as a sort would leave.
    opens = np.append(~same_as_previous(columns), True)
    opens[starts] = True
    runs = np.flatnonzero(opens)
    firsts = np.searchsorted(runs, starts).astype(np.int32)
    counts = np.diff(runs).astype(np.float32)  # whole numbers, so exact
    return csr_array((counts, columns[runs[:-1]], firsts), shape=(member.shape[1], width))
