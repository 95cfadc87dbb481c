"""Whether a file's quotes look like what their headers claim, and agree with each other."""

import re

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers
from tasks.ingest.headers import squashed
from tasks.ingest.layouts.quote_columns import (
    COUPON,
    SPREAD,
    STANDARD_COUPONS_BP,
    QuoteColumn,
    holds_coupons,
    is_paid_on,
)
from tasks.ingest.questions import either
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.units import SIZES, unit_in

_NO_UPFRONT = 0.002  # as printed
_NUMBER = r"^[-+(]?[\d.,]+ ?%?\)?$"


def require_plausible(table: FileTable, columns: list[QuoteColumn], coupons: Numbers) -> None:
    """Quotes of one kind, which no setting gives, have only their values to vouch for them."""
    if len({column.is_spread for column in columns}) > 1 or table.source.quote_type:
        return
    first = columns[0]
    if first.is_spread and not table.stated(SPREAD.name):
        if all(holds_coupons(table, each.cells) for each in columns):
            _doubt_coupons(table, [each.cells for each in columns])
            return
        if len(columns) == 1:
            _ask_about_unnamed_upfronts(table, first.cells)
        elif periods := [each.cells for each in columns if _is_period(each)]:
            table.origin.ask(
                "it is no contract's tenor, so some columns may be changes or earlier levels.",
                place=periods[0].place,
                setting='columns.spread = ["<each header that is a quote>"]',
            )
    if first.quote_type == "price" or (first.is_spread and len(columns) == 1):
        _tell_prices_from_spreads(table, first, coupons[table.ledger.live & ~np.isnan(coupons)])


def _is_period(column: QuoteColumn) -> bool:
    """Such as 1W or -3M."""
    return 0 < column.tenor_years < 1 / 12 or column.cells.header.startswith(("-", "−", "+"))


def _tell_prices_from_spreads(table: FileTable, quotes: QuoteColumn, coupons: Numbers) -> None:
    """A price needs a coupon, and lies near 100."""
    column = quotes.cells
    if quotes.is_spread and (not len(coupons) or re.search("spread|sprd", squashed(column.header))):
        return
    values = read_numbers(table, column).values[table.ledger.live]
    if not len(values := values[~np.isnan(values)]):
        return
    like_prices = np.median(values) > 20 and np.quantile(values, 0.9) < 140
    about = f"its values, around {np.median(values):g},"
    if not quotes.is_spread and not like_prices:
        table.origin.ask(
            f"{about} look like spreads, not prices per 100.",
            place=column.place,
            setting=f'columns.spread = {table.reference(column)}  # or quote_type = "price"',
        )
    # Under a header such as Mid, a spread near 100 is usual on a coupon of 100, but not of 500.
    known = SPREAD.rank(column.header) is not None
    if quotes.is_spread and like_prices and (not known or np.median(coupons) > 100):
        table.origin.ask(
            f"{about} could be prices on their coupons.",
            place=column.place,
            setting=either("quote_type", ["price", "par", "conventional"]),
        )


def _doubt_coupons(table: FileTable, columns: list[Cells]) -> None:
    first = columns[0]
    if "par" in squashed(first.header):
        return
    finding = "nearly every value is a standard coupon, such as 100 or 500 bp"
    numbers = [other for other in table.unaccounted() if other.matching(_NUMBER).any()]
    # Under our own name for the column, one level is a trial file's flat curve.
    flat = len(first.take(table.ledger.live & first.matching(_NUMBER)).distinct) == 1
    if first.header == "spread_bp" and flat and not numbers:
        message = f"In {first.place}, {finding}. They were read as a flat curve of spreads."
        table.origin.note("flat_spreads", message, "warning", setting='quote_type = "par"')
        return
    setting = 'quote_type = "<par, if they are spreads>"'
    if numbers and len(columns) == 1 and any(first is column for column in table.columns):
        name = table.reference(first)
        setting = f'columns.coupon = {name}  # or quote_type = "par", if they are spreads'
    table.origin.ask(f"{finding}, so these may not be quotes.", place=first.place, setting=setting)


def _ask_about_unnamed_upfronts(table: FileTable, spreads: Cells) -> None:
    """Numbers that stand only beside spreads of 100 or 500 are paid on top of those coupons."""
    for column in table.unaccounted():
        if (
            is_paid_on(table, column, spreads)
            and (column.matching(_NUMBER) | column.absent()).all()
        ):
            finding = "it has numbers only where the spread is a standard coupon"
            table.ask_whether(column, "upfront", f"{finding}, so they may be upfronts.")


def running_coupons(
    table: FileTable, other: QuoteColumn, spreads: Numbers, coupons: Numbers
) -> Mask:
    """The rows whose "spread" is the coupon that is paid beside their upfront."""
    printed = read_numbers(table, other.cells).values
    paid = np.abs(printed - 100 * (other.quote_type == "price")) > _NO_UPFRONT
    running = np.where(np.isnan(coupons), np.isin(spreads, STANDARD_COUPONS_BP), spreads == coupons)
    if other.quote_type == "price":  # with no coupon, it may be the price of anything
        paid &= ~np.isnan(coupons)
    return np.asarray(paid & running & (table.stated(SPREAD.name) is None))


def require_agreement(
    table: FileTable,
    spread: QuoteColumn,
    other: QuoteColumn,
    spreads: Numbers,
    coupons: Numbers,
    years: Numbers,
) -> None:
    """An upfront or price must be roughly what the spread beside it gives, on some coupon."""
    if table.source.quote_type or table.stated(SPREAD.name):
        return
    numbers, by_price = read_numbers(table, other.cells), other.quote_type == "price"
    rows = table.ledger.live & ~np.isnan(spreads + numbers.values + years)
    known = not np.isnan(coupons[rows]).all()
    rows &= known | (numbers.values != 0)  # a zero may only say that the name trades on its spread
    if not rows.any() or np.abs(numbers.values[rows]).max() > 1e4 or (by_price and not known):
        return  # an amount of money, or the price of something else
    if by_price:
        readings = [1 - numbers.values / 100]
    else:
        unit = unit_in(other.cells.header)
        possible = [SIZES[unit]] if unit else SIZES.values()
        sizes = [np.nan_to_num(numbers.sign_sizes, nan=size) for size in possible]
        signs = (1, -1) if known else (1,)
        readings = [sign * size * numbers.values for size in sizes for sign in signs]
    # The annuity at a recovery of 40% and interest of 3%. The tolerance allows for any others.
    decay = 0.03 + spreads[rows] / 1e4 / 0.6
    annuity = -np.expm1(-decay * (years[rows] + 0.1)) / decay
    options = [coupons[rows]] if known else [100, 500]
    expected = np.array([(spreads[rows] - coupon) / 1e4 * annuity for coupon in options])
    tolerance = (0.02 + 0.4 * np.abs(expected)) if known else 0.002 + 0.25 * np.abs(expected)
    if all((np.abs(u[rows] - expected) > tolerance).all(axis=0).mean() > 0.5 for u in readings):
        kinds = f"{spread.quote_type} or {other.quote_type}"
        running = f"columns.{COUPON.name} = {table.reference(spread.cells)}"
        table.origin.ask(
            f"its {other.quote_type}s do not agree with the spreads in {spread.cells.place}"
            + (". Say which to believe." if known else ", which may be their running coupons."),
            place=other.cells.place,
            setting=f'quote_type = "<{kinds}>"'
            if known or not np.isnan(spread.tenor_years)
            else f'{running}  # or quote_type = "{spread.quote_type}", to use the spreads',
        )
