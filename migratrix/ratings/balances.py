"""What each account owed, record by record."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from migratrix.arrays import Floats, Ints, NarrowInts
from migratrix.errors import ModelError

_DAY_BITS = 24  # room for any date, before 1970 too


class Balances(NamedTuple):
    """Sorted by issuer and day. An amount stands until the next record; NaN is a blank."""

    issuer: NarrowInts
    day: NarrowInts
    amount: Floats

    @classmethod
    def of(cls, issuer: NarrowInts, day: NarrowInts, column: pd.Series) -> "Balances | None":
        """None if no amount is stated. Of several on one day, the largest stands."""
        if not column.count():
            return None
        amount = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        if (bad := column.notna().to_numpy() & ~((amount >= 0) & (amount < np.inf))).any():
            raise ModelError(f"Column balance holds {column[bad].iloc[0]}, not an amount owed.")
        keys = _keys(issuer, day)
        if (keys[1:] > keys[:-1]).all():
            return cls(issuer, day, amount)
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=keys.min() - 1))
        kept = order[firsts]
        return cls(issuer[kept], day[kept], np.fmax.reduceat(amount[order], firsts))

    def on(self, issuer: Ints, day: Ints) -> Floats:
        """For pairs sorted by issuer, each of which has a record on or before its day."""
        if not len(issuer):
            return np.empty(0)
        ends = np.array([issuer[0], issuer[-1] + 1], self.issuer.dtype)  # or all would be widened
        rows = slice(*np.searchsorted(self.issuer, ends))
        keys = _keys(self.issuer[rows], self.day[rows])
        return self.amount[rows][np.searchsorted(keys, _keys(issuer, day), side="right") - 1]

    def of_issuers(self, kept: NarrowInts, among: int) -> "Balances":
        """Those of the ascending issuers ``kept``, numbered afresh."""
        if len(kept) == among:
            return self
        numbers = np.full(among, -1, np.int32)
        numbers[kept] = np.arange(len(kept))
        issuer = numbers[self.issuer]
        rows = issuer >= 0
        return Balances(issuer[rows], self.day[rows], self.amount[rows])


def _keys(issuer: NarrowInts, day: NarrowInts) -> Ints:
    return (issuer.astype(np.int64) << _DAY_BITS) + day
