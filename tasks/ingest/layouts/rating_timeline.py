"""Which row of a history follows which. Sorting is put off until a check needs it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tasks.ingest.grid import Cells, Mask, Positions
from tasks.ingest.values.dates import Dates


@dataclass(frozen=True)
class Timeline:
    series: Positions  # a code for each issuer and agency
    dates: Dates
    live: Mask

    @classmethod
    def of(cls, issuers: Cells, agencies: Cells, dates: Dates, live: Mask) -> "Timeline":
        series = issuers.codes.astype(np.int64) * len(agencies.distinct) + agencies.codes
        return cls(series, dates, live.copy())

    def sample(self, rows: int) -> "Timeline":
        """Whole series, of about so many rows in all."""
        if (count := np.count_nonzero(self.live)) <= rows:
            return self
        size = self.series.max() + 1
        chosen = np.arange(size) * 2_654_435_761 % 65_521 < 65_521 * rows / count
        return Timeline(self.series, self.dates, self.live & chosen[self.series])

    def where_varying(self, columns: Sequence[Cells], rows: int) -> Mask:
        """For each column, about so many rows of the series in which it changes."""
        if len(self.series) <= rows:
            return self.live
        chosen = np.zeros(len(self.series), bool)
        for column in columns:
            last = np.zeros(self.series.max() + 1, column.codes.dtype)
            last[self.series] = column.codes
            varies = np.zeros(len(last), bool)
            varies[self.series[last[self.series] != column.codes]] = True
            chosen |= replace(self, live=self.live & varies[self.series]).sample(rows).live
        return chosen

    @cached_property
    def order(self) -> Positions:
        rows = np.flatnonzero(self.live)
        days = self.dates[rows].astype("datetime64[D]").astype(np.int64)
        return rows[np.argsort((self.series[rows] << 20) + days, kind="stable")]

    @cached_property
    def steps(self) -> tuple[Positions, Positions]:
        """Each row that has a next one in its series, and that next row."""
        same = np.diff(self.series[self.order]) == 0
        return self.order[:-1][same], self.order[1:][same]

    @cached_property
    def newest(self) -> np.datetime64:
        return np.datetime64(self.dates[self.live].max() if self.live.any() else "NaT", "ms")

    @cached_property
    def is_first(self) -> Mask:
        return self._without(self.steps[1])

    @cached_property
    def is_last(self) -> Mask:
        return self._without(self.steps[0])

    def _without(self, rows: Positions) -> Mask:
        rest = self.live.copy()
        rest[rows] = False
        return rest


def endings(before: Cells, after: Cells) -> dict[str, int]:
    """The texts that these steps hardly ever leave, and how many go into each."""
    codes = {text: code for code, text in enumerate(after.texts)}
    start = before.map(lambda text: codes.get(text, len(codes)), np.int32)
    moved = start != after.codes
    left, entered = (np.bincount(x[moved], minlength=len(codes) + 1) for x in (start, after.codes))
    final = np.flatnonzero((entered > 0) & (20 * left <= entered))
    return {after.texts[code]: int(entered[code]) for code in final}
