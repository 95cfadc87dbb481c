"""Defaults counted by the time since a rating was seen, which bend a chain's PD curves.

A chain has no memory, but an issuer that has just fallen to a grade defaults sooner than one that
has long held it. So each band of ages has its rate of default multiplied by (A + c)/(E + c): A are
the defaults counted in it, E those that the chain expects, and c is the chain's weight in defaults.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.life_table import LifeTable
from migratrix.matrices import TransitionMatrix
from migratrix.ratings.calendar import CohortAnchor

BAND_MONTHS = (1, 3, 6, 12, 24, 36, 60, 84, 120, 180)
CHAIN_WEIGHT = 2.0  # up to one step, where the counts are of just what is forecast
_STEADYING = 5.0  # defaults added to both sides of a period's actual over expected
_LEAST_SHARE = 0.1  # of the chain's rate that the later part of a step keeps


@dataclass(frozen=True, eq=False)
class Experience:
    """``at_risk`` and ``defaults`` have shape (n, ages), with an age for each step of ``months``.

    ``early`` has the issuers and defaults, by grade, of monthly cohorts followed for under a step.
    """

    months: int
    observed: TransitionMatrix
    sizes: Floats
    at_risk: Floats
    defaults: Floats
    yearly_rates: Floats  # the life table's cumulative default rates, (n, years)
    early: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        cohorts: Cohorts,
        observed: TransitionMatrix,
        sizes: Floats,
        *,
        years: int = BAND_MONTHS[-1] // 12,
        early: bool = True,
        life: Floats | None = None,
    ) -> Self:
        """``life`` is the life table by calendar year, if the caller has it."""
        if life is None:
            life = LifeTable.of(cohorts, years * 12 // cohorts.months).by_calendar_year()
        at_risk, defaults = life.swapaxes(0, 1)
        # Great ages are seen in late years alone, whose cycle must not pass for an effect of age.
        rates = defaults[..., 0].sum(axis=0) / at_risk[..., 0].sum(axis=0).clip(min=1)
        cycle = (defaults[..., 0].sum(axis=1) + _STEADYING) / (at_risk[..., 0] @ rates + _STEADYING)
        weighted = np.tensordot(cycle, at_risk, axes=1)
        short = _early(cohorts) if early else {}
        at_risk, defaults, per_year = (
            at_risk.sum(axis=0),
            defaults.sum(axis=0),
            12 // cohorts.months,
        )
        lost = np.where(
            at_risk > 0, 1 - np.cumprod(1 - defaults / at_risk.clip(min=1), axis=1), np.nan
        )
        yearly = lost[:, per_year - 1 :: per_year]
        return cls(cohorts.months, observed, sizes, weighted, defaults, yearly, short)

    def bent(self, years: Floats, hazards: Floats, long_end_weight: float) -> Floats:
        """Cumulative hazards (horizons, n) at ``years``, which hold the ends of the bands."""
        knots = [0, *(months for months in BAND_MONTHS if months / 12 in years)]
        padded = np.vstack([np.zeros_like(hazards[0]), hazards])
        chain = dict(
            zip(knots, padded[np.searchsorted([0, *years], np.divide(knots, 12))], strict=True)
        )
        first = self._first_step(chain)
        factors = np.ones_like(hazards)
        for start, end in pairwise(knots):
            rise = (chain[end] - chain[start]).clip(min=1e-300)
            if end <= self.months:
                factor = (first[end] - first[start]) / rise
            else:
                ages = slice(start // self.months, end // self.months)
                seen = ages.stop - ages.start  # by how many cohorts each default is
                expected = self.at_risk[:, ages].sum(axis=1) * -np.expm1(-rise / seen)
                actual = self.defaults[:, ages].sum(axis=1)
                factor = _credible(actual / seen, expected / seen, long_end_weight)
            factors[(years > start / 12) & (years <= end / 12)] = factor
        bent: Floats = (np.diff(padded, axis=0).clip(min=0.0) * factors).cumsum(axis=0)
        return bent

    def support(self, years: Floats) -> Floats:
        """About how many distinct defaults stand behind each PD, of shape (horizons, n)."""
        ages = (np.ceil(years * 12 / self.months).astype(int) - 1).clip(
            0, self.defaults.shape[1] - 1
        )
        support: Floats = np.maximum.accumulate(self.defaults, axis=1).T[ages]
        for months, (_, defaults) in sorted(self.early.items(), reverse=True):
            support[years <= months / 12] = defaults / months
        return support

    def _first_step(self, chain: dict[int, Floats]) -> dict[int, Floats]:
        """Cumulative hazards at the step, then at each shorter knot in the light of the next."""
        counted = {self.months: (self.sizes, self.sizes * self.observed.default_probabilities)}
        found, later = {0: chain[0]}, self.months
        for months in (m for m in reversed(chain) if 0 < m <= self.months):
            share = chain[months] / chain[later].clip(min=1e-300)
            hazard = ceiling = found.get(later, chain[later])
            hazard = hazard * share
            if counts := (counted | self.early).get(months):
                seen, pds = 1 if months == self.months else months, -np.expm1(-hazard)
                pds = pds * _credible(counts[1] / seen, counts[0] * pds / seen, CHAIN_WEIGHT)
                hazard = -np.log1p(-pds.clip(max=1 - 1e-12))
            if months < self.months:
                hazard = np.minimum(hazard, ceiling * (1 - _LEAST_SHARE * (1 - share)))
            found[months], later = hazard, months
        return found


def _credible(actual: Floats, expected: Floats, weight: float) -> Floats:
    return 1 + (actual - expected) / (expected + weight)


def _early(cohorts: Cohorts) -> dict[int, tuple[Floats, Floats]]:
    """The totals of ``by_period`` for monthly cohorts, at all the short ages in one pass."""
    try:
        monthly = Cohorts.of(cohorts.history, CohortAnchor.YEAR_END, 1)
    except ModelError:
        return {}
    n, ages = (
        len(cohorts.scale),
        [m for m in BAND_MONTHS if m < min(cohorts.months, len(monthly) + 1)],
    )
    earlier = [np.cumulative_sum(monthly.whole(months), include_initial=True) for months in ages]
    totals = np.zeros((len(ages), 2, n))
    for stays in monthly.stays() if ages else ():
        held = np.flatnonzero(stays.member)
        grade, first, stop = stays.state[held], stays.first[held], stays.stop[held]
        last = stays.next_where(stays.after == n)[held]
        default = np.where(stays.after[last] == n, stays.stop[last], stays.dates + cohorts.months)
        for total, months, before in zip(totals, ages, earlier, strict=True):
            starts = (first, (default - months).clip(first, stop))
            total += [np.bincount(grade, before[stop] - before[start], n) for start in starts]
    return {months: (issuers, lost) for months, (issuers, lost) in zip(ages, totals, strict=True)}
