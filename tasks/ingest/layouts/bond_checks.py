"""A bond's price must agree with the yield and the spread beside it."""

from dataclasses import dataclass

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers, Positions
from tasks.ingest.headers import Role
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers

YIELD = Role(
    "yield",
    "yieldtomaturity ytm yield yld rendite rendement ytw",
    like="yield|ytm|^yld",
    unlike="current|running|change|date|treasury|bench|gov|spread|call|real|high|div",
)
# Conventions, settlement dates and stale closes leave less than this between two yields.
_SAME_YIELD = 0.003
# The most that a risk-free curve rises or falls as the maturity grows by a factor of e.
_STEEPEST = 0.015


@dataclass(frozen=True)
class Flows:
    """What each row pays. Within a year of maturity, a yield is too touchy to judge by."""

    coupons: Numbers
    years: Numbers
    markets: Positions  # rows of one date and currency share a number
    judged: Mask

    def yields(self, prices: Numbers) -> Numbers:
        """Roughly: as if coupons were paid twice a year, evenly."""
        low, high = np.full(len(prices), -0.0501), np.full(len(prices), 2.0)
        with np.errstate(all="ignore"):
            for _ in range(20):
                guess = (low + high) / 2
                left = (1 + guess / 2) ** (-2 * self.years)
                cheap = self.coupons / guess * (1 - left) + left < prices / 100
                low, high = np.where(cheap, low, guess), np.where(cheap, guess, high)
        usable = self.judged & (prices > 0) & (self.coupons >= 0) & (self.years > 1)
        return np.where(usable, low, np.nan)


def agrees_with_yields(table: FileTable, flows: Flows, prices: Numbers) -> bool | None:
    """None where the file has no yield to compare."""
    columns = table.filled_candidates(YIELD)
    ours, verdicts = flows.yields(prices) if columns else prices, []
    for column in columns:
        table.excuse(column, "but to check the prices")
        theirs = read_numbers(table, column).values
        if (rows := ~np.isnan(ours + theirs)).any():
            errors = [np.abs(theirs * size - ours)[rows] for size in (1, 1e-2, 1e-4)]
            tolerance = _SAME_YIELD + 0.04 * np.abs(ours[rows])
            verdicts.append(any((error < tolerance).mean() >= 0.5 for error in errors))
    return any(verdicts) if verdicts else None


def price_by_its_yields(table: FileTable, flows: Flows) -> Cells | None:
    """The one other column, whatever its header, whose values give the file's yields."""
    found = []
    for column in table.unaccounted() if table.filled_candidates(YIELD) else ():
        priced = column.matching(r"^\d{2,3}([.,]\d+)?$").mean() > 0.5 and len(column.distinct) > 1
        if priced and agrees_with_yields(table, flows, read_numbers(table, column).values):
            found.append(column)
    return found[0] if len(found) == 1 else None


def contradicts_spreads(flows: Flows, prices: Numbers, spreads_bp: Numbers) -> bool:
    """Yield less spread is the risk-free rate, which bonds of like maturity must share."""
    yields = flows.yields(prices)
    rows = np.flatnonzero(~np.isnan(yields + spreads_bp))
    if not len(rows):
        return False
    rows = rows[np.lexsort((flows.years[rows], flows.markets[rows]))]
    riskless = yields[rows] - spreads_bp[rows] / 1e4
    if not -0.015 < np.median(riskless) < 0.3:
        return True
    pairs = np.diff(flows.markets[rows]) == 0
    slope = _STEEPEST * np.abs(np.diff(np.log(flows.years[rows])))
    unexplained = (np.abs(np.diff(riskless)) - slope)[pairs]
    apart = np.abs(np.diff(yields[rows]))[pairs]
    return bool(pairs.any() and np.median(unexplained) > max(_SAME_YIELD, np.median(apart) / 2))
