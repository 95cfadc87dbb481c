"""Issuers as the cohort dates show them. The work grows with their spells, not with the dates."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from migratrix.arrays import Bools, Floats, Ints
from migratrix.ratings.history import RatingHistory


class Runs(NamedTuple):
    """Each issuer falls in ``cell`` in the cohorts from ``first`` to the one before ``stop``."""

    issuer: Ints
    first: Ints
    stop: Ints
    cell: Ints


class Stays(NamedTuple):
    """The spells that a cohort date shows, for a block of issuers, by issuer and date.

    Dates are numbered from 0. A stay shows from ``first`` to the date before ``stop``, which for an
    issuer's last stay is the number of ``dates``.
    """

    grades: int
    dates: int
    issuers: range
    member: Bools  # of the cohorts that open on those dates
    issuer: Ints  # counted from the block's first
    first: Ints
    stop: Ints
    state: Ints
    after: Ints  # the state on date ``stop``, or default if there was one since the date before

    def runs(self, periods: int) -> Runs:
        """The members followed for so long, with their places in flattened (n, n + 2) counts."""
        held = np.flatnonzero(self.member)
        first, stop, row = self.first[held], self.stop[held], self.state[held] * (self.grades + 2)
        if periods == 1:  # the same result, without a search
            last = stop - 1
            pairs = ((first, last), (last, stop), (row + self.state[held], row + self.after[held]))
            return Runs(self.issuer[held].repeat(2), *(np.column_stack(p).ravel() for p in pairs))

        # One run for each stay, from the member's own onward, in which some of its cohorts close.
        offset = self.issuer * (self.dates + periods)
        reach = np.searchsorted(offset + self.first, offset[held] + stop + periods) - held
        run = np.arange(len(held)).repeat(reach)
        closing = np.arange(len(run)) + (held + reach - reach.cumsum()).take(run)
        defaults = np.cumulative_sum(self.after == self.grades, include_initial=True)
        defaulted = defaults.take(closing) > defaults.take(held).take(run)
        end = np.where(defaulted, self.grades, self.state.take(closing))
        opens = np.maximum(first.take(run), self.first.take(closing) - periods)
        closes = np.minimum(stop.take(run), self.stop.take(closing) - periods)
        return Runs(
            self.issuer.take(closing), opens, np.maximum(opens, closes), row.take(run) + end
        )

    def next_where(self, wanted: Bools) -> Ints:
        """For each stay, the first wanted one from it onward, or else its issuer's last."""
        places = np.arange(len(wanted))
        marked = np.where(wanted | (self.stop == self.dates), places, len(wanted))
        return np.minimum.accumulate(marked[::-1])[::-1]


def stays_on(history: RatingHistory, days: Ints) -> Iterator[Stays]:
    grades, dates = len(history.scale), len(days)
    by_day = np.searchsorted(days, np.arange(days[0], days[-1] + 2))  # quicker than by spell
    by_day = by_day.astype(np.min_scalar_type(-dates - 1))
    for spells in history.blocks():
        issuer, state = history.issuer[spells], history.state[spells]
        first = by_day.take(history.day[spells] - days[0], mode="clip")
        goes_on = np.append(issuer[1:] == issuer[:-1], False)
        stop = dates - goes_on * (dates - np.roll(first, -1))
        shown = np.flatnonzero(first < stop)
        defaults = np.cumsum(state == grades, dtype=np.int32).take(shown)
        first, stop, state = first.take(shown), stop.take(shown), state.take(shown)
        after = np.where(np.roll(defaults, -1) > defaults, grades, np.roll(state, -1))
        after = state + (stop < dates) * (after - state)
        numbers = issuer.take(shown) - issuer[0]
        wide = (each.astype(np.int64) for each in (numbers, first, stop, state, after))
        member = history.at_risk[spells].take(shown)
        yield Stays(grades, dates, range(issuer[0], issuer[-1] + 1), member, *wide)


def cohort_table(parts: Iterable[Runs], dates: int, cells: int) -> Floats:
    """How many fall in each cell, of shape (dates, cells)."""
    changes = np.zeros((dates + 1) * cells)
    for runs in parts:
        np.add.at(changes, runs.first * cells + runs.cell, 1.0)
        np.subtract.at(changes, runs.stop * cells + runs.cell, 1.0)
    return changes.reshape(-1, cells)[:-1].cumsum(axis=0)
