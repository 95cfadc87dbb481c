"""What became of each cohort, and how well PDs at one, three and five years foresaw it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from migratrix.arrays import Floats
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.life_table import LifeTable
from migratrix.matrices import Withdrawals, withdrawal_adjusted

SCORED_YEARS = (1.0, 3.0, 5.0)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """``counts`` (cohorts, n, n + 1) are the states after one step, less the withdrawn.

    ``default_rates`` (cohorts, 3, n) are each cohort's life table at SCORED_YEARS, with the
    withdrawn censored. They are NaN for a cohort that cannot be followed so long.
    """

    counts: Floats
    default_rates: Floats

    @classmethod
    def of(cls, cohorts: Cohorts, treatment: Withdrawals) -> Self:
        table = cohorts.by_period()
        followed = table[..., :-1].sum(axis=-1, keepdims=True)
        sizes = followed if treatment is Withdrawals.DROP else table.sum(axis=-1, keepdims=True)
        counts = withdrawal_adjusted(table, treatment) * sizes * (followed > 0)

        steps = [round(12 * years) // cohorts.months for years in SCORED_YEARS]
        at_risk, defaults = LifeTable.of(cohorts, steps[-1]).by_opening().swapaxes(0, 1)
        rates = defaults / at_risk.clip(min=1)
        rates[..., 0] = counts[..., -1] / counts.sum(axis=-1).clip(min=1)
        found = np.full((len(cohorts), len(steps), len(cohorts.scale)), np.nan)
        for place, step in enumerate(step for step in steps if step <= rates.shape[-1]):
            reached = at_risk[..., step - 1].any(axis=1)
            found[reached, place] = 1 - np.prod(1 - rates[reached, :, :step], axis=-1)
        return cls(counts, found)

    @property
    def issuers(self) -> Floats:
        issuers: Floats = self.counts.sum(axis=-1)
        return issuers


def default_log_loss(rates: Floats, pds: Floats, floor: float) -> Floats:
    """For each issuer, of default against survival, where a share ``rates`` defaulted."""
    pds = pds.clip(floor, 1 - floor)
    loss: Floats = -rates * np.log(pds) - (1 - rates) * np.log1p(-pds)
    return loss


def overlapping_error(gaps: Floats, opening_years: Floats, horizon: float) -> float:
    """Of the sum of cohorts' centred ``gaps``, which share the years that they have in common."""
    count = len(gaps)
    shared = (1 - np.abs(opening_years[:, None] - opening_years) / horizon).clip(min=0.0)
    spare = count - shared.sum() / count
    return float(np.sqrt(max(gaps @ shared @ gaps, 0.0) * count / spare)) if spare >= 1 else np.nan
