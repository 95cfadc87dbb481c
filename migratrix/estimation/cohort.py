"""The cohort estimator: who held each grade on a date, and what they held a period later."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from migratrix.arrays import Bools, Floats, Ints
from migratrix.errors import ModelError
from migratrix.estimation.issuer_counts import IssuerCounts
from migratrix.estimation.stays import Stays, cohort_table, stays_on
from migratrix.matrices import TransitionCounts
from migratrix.ratings.calendar import CohortAnchor, to_date
from migratrix.ratings.history import RatingHistory
from migratrix.scales import RatingScale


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
class Cohorts:
    """A history's cohorts, which open and close on ``days``."""

    history: RatingHistory
    months: int
    days: Ints
    _counts: dict[int, Floats] = field(default_factory=dict)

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

    def first(self, periods: int) -> Self:
        """The first periods alone, which need not be counted again."""
        return replace(self, days=self.days[: periods + 1], _counts={1: self.by_period()[:periods]})

    def stays(self) -> Iterator[Stays]:
        return stays_on(self.history, self.days)

    def whole(self, periods: int = 1) -> Bools:
        """By date: whether its cohort can be followed for so long, outside any excluded period."""
        whole = np.arange(len(self.days)) <= len(self) - periods
        for opens, closes in self.history.excluded:
            whole[:-periods] &= (self.days[periods:] <= opens) | (self.days[:-periods] >= closes)
        return whole

    def by_period(self, periods: int = 1) -> Floats:
        """Counts of shape (cohorts, n, n + 2), for the cohorts that can be followed so long."""
        self._require(periods)
        n = len(self.scale)
        if periods not in self._counts:
            runs = (stays.runs(periods) for stays in self.stays())
            table = cohort_table(runs, len(self.days), n * (n + 2)) * self.whole(periods)[:, None]
            self._counts[periods] = table[:-periods].reshape(-1, n, n + 2)
        return self._counts[periods].copy()

    def by_issuer(self, periods: int = 1) -> Iterator[IssuerCounts]:
        self._require(periods)
        n, before = len(self.scale), np.cumulative_sum(self.whole(periods), include_initial=True)
        for stays in self.stays():
            issuer, first, stop, cell = stays.runs(periods)
            cohorts: Ints = before.take(stop) - before.take(first)
            yield IssuerCounts((len(stays.issuers), n, n + 2), issuer, cell, cohorts)

    def pooled(self, periods: int = 1) -> TransitionCounts:
        return self.as_counts(self.by_period(periods).sum(axis=0), periods)

    def as_counts(self, counts: Floats, periods: int) -> TransitionCounts:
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
