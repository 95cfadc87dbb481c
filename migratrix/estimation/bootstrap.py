"""Seeded replicates of each estimator, from issuers or years drawn with replacement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from migratrix.arrays import Floats, Ints
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.hazard import hazard_by_issuer, hazard_by_period, hazard_rates
from migratrix.estimation.horizons import with_default_row
from migratrix.estimation.life_table import LifeTable
from migratrix.matrices import TransitionCounts, Withdrawals, withdrawal_adjusted
from migratrix.ratings.calendar import CohortAnchor, cohort_days, day_number
from migratrix.ratings.history import RatingHistory

_BLOCK = 16  # replicates in one matrix product


@dataclass(frozen=True, kw_only=True)
class Bootstrap:
    """Drawing issuers takes them to be independent; drawing years allows for the credit cycle."""

    replicates: int = 200
    seed: int = 0
    resample: Literal["issuer", "year"] = "issuer"

    def __post_init__(self) -> None:
        if self.resample not in ("issuer", "year"):
            raise ModelError(f"resample is issuer or year, not {self.resample!r}.")
        if self.replicates < 2:
            raise ModelError(f"A bootstrap needs two replicates or more, not {self.replicates}.")

    def cohort(
        self,
        history: RatingHistory,
        *,
        anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
        withdrawals: Withdrawals | str = Withdrawals.PRO_RATA,
        months: int = 12,
    ) -> Floats:
        """Cohort matrices over ``months``, of shape (replicates, n + 1, n + 1)."""
        return self.of_cohorts(Cohorts.of(history, anchor, months), withdrawals)

    def of_cohorts(self, cohorts: Cohorts, withdrawals: Withdrawals | str) -> Floats:
        counts = cohorts.pooled().values
        if self.resample == "year":
            by_period = cohorts.by_period().reshape(len(cohorts), -1)
            years = np.arange(0, len(cohorts), 12 // cohorts.months)
            totals = self._totals([np.add.reduceat(by_period, years)])
        else:
            totals = self._totals([block.table() for block in cohorts.by_issuer()])
        return _matrices(totals.reshape(-1, *counts.shape), counts, withdrawals)

    def multinomial(
        self, counts: TransitionCounts, *, withdrawals: Withdrawals | str = Withdrawals.PRO_RATA
    ) -> Floats:
        """The same from counts alone, each row drawn afresh at its own size."""
        sizes = counts.cohort_sizes
        shares = counts.values / np.where(sizes > 0, sizes, 1.0)[:, None]
        drawn = np.random.default_rng(self.seed).multinomial(
            np.rint(sizes).astype(np.int64), shares, size=(self.replicates, len(sizes))
        )
        return _matrices(drawn.astype(np.float64), counts.values, withdrawals)

    def hazard(self, history: RatingHistory, *, half_life_years: float | None = None) -> Floats:
        """Hazard generators, of shape (replicates, n + 1, n + 1)."""
        if self.resample == "year":
            parts = [_hazard_by_year(history, half_life_years)]
        else:
            parts = list(hazard_by_issuer(history, half_life_years))
        n = len(history.scale)
        totals = np.vstack([sum(part.sum(axis=0) for part in parts), self._totals(parts)])
        exposure = totals[:, -n:]
        rates = hazard_rates(totals[:, :-n].reshape(-1, n, n + 2), exposure)
        rates = np.where(exposure[..., None] > 0, rates, rates[0])[1:]
        return with_default_row(rates, absorbing=0.0)

    def default_rates(
        self,
        history: RatingHistory,
        *,
        years: int = 15,
        anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
    ) -> Floats:
        """Cumulative default rates, (replicates, years, n), from the same draws as ``cohort``.

        Years stop at the number of cohorts. Where nobody is at risk the rate is carried forward.
        """
        life = LifeTable.of(Cohorts.of(history, anchor), years)
        if self.resample == "year":
            table = life.by_calendar_year()
            totals = self._totals([table.reshape(len(table), -1)]).reshape(-1, *table.shape[1:])
            at_risk, defaults = totals.swapaxes(0, 1)
        else:
            totals = self._totals([block.table() for block in life.by_issuer()])
            columns = totals.reshape(self.replicates, life.grades, -1)
            at_risk, defaults = life.totals(life.in_cells(columns))
        rates: Floats = 1 - np.cumprod(1 - defaults / at_risk.clip(min=1), axis=2)
        return rates.swapaxes(1, 2)

    def draws(self, units: int) -> Iterator[Ints]:
        """For each replicate, the positions of the issuers or years that it is made of."""
        random = np.random.default_rng(self.seed)
        return (random.integers(units, size=units) for _ in range(self.replicates))

    def _totals(self, parts: Sequence[Floats | csr_array]) -> Floats:
        """Each replicate's column sums, from the parts of a table of issuers or years."""
        edges = np.cumulative_sum([part.shape[0] for part in parts], include_initial=True)
        units = int(edges[-1])
        totals = np.zeros((self.replicates, parts[0].shape[1]))
        firsts, columns = range(0, self.replicates, _BLOCK), [part.T for part in parts]
        for first, weights in zip(firsts, self._weights(units), strict=True):
            rows = totals[first : first + _BLOCK]
            for part, start, stop in zip(columns, edges, edges[1:], strict=False):
                rows += (part @ weights[:, start:stop].T.astype(part.dtype, order="C")).T
        return totals

    def _weights(self, units: int) -> Iterator[NDArray[np.uint8]]:
        """How often each unit is drawn, for a block of replicates at a time."""
        draws = self.draws(units)
        for first in range(0, self.replicates, _BLOCK):
            # A byte fits the cache, and the chance of 256 draws of one unit is below 1e-500.
            weights = np.zeros((min(_BLOCK, self.replicates - first), units), dtype=np.uint8)
            for row in weights:
                np.add.at(row, next(draws), np.uint8(1))
            yield weights


def _matrices(drawn: Floats, counts: Floats, withdrawals: Withdrawals | str) -> Floats:
    """A grade that a replicate happens to miss keeps its estimate, rather than never moving."""
    followed = drawn[..., :-1].sum(axis=-1, keepdims=True) > 0
    rows = withdrawal_adjusted(np.where(followed, drawn, counts), Withdrawals(withdrawals))
    return with_default_row(rows, absorbing=1.0)


def _hazard_by_year(history: RatingHistory, half_life_years: float | None) -> Floats:
    """As ``hazard_by_issuer``, for each calendar year, the part years at either end included."""
    year_ends = cohort_days(history.start, history.end, CohortAnchor.YEAR_END)
    edges = np.union1d(year_ends, [day_number(history.start), day_number(history.end)])
    moves, exposure = hazard_by_period(history, edges, half_life_years)
    return np.hstack([moves.reshape(len(moves), -1), exposure])
