"""Whether a file's quotes look like what their headers claim, and agree with each other."""

import numpy as np

from tasks.ingest.grid import Mask, Numbers
from tasks.ingest.headers import squashed
from tasks.ingest.layouts.quote_columns import (
    COUPON,
    PRICE,
    SPREAD,
    STANDARD_COUPONS_BP,
    QuoteColumn,
    holds_coupons,
)
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.units import SIZES, unit_in

_NO_UPFRONT = 0.002  # as printed


def require_plausible(
    table: FileTable, columns: list[QuoteColumn], coupons: Numbers, names: int
) -> None:
    """A lone column of quotes, whose type no setting gives, has only its values to vouch for it."""
    if (len(columns) > 1 and columns[0].is_spread) or table.source.quote_type:
        return
    column, live = columns[0].cells, table.ledger.live
    name, stated = table.reference(column), table.stated(SPREAD.name)
    if columns[0].is_spread and not stated and holds_coupons(table, column):
        levels = np.unique(read_numbers(table, column).values[live])
        # One level may be a textbook's flat curve, or a trial file in our own column's name.
        flat = (names < 3 or column.header == "spread_bp") and np.isfinite(levels).sum() == 1
        flat &= not any(
            other.matching(r"^[-+(]?[\d.,]+ ?%?\)?$").all()  # it might be an upfront
            for other in table.unaccounted()
        )
        if not flat and "par" not in squashed(column.header):
            table.origin.ask(
                "every value is a standard coupon, such as 100 or 500 bp, so these are not quotes.",
                place=column.place,
                setting=f'columns.coupon = {name}  # or quote_type = "par", if they are spreads',
            )
    elif columns[0].quote_type == "price" or PRICE.rank(column.header) is not None:
        values = read_numbers(table, column).values[live]
        values = values[~np.isnan(values)]
        like_prices = not len(values) or (np.median(values) > 20 and np.quantile(values, 0.9) < 140)
        on_coupons = not np.isnan(coupons).all()
        if like_prices != (not columns[0].is_spread) and (on_coupons or not like_prices):
            looks = "prices on their coupons" if like_prices else "spreads, not prices per 100"
            table.origin.ask(
                f"its values, around {np.median(values):g}, look like {looks}.",
                place=column.place,
                setting='quote_type = "price"  # or "par", if they are spreads'
                if like_prices
                else f'columns.spread = {name}  # or quote_type = "price"',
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
