"""Bids and offers, whose mid stands in where a file gives none."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np

from tasks.ingest.grid import Cells
from tasks.ingest.headers import Role, english
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers

BID = Role("bid", "bid pxbid bidprice pricebid bidrate bidpx geld")
ASK = Role("ask", "ask offer pxask askprice offerprice priceask askrate offerrate askpx brief")
_SIDES = {"bid": re.compile(r"\b(bid|geld)\b"), "ask": re.compile(r"\b(ask|offer|ofr|brief)\b")}
_BOTH = r"^([-+]?[\d.,]+ ?(?:%|bps?)?) ?/ ?([-+]?[\d.,]+ ?(?:%|bps?)?)$"
_SIGNS = {1e-2: "%", 1e-4: "bp"}


def side_in(text: str) -> tuple[str, str]:
    """The one side that a header or cell names, if any, and its other words."""
    named = [side for side, pattern in _SIDES.items() if pattern.search(english(text))]
    if len(named) != 1:
        return "", text
    return named[0], " ".join(_SIDES[named[0]].sub("", english(text)).split())


def value_or_mid(table: FileTable, role: Role) -> Cells | None:
    """The role's column, else the mid of a bid and an offer."""
    if (column := table.find(role)) is not None:
        return column
    if not (table.candidates(BID) and table.candidates(ASK)):
        return None
    return mid(table, table.require(BID), table.require(ASK))


def is_width(table: FileTable, column: Cells) -> bool:
    """Whether this "spread" is only the gap between the bid and the offer beside it."""
    sides = {side_in(other.header)[0]: other for other in table.columns}
    if not {"bid", "ask"} <= sides.keys() or any(column is c for c in table.stated("spread") or ()):
        return False
    bids, asks, own = (read_numbers(table, c).values for c in (sides["bid"], sides["ask"], column))
    rows = table.ledger.live & ~np.isnan(bids + asks + own)
    gaps = np.abs(asks - bids)[rows]
    if found := rows.any() and any(np.allclose(gaps * n, own[rows], rtol=0.05) for n in (1, 100)):
        table.excuse(column, "as it is the gap between bid and offer")
    return bool(found)


def mid_within_cells(table: FileTable, column: Cells) -> Cells:
    """Of a column whose cells are like 120/125, where a lone number is both. Else the column."""
    if 2 * column.matching(_BOTH).sum() <= (~column.absent()).sum():
        return column
    bids = column.rewrite(lambda text: re.sub(_BOTH, r"\1", text))
    return mid(table, bids, column.rewrite(lambda text: re.sub(_BOTH, r"\2", text)))


def mid(table: FileTable, bids: Cells, asks: Cells) -> Cells:
    """As a column of text under the bid's header, so that its unit is found like any other's."""
    bid, ask = read_numbers(table, bids), read_numbers(table, asks)
    sizes = np.fmax(bid.sign_sizes, ask.sign_sizes)
    sound = ~np.isnan(bid.values + ask.values) & ~(sizes > np.fmin(bid.sign_sizes, ask.sign_sizes))
    table.ledger.leave_out(~sound & ~bids.absent(), "bid with no usable offer", bids)
    table.ledger.leave_out(~sound & bids.absent() & ~asks.absent(), "offer with no bid", asks)
    # A file may put the offer below the bid, as is right for a CDS price, but not both ways.
    above, below = bid.values > ask.values, bid.values < ask.values
    crossed = below if above.sum() > below.sum() else above
    table.ledger.leave_out(crossed, "bid and offer are crossed", bids)
    sound &= ~crossed
    # With an exponent and no decimal mark, it reads the same in a file of either mark.
    halves = (
        int((Decimal(repr(low)) + Decimal(repr(high))) * 10**12 / 2) if ok else None
        for low, high, ok in zip(bid.values.tolist(), ask.values.tolist(), sound, strict=True)
    )
    texts = [
        "" if half is None else f"{half}e-12{_SIGNS.get(size, '')}"
        for half, size in zip(halves, sizes.tolist(), strict=True)
    ]
    table.origin.note("mid", "With no mid given, it was taken halfway between bid and offer.")
    return replace(Cells.of(texts), header=bids.header)
