"""Cohort members followed until they default, are withdrawn, or can be followed no further."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from migratrix.arrays import Floats, Ints
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.issuer_counts import IssuerCounts


class _Lives(NamedTuple):
    """A stay's cohorts all leave on one date, so each is at risk one step less than the last."""

    issuers: int
    issuer: Ints
    grade: Ints
    leaves: Ints  # the date
    defaults: Ints  # 1 where it leaves by default
    longest: Ints  # steps at risk of the stay's first cohort
    fewer: Ints  # one less than those of its last


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Each cohort member's cell: its grade, its last year at risk, whether it then defaulted.

    Where cohorts are less than a year apart, ``years`` counts those steps.
    """

    cohorts: Cohorts
    grades: int
    years: int

    @classmethod
    def of(cls, cohorts: Cohorts, years: int) -> Self:
        if years < 1:
            raise ModelError(f"Cohorts are followed for one year or more, not {years}.")
        return cls(cohorts, len(cohorts.scale), min(years, len(cohorts)))

    @property
    def meanings(self) -> Floats:
        """For each of a grade's cells and each year: was it at risk, and did it default?"""
        last_year, defaulted = np.divmod(np.arange(2 * self.years)[:, None], 2)
        year = np.arange(self.years)
        return np.array([year <= last_year, (year == last_year) * defaulted], dtype=np.float64)

    def totals(self, members: Floats) -> Floats:
        """Cells (..., n, cells) to those at risk and the defaults, (2, ..., n, years)."""
        return np.array([members @ meaning for meaning in self.meanings])

    def by_issuer(self) -> Iterator[IssuerCounts]:
        """In columns that ``in_cells`` turns into counts.

        A column stands for one member in each cell up to some year, so that a run of cells is the
        difference of two. Each grade's last column is for those who outlive all the years.
        """
        years, width = self.years, 2 * self.years + 1
        for lives in self._lives():
            longest, fewer = lives.longest.clip(max=years), lives.fewer.clip(max=years)
            some, base = longest > fewer, lives.grade * width
            ends = [base + 2 * (end - 1).clip(min=0) + lives.defaults for end in (longest, fewer)]
            outliving = lives.longest - lives.fewer - (longest - fewer)
            yield IssuerCounts(
                (lives.issuers, self.grades, width),
                lives.issuer.repeat(3),
                np.column_stack([*ends, base + 2 * years]).ravel(),
                np.column_stack([some, -1 * (some & (fewer > 0)), outliving]).ravel(),
            )

    def in_cells(self, columns: Floats) -> Floats:
        """The last axis, from one grade's columns of ``by_issuer`` to its cells."""
        up_to = columns[..., :-1].reshape(*columns.shape[:-1], self.years, 2)
        cells = up_to[..., ::-1, :].cumsum(axis=-2)[..., ::-1, :]
        cells[..., -1, 0] += columns[..., -1]
        return cells.reshape(*columns.shape[:-1], -1)

    def by_opening(self) -> Floats:
        """Each cohort's members at risk and its defaults, of shape (cohorts, 2, n, years)."""
        cohorts, years = len(self.cohorts), self.years
        # By the date of leaving, the grade, default or not, and the steps at risk.
        changes = np.zeros((cohorts + years + 1, self.grades, 2, years + 1))
        for lives in self._lives():
            base = ((lives.leaves * self.grades + lives.grade) * 2 + lives.defaults) * (years + 1)
            np.add.at(changes.ravel(), base + lives.fewer.clip(max=years), 1.0)
            np.subtract.at(changes.ravel(), base + lives.longest.clip(max=years), 1.0)
        by_leaving = changes.cumsum(axis=-1)
        exits = np.stack([by_leaving[year + 1 :][:cohorts, ..., year] for year in range(years)], -1)
        gone = exits.sum(axis=2)
        at_risk = self.cohorts.by_period().sum(axis=-1, keepdims=True) - gone.cumsum(axis=-1) + gone
        return np.stack([at_risk, exits[:, :, 1]], axis=1)

    def by_calendar_year(self) -> Floats:
        """The same by the year in which the risk was run."""
        by_opening = self.by_opening()
        # What rolls round the end is zero: no cohort is at risk after the last date.
        shifted = [np.roll(by_opening[..., year], year, axis=0) for year in range(self.years)]
        return np.stack(shifted, axis=-1)

    def _lives(self) -> Iterator[_Lives]:
        # Nobody is followed past the last date, or into an excluded period.
        barriers = np.flatnonzero(~self.cohorts.whole())
        barrier = barriers[np.searchsorted(barriers, np.arange(len(self.cohorts.days)))]
        for stays in self.cohorts.stays():
            held = np.flatnonzero(stays.member)
            first, last = stays.first[held], stays.next_where(stays.after >= self.grades)[held]
            leaves = np.minimum(ends := stays.stop[last], barrier[first])
            defaults = (stays.after[last] == self.grades) & (ends == leaves)
            yield _Lives(
                len(stays.issuers),
                stays.issuer[held],
                stays.state[held],
                leaves,
                defaults.astype(np.int64),
                leaves - first,
                (leaves - stays.stop[held]).clip(min=0),
            )
