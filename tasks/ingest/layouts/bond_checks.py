"""A bond's price must agree with the yield and the spread beside it, and be of the list's date."""

import re
from dataclasses import dataclass

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers, Positions
from tasks.ingest.headers import Role, squashed
from tasks.ingest.origin import listed
from tasks.ingest.rivals import NO_PRICE
from tasks.ingest.roles import DATE
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, observation_dates, title_date
from tasks.ingest.values.numbers import read_numbers

CLEAN_PRICE = Role(
    "clean_price",
    "cleanprice priceclean clean pxclean midprice pxmid price pxlast lastprice",
    like="clean.*price|price.*clean|^(last|close|closing|market|eod)price$|^price(eom|close)$",
    unlike="dirty|full|bid|ask|date",
)
SPREAD = Role(
    "spread", "spread oas asw zsprd", like="spread", unlike="duration|bid|ask|change|date|dv01"
)
YIELD = Role(
    "yield",
    "yieldtomaturity ytm yield yld rendite rendement ytw",
    like="yield|ytm|^yld",
    unlike="current|running|change|date|treasury|bench|gov|spread|call|real|high|div",
)
YEAR = np.timedelta64(365, "D")
# Conventions, settlement dates and stale closes leave less than this between two yields.
_SAME_YIELD = 0.003
_FAR_YIELD = 0.02  # more than a yield to an earlier call explains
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


def dates_of_prices(table: FileTable, bonds: Cells, dates: Dates, maturities: Dates) -> Dates:
    """A list's dates are those of issue if they lie years apart, or whole years before maturity."""
    live, ends = dates[table.ledger.live], maturities[table.ledger.live]
    listing = len(live) > 1 and len(bonds.take(table.ledger.live).distinct) > 0.9 * len(live)
    if not listing or table.stated(DATE.name) or live.min() == live.max():
        return dates
    terms = (ends - live) / np.timedelta64(1, "D") / 365.25
    if (live.max() - live > YEAR).mean() > 0.4 or np.median(np.abs(terms - terms.round())) < 0.005:
        if titled := title_date(table):
            table.excused[table.used.pop(DATE.name)[0]] = "as it dates each bond and not the list"
            return observation_dates(table, titled)
        table.origin.questions.clear()  # they rest on the wrong dates
        raise table.origin.refusal(
            f"each bond has its own {listed(table.used[DATE.name])}, as if that were its issue.",
            setting='date = "<the date of the prices>"\ncolumns.date = ""  # or its header',
        )
    return dates


def agreeing_spreads(table: FileTable, flows: Flows, prices: Numbers, spreads: Numbers) -> Numbers:
    """A spread is used before a price, so one that the prices contradict must go."""
    agreeing = agrees_with_yields(table, flows, prices)
    vouched = None if agreeing is None else bool(agreeing.any())
    if agreeing is not None and vouched and not table.stated(CLEAN_PRICE.name):
        table.ledger.set_aside(~agreeing, "price does not give the yield")
    if vouched is False and not table.stated(CLEAN_PRICE.name):
        table.origin.ask(
            "its prices, coupons and dates do not give the yields beside them. Check which columns "
            "were taken and their units. Naming the prices overrules the yields.",
            setting='columns.clean_price = "<its header>"',
        )
    if table.stated(SPREAD.name) or not contradicts_spreads(flows, prices, spreads):
        return spreads
    column = next(c for c in table.columns if c.header in table.used[SPREAD.name])
    problem = "are not the credit spreads that the prices imply"
    if vouched:
        message = f"The values in {column.place} {problem}, so the prices were used."
        table.origin.note("spread", message, setting='columns.spread = ""')
    else:
        table.origin.ask(
            f"its values {problem}.",
            place=column.place,
            setting=f'columns.spread = ""  # or {table.reference(column)}, to use them anyway',
        )
    del table.used[SPREAD.name]
    table.excuse(column, "as the prices contradict it")
    return np.full(len(table), np.nan)


def agrees_with_yields(table: FileTable, flows: Flows, prices: Numbers) -> Mask | None:
    """The rows that are not far from a column of yields that most rows agree with, if one does.

    None where the file has no yield to compare.
    """
    columns = table.filled_candidates(YIELD)
    ours, verdicts = flows.yields(prices) if columns else prices, []
    for column in columns:
        table.excuse(column, "but to check the prices")
        theirs = read_numbers(table, column).values
        if (rows := ~np.isnan(ours + theirs)).any():
            for errors in (np.abs(theirs * size - ours) for size in (1, 1e-2, 1e-4)):
                most = (errors < _SAME_YIELD + 0.04 * np.abs(ours))[rows].mean() >= 0.5
                verdicts.append(most & ~(errors > _FAR_YIELD + 0.25 * np.abs(ours)))
    return np.logical_or.reduce(verdicts) if verdicts else None


def unnamed_price(table: FileTable, flows: Flows, spreads: Numbers) -> Cells | None:
    """The one unknown column whose values give the file's yields, whatever its header.

    Any other that looks like prices is asked about, if it contradicts the spreads.
    """
    priced = [
        (column, read_numbers(table, column).values)
        for column in table.unaccounted()
        if column.matching(r"^\d{2,3}([.,]\d+)?$").mean() > 0.5 and len(column.distinct) > 1
    ]
    verdicts = [(column, agrees_with_yields(table, flows, prices)) for column, prices in priced]
    found = [column for column, rows in verdicts if rows is not None and rows.any()]
    if len(found) == 1:
        return table.only(CLEAN_PRICE.name, found)
    for column, prices in priced:
        low, high = np.nanquantile(prices, [0.1, 0.9])
        like_prices = 40 < low < high < 140 and (prices % 1 > 0).any()
        explained = not table.is_unknown(column) or re.search(NO_PRICE, squashed(column.header))
        if like_prices and not explained and contradicts_spreads(flows, prices, spreads):
            finding = "it looks like prices, and they contradict the spreads."
            table.ask_whether(column, CLEAN_PRICE.name, finding)
    return None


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
