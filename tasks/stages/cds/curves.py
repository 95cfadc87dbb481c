"""Arranges a day's quote rows as arrays of curves that share a currency and a quote date."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migratrix.arrays import Bools, Floats, Ints
from migratrix.cds import standard_recovery
from schemas.settings.cds import CdsSettings

Columns = dict[str, NDArray[Any]]

_DESCRIPTIONS = ("entity", "name", "tier", "currency", "clause", "rating", "sector", "region")
_QUOTE_FIELDS = ("quote_type", "spread_bp", "upfront", "coupon_bp")
# Recoveries closer than this differ only in how they were written.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Batch:
    """Curves that are priced on the same contracts."""

    currency: str
    quote_date: date
    curves: Ints  # positions among the day's curves
    tenors: Floats
    quotes: Columns  # each of shape (curves, tenors), and NaN where there is no quote


class DayCurves:
    """``columns`` has a row for each curve, in order of id, named as in the cds_curves table."""

    def __init__(self, quotes: pd.DataFrame, settings: CdsSettings, as_of: date) -> None:
        self._rows, self._curve = _newest_rows(quotes)
        self._firsts = np.flatnonzero(np.diff(self._curve, prepend=-1))
        columns = {name: self._stated(name) for name in ("curve_id", *_DESCRIPTIONS)}
        columns["currency_assumed"] = columns["currency"] == ""
        columns["currency"][columns["currency_assumed"]] = settings.currency
        self.defaulted: Bools = np.logical_or.reduceat(self._rows["rating"] == "D", self._firsts)
        columns["rating"][self.defaulted] = "D"

        recovery = self._rows["recovery"]
        lowest, highest = (end.reduceat(recovery, self._firsts) for end in (np.fmin, np.fmax))
        self.mixed_recovery: Bools = highest - lowest > _ROUNDING
        stated = self._stated("recovery")
        columns["recovery_assumed"] = np.isnan(stated)
        columns["recovery"] = np.where(np.isnan(stated), settings.recovery, stated)
        if settings.standard_recoveries and (unstated := np.isnan(stated)).any():
            facts = columns["tier"], columns["region"], self._stated("country"), columns["currency"]
            standard = map(standard_recovery, *(fact[unstated] for fact in facts))
            columns["recovery"][unstated] = list(standard)

        columns["quote_date"] = self._rows["date"][self._firsts].astype("datetime64[D]")
        columns["quote_age_days"] = (np.datetime64(as_of) - columns["quote_date"]).astype(np.int64)
        self.columns = columns
        self.quote_counts: Ints = np.bincount(self._curve)

    def _stated(self, name: str) -> NDArray[Any]:
        """Each curve's value on the row nearest five years, the most traded, that states one."""
        values = self._rows[name]
        blank = np.isnan(values) if values.dtype == float else values == ""
        order = np.lexsort((np.abs(self._rows["tenor_years"] - 5), blank, self._curve))
        return np.asarray(values[order[self._firsts]])

    def live_batches(self) -> Iterator[Batch]:
        """A curve with a tenor that is not whole quarters is kept apart, to trouble no other."""
        tenors = self._rows["tenor_years"]
        usual = np.logical_and.reduceat(4 * tenors % 1 == 0, self._firsts)
        groups: defaultdict[tuple[str, date, tuple[float, ...]], list[int]] = defaultdict(list)
        for curve in np.flatnonzero(~self.defaulted).tolist():
            own = () if usual[curve] else tuple(tenors[self._rows_of(np.array([curve]))])
            currency, day = self.columns["currency"][curve], self.columns["quote_date"][curve]
            groups[currency, day.item(), own].append(curve)
        for (currency, day, _), members in groups.items():
            curves = np.array(members)
            yield Batch(currency, day, curves, *self._quotes(curves))

    def _rows_of(self, curves: Ints) -> Ints:
        counts = self.quote_counts[curves]
        shifts: Ints = np.repeat(self._firsts[curves] - counts.cumsum() + counts, counts)
        return shifts + np.arange(len(shifts))

    def _quotes(self, curves: Ints) -> tuple[Floats, Columns]:
        rows = self._rows_of(curves)
        tenors, column = np.unique(self._rows["tenor_years"][rows], return_inverse=True)
        cells = (np.searchsorted(curves, self._curve[rows]), column)
        quotes = {}
        for name in _QUOTE_FIELDS:
            quotes[name] = np.full((len(curves), len(tenors)), np.nan, self._rows[name].dtype)
            quotes[name][cells] = self._rows[name][rows]
        return tenors, quotes


def _newest_rows(quotes: pd.DataFrame) -> tuple[Columns, Ints]:
    """Each curve's rows of its newest date, by curve and tenor, and the curve of each."""
    names = ("curve_id", "date", "tenor_years", "recovery", *_DESCRIPTIONS, *_QUOTE_FIELDS)
    rows = {name: quotes[name].to_numpy() for name in (*names, "country")}
    curve, ids = pd.factorize(rows["curve_id"], sort=True)
    newest = np.full(len(ids), rows["date"].min())
    np.maximum.at(newest, curve, rows["date"])
    order = np.lexsort((rows["tenor_years"], curve))
    order = order[(rows["date"] == newest[curve])[order]]
    return {name: values[order] for name, values in rows.items()}, curve[order]
