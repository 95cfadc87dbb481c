"""Cohort counts in which each account weighs what it owed as the step opened."""

from dataclasses import dataclass

import numpy as np

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import TransitionCounts
from migratrix.ratings.calendar import CohortAnchor
from migratrix.ratings.history import RatingHistory


@dataclass(frozen=True, eq=False)
class BalanceCounts:
    """Opening balances by grade and end state, and the accounts behind each grade, shape (n,)."""

    balances: TransitionCounts
    accounts: Floats  # summed over cohorts, of those whose balance is stated
    # As many equal accounts would give the same variance: (Σw)² / Σw². Never above ``accounts``.
    effective_accounts: Floats


def balance_counts(
    history: RatingHistory, *, months: int = 12, anchor: CohortAnchor | str = CohortAnchor.YEAR_END
) -> BalanceCounts:
    """``cohort_matrix`` by balance. An account whose latest record states none is left out."""
    if history.balances is None:
        raise ModelError("The history has no balances. Use from_frame(..., balances=True).")
    cohorts, n = Cohorts.of(history, anchor, months), len(history.scale)
    totals, whole = np.zeros((3, n * (n + 2))), cohorts.whole()
    for stays in cohorts.stays():
        issuer, first, stop, cell = stays.runs(1)
        run = np.arange(len(cell)).repeat(stop - first)
        cohort = np.arange(len(run)) + (stop - np.cumsum(stop - first))[run]
        amounts = history.balances.on(stays.issuers.start + issuer[run], cohorts.days[cohort])
        stated = whole[cohort] & ~np.isnan(amounts)
        cells, amounts = cell[run[stated]], amounts[stated]
        totals += [np.bincount(cells, w, n * (n + 2)) for w in (None, amounts, amounts**2)]
    accounts, sums, squares = totals.reshape(3, n, n + 2).sum(axis=2)
    if not sums.any():
        raise ModelError("No account had a balance above zero as a cohort opened.")
    balances = TransitionCounts(history.scale, totals[1].reshape(n, n + 2), months / 12)
    return BalanceCounts(balances, accounts, sums**2 / np.where(sums > 0, squares, 1.0))
