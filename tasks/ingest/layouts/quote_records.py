"""A record for each quote of a file: a spread in basis points, or an upfront as a fraction."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migratrix.cds.schedule import tenors_to, zero_month_maturities
from schemas.inputs import QUOTES
from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import Role
from tasks.ingest.layouts import quote_checks
from tasks.ingest.layouts.quote_columns import QuoteColumn
from tasks.ingest.ledger import ROW
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.dates import Dates
from tasks.ingest.values.numbers import read_numbers, usable_cells
from tasks.ingest.values.sides import side_in

SIDE = Role("side", "side quoteside pricetype bidask")
QUOTE_TYPE = Role("quote_type", "quotetype quoteconvention")
SHORTEST, LONGEST = 0.01, 100  # years
_QUOTE_TYPES = {
    "par": "par",
    **dict.fromkeys(("con", "quo"), "conventional"),
    **dict.fromkeys(("upf", "puf", "poi"), "upfront"),
    "pri": "price",
    "spr": "",  # a spread of whichever kind its column holds
}
_TYPE_IN_WORDS = r"(?i)^(((par|conventional|quoted) )?spreads?|(points )?upfronts?|prices?|)$"
_TIGHTEST_BP, _WIDEST_BP = 0.1, 1e6
_HIGHEST_PRICE = 150
_VALUES = ["spread_bp", "upfront"]
# Par spreads on two coupons differ by less than this share, or they are not of one contract.
_SAME_SPREAD = 0.1


def quote_records(
    table: FileTable, columns: list[QuoteColumn], tenors: Numbers, coupons: Numbers, dates: Dates
) -> pd.DataFrame:
    """With each one's row. An upfront or a price stands in for a missing spread."""
    spreads = [column for column in columns if column.is_spread]
    others = {str(column.tenor_years): column for column in columns if not column.is_spread}
    types = _row_types(table, columns[0], {column.quote_type for column in others.values()})
    parts, running, wanted = [], {}, len(others) > len(spreads)
    for column, values in zip(spreads, _sound_values(table, spreads, main=True), strict=True):
        years = _years(table, column, tenors, dates)
        kinds = np.where(types == "", column.quote_type, types)
        values = np.where((kinds == "upfront") | (kinds == "price"), np.nan, values)
        if other := others.get(str(column.tenor_years)):
            rows = quote_checks.running_coupons(table, other, values, coupons)
            running[other.cells.header] = np.where(rows, values, coupons)
            values = np.where(rows, np.nan, values)
            quote_checks.require_agreement(table, column, other, values, coupons, years)
            usable = other.quote_type == "upfront" or not np.isnan(coupons).all()
            wanted |= usable and bool((np.isnan(values) & table.ledger.live).any())
        parts.append(_records(years, kinds, coupons, spread_bp=values, upfront=np.nan))
    if wanted:
        upfronts = _sound_values(table, list(others.values()), main=not spreads)
        for column, values in zip(others.values(), upfronts, strict=True):
            years = _years(table, column, tenors, dates)
            paid = running.get(column.cells.header, coupons)
            parts.append(_records(years, "upfront", paid, spread_bp=np.nan, upfront=values))
    quotes = pd.concat(parts).drop_duplicates([ROW, "tenor_years"])
    return quotes.sort_values([ROW, "tenor_years"], ignore_index=True)


def one_for_each_contract(table: FileTable, records: pd.DataFrame) -> pd.DataFrame:
    """A contract may be quoted on both sides, or on several coupons."""
    if table.describing() and _contracts(records).duplicated().any():  # or it is a trade's side
        table.adopt(SIDE, lambda column: column.matching("(?i)^(bid|ask|offer|mid)$").all())
    sides = table.text(SIDE).rewrite(lambda text: side_in(text)[0])
    if not sides.equals("").all():
        records = _mids(table, records, sides.map(str, object)[records[ROW]])
    if records["coupon_bp"].nunique() > 1:
        records = _on_one_coupon(table, records)
    return records


def _row_types(table: FileTable, quotes: QuoteColumn, others: set[str]) -> NDArray[np.object_]:
    def suits(column: Cells) -> bool:
        """Beside a spread too wide to be an upfront or a price, it only says how a name trades."""
        if not column.matching(_TYPE_IN_WORDS).all():
            return False
        paid = read_numbers(table, quotes.cells).values[column.matching("(?i)upfront|price")]
        return not (paid > _HIGHEST_PRICE).any()

    table.adopt(QUOTE_TYPE, suits)
    types = table.text(QUOTE_TYPE).rewrite(lambda text: _QUOTE_TYPES.get(text[:3].lower(), text))
    table.ledger.set_aside(~types.among(["", *_QUOTE_TYPES.values()]), "unknown quote type", types)
    for kind in sorted({"upfront", "price"} - others):
        table.ledger.set_aside(types.equals(kind), f"{kind} in a column of spreads", types)
    return types.map(str, object)


def _sound_values(table: FileTable, columns: list[QuoteColumn], *, main: bool) -> list[Numbers]:
    """NaN for those left out."""
    if not columns:
        return []
    numbers = [read_numbers(table, column.cells) for column in columns]
    if columns[0].is_spread:
        converted, low, high = (
            units.in_unit(table, numbers, units.SPREAD, "bp"),
            _TIGHTEST_BP,
            _WIDEST_BP,
        )
    elif columns[0].quote_type == "price":
        converted, low, high = [(1 - n.values / 100).round(14) for n in numbers], -1, 0.98
    else:
        converted, low, high = units.in_unit(table, numbers, units.UPFRONT, main=main), -1, 1
    return [
        usable_cells(table, number, values, (values < low) | (values > high))
        for number, values in zip(numbers, converted, strict=True)
    ]


def _years(table: FileTable, column: QuoteColumn, tenors: Numbers, dates: Dates) -> Numbers:
    """NaN for a contract that cannot be priced. 0M is the one that ends at the next roll."""
    wide = not math.isnan(column.tenor_years)
    years = np.full(len(tenors), column.tenor_years) if wide else tenors.copy()
    if (rows := (years == 0) & table.ledger.live).any():
        years[rows] = tenors_to(dates[rows], zero_month_maturities(dates[rows]))
    for rows, reason in (
        (years < SHORTEST, "contract has matured, or is about to"),
        (years > LONGEST, "tenor is out of range"),
    ):
        if rows.any() and wide:
            table.ledger.leave_out(rows & ~column.cells.absent(), reason, column.cells)
        elif rows.any():
            table.ledger.set_aside(rows, reason, faulty=False)
        years[rows] = math.nan
    return years


def _records(years: Numbers, kinds: object, coupons: Numbers, **values: object) -> pd.DataFrame:
    terms = {ROW: np.arange(len(years)), "tenor_years": years, "coupon_bp": coupons}
    valued = ~np.isnan(np.fmax(*map(np.asarray, values.values())) + years)
    return pd.DataFrame({**terms, "quote_type": kinds, **values})[valued]


def _contracts(records: pd.DataFrame, *more: str) -> pd.Series:
    names = [*QUOTES.key_names, *more, *({"known_at"} & set(records))]
    return records.groupby(names, observed=True, dropna=False, sort=False).ngroup()


def _mids(table: FileTable, records: pd.DataFrame, sides: NDArray[np.object_]) -> pd.DataFrame:
    """A bid and an offer become their mid, and so repeat each other, unless a mid is given."""
    live = table.ledger.live[records[ROW]]
    records, sides = records[live], sides[live]
    contract = _contracts(records, "coupon_bp", "quote_type")
    bids, asks, mids = (
        pd.Series(sides == side, records.index).groupby(contract).transform("sum").to_numpy()
        for side in ("bid", "ask", "")
    )
    paired = (bids == 1) & (asks == 1) & (mids == 0)
    halfway = records[_VALUES].groupby(contract).transform("mean").round(12)
    records = records.assign(**{n: records[n].mask(paired, halfway[n]) for n in _VALUES})
    if paired.any():
        table.origin.note("mid", "With no mid given, it was taken halfway between bid and offer.")
    kept = paired | (sides == "")
    _drop(table, records, ~kept & (mids > 0), "bid or offer", faulty=False)
    _drop(table, records, ~kept & (mids == 0), "not one bid and one offer", faulty=True)
    return records[kept]


def _on_one_coupon(table: FileTable, records: pd.DataFrame) -> pd.DataFrame:
    """Of par spreads, that on the lowest coupon. Of others, that which has the least upfront."""
    records = records[table.ledger.live[records[ROW]]]
    contract, par = _contracts(records), records["quote_type"] == "par"
    spreads, coupons = records["spread_bp"], records["coupon_bp"]
    upfront = (spreads - coupons).abs().fillna(1e6 + records["upfront"].abs())
    order = pd.DataFrame({"par": ~par, "size": upfront.mask(par, coupons), "coupon": coupons})
    best = records.loc[order.sort_values(list(order)).index, ["spread_bp", "coupon_bp"]]
    best = best.groupby(contract).transform("first", skipna=False).loc[records.index]
    repeats = par & (spreads == best["spread_bp"])
    apart = (spreads / best["spread_bp"] - 1).abs() > _SAME_SPREAD * np.where(par, 1, 3)
    other = ((coupons - best["coupon_bp"]).abs() > 0) & ~repeats & ~apart
    _drop(table, records, other.to_numpy(), "same contract on another coupon", faulty=False)
    return records.assign(coupon_bp=coupons.mask(repeats, best["coupon_bp"]))[~other]


def _drop(
    table: FileTable, records: pd.DataFrame, chosen: NDArray[np.bool_], reason: str, *, faulty: bool
) -> None:
    """A wide row that still gives other quotes is kept."""
    ledger, rows = table.ledger, records[ROW].to_numpy()
    ledger.set_aside(ledger.mask(rows[chosen]) & ~ledger.mask(rows[~chosen]), reason, faulty=faulty)
    ledger.leave_out(ledger.mask(rows[chosen]), reason, table.columns[0])
