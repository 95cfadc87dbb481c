"""Whether a file's quotes look like what their headers claim, and agree with each other."""

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers
from tasks.ingest.headers import squashed
from tasks.ingest.layouts.quote_columns import (
    COUPON,
    PRICE,
    SPREAD,
    STANDARD_COUPONS_BP,
    QuoteColumn,
    holds_coupons,
)
from tasks.ingest.questions import either
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.units import SIZES, unit_in

_NO_UPFRONT = 0.002  # as printed
_LOWEST_USUAL_PRICE = 50
_NUMBER = r"^[-+(]?[\d.,]+ ?%?\)?$"


def require_plausible(
    table: FileTable, columns: list[QuoteColumn], coupons: Numbers, names: int
) -> None:
    """Quotes of one kind, which no setting gives, have only their values to vouch for them."""
    if len({column.is_spread for column in columns}) > 1 or table.source.quote_type:
        return
    column, live = columns[0].cells, table.ledger.live
    if columns[0].is_spread and not table.stated(SPREAD.name):
        if all(holds_coupons(table, each.cells) for each in columns):
            _doubt_coupons(table, [each.cells for each in columns], names)
            return
        if len(columns) == 1:
            _ask_about_unnamed_upfronts(table, column)
    if columns[0].is_spread and len(columns) > 1:
        return
    on_coupons = not np.isnan(coupons).all()
    unnamed = on_coupons and columns[0].is_spread and SPREAD.rank(column.header) is None
    if columns[0].quote_type == "price" or PRICE.rank(column.header) is not None or unnamed:
        values = read_numbers(table, column).values[live]
        values = values[~np.isnan(values)]
        like_prices = not len(values) or (np.median(values) > 20 and np.quantile(values, 0.9) < 140)
        if unnamed and PRICE.rank(column.header) is None:
            if like_prices and len(values) and values.min() > _LOWEST_USUAL_PRICE:
                table.origin.ask(
                    f"its values, around {np.median(values):g}, could be prices on their coupons.",
                    place=column.place,
                    setting=either("quote_type", ["price", "par", "conventional"]),
                )
        elif like_prices != (not columns[0].is_spread) and (on_coupons or not like_prices):
            looks = "prices on their coupons" if like_prices else "spreads, not prices per 100"
            table.origin.ask(
                f"its values, around {np.median(values):g}, look like {looks}.",
                place=column.place,
                setting='quote_type = "price"  # or "par", if they are spreads'
                if like_prices
                else f'columns.spread = {table.reference(column)}  # or quote_type = "price"',
            )


def _doubt_coupons(table: FileTable, columns: list[Cells], names: int) -> None:
    first = columns[0]
    if "par" in squashed(first.header):
        return
    levels = np.unique([read_numbers(table, c).values[table.ledger.live] for c in columns])
    # One level may be a textbook's flat curve, or a trial file in our own column's name.
    flat = (names < 3 or first.header == "spread_bp") and np.isfinite(levels).sum() == 1
    finding = "every value is a standard coupon, such as 100 or 500 bp"
    if flat and not any(other.matching(_NUMBER).all() for other in table.unaccounted()):
        message = f"In {first.place}, {finding}. They were read as a flat curve of spreads."
        table.origin.note("flat_spreads", message, "warning", setting='quote_type = "par"')
        return
    setting = 'quote_type = "<par, if they are spreads>"'
    if len(columns) == 1 and any(first is column for column in table.columns):
        name = table.reference(first)
        setting = f'columns.coupon = {name}  # or quote_type = "par", if they are spreads'
    table.origin.ask(f"{finding}, so these are not quotes.", place=first.place, setting=setting)


def _ask_about_unnamed_upfronts(table: FileTable, spreads: Cells) -> None:
    """Numbers that stand only beside spreads of 100 or 500 are paid on top of those coupons."""
    for column in table.unaccounted():
        rows = ~column.absent() & table.ledger.live
        if rows.any() and column.matching(_NUMBER)[rows].all():
            running = np.isin(read_numbers(table, spreads).values, STANDARD_COUPONS_BP)
            if running[rows].all():
                name = table.reference(column)
                table.origin.ask(
                    "it has numbers only where the spread is a standard coupon, so they may be "
                    f"upfronts. If they do not matter, add ignore = [{name}] instead.",
                    place=column.place,
                    setting=f"columns.upfront = {name}",
                )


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
