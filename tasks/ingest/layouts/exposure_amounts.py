"""What each row of a book owes and in which currency, and the rows that only add up others."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tasks.ingest.grid import Cells, Mask, Numbers
from tasks.ingest.headers import Role
from tasks.ingest.table import FileTable
from tasks.ingest.values.currencies import currencies, currency_in
from tasks.ingest.values.numbers import row_numbers

# A bare "amount" may be what was first lent, so it does not outrank "outstanding principal".
EAD = Role(
    "ead",
    "ead exposureatdefault exposure exposureamount grosscarryingamount carryingamount balance "
    "currentbalance outstanding outstandingbalance outstandingamount upb saldo encours",
    like="^(ead|amount|principal|notional)|exposure|balance|outstanding",
    unlike="id$|date|type|class|orig|initial|prev|prior|name|number|undrawn|offbalance|due|arrear"
    "|(?<!un)paid|limit|currency$|^days",
)
_SIGN = "[$€£¥]"
_TOTAL = r"(?i)(^|\s)((sub-?)?totals?|sum|summe|gesamt)\b"


def read_amounts(table: FileTable, column: Cells) -> tuple[Numbers, Cells]:
    """With their currencies. Two signs such as $ and € need a column of currencies to part them."""
    headed = currency_in(column.header)
    codes = currencies(table, headed)
    if headed and (other := set(codes.take(table.ledger.live).texts) - {headed}):
        table.origin.ask(
            f"its header says {headed}, but some rows are said to be in {min(other)}.",
            place=column.place,
            setting=f'columns.currency = ""  # if all the amounts are in {headed}',
        )
    if column.matching(_SIGN).any():
        signs = set(re.findall(_SIGN, "".join(column.texts)))
        if len(signs) <= len(set(codes.texts) - {""}) or len(signs) == 1:
            bare = column.rewrite(lambda text: re.sub(_SIGN, "", text).strip())
            column = replace(bare, header=column.header)
    ead = row_numbers(table, column, counts=True).values
    table.ledger.set_aside(np.isnan(ead), "no amount", column)
    return ead, codes


def set_aside_totals(table: FileTable, ead: Numbers, unnamed: Mask, unrated: Mask) -> None:
    """A total says so, or names nothing. It equals a sum of loans, or leaves their cells blank.

    The word alone will not do: a borrower may be called Total.
    """
    said = np.logical_or.reduce([column.matching(_TOTAL) for column in table.columns])
    if not (totals := (said | unnamed) & unrated).any():
        return
    loans = pd.Series(np.where(table.ledger.live & ~totals, ead, 0))
    above = loans.groupby(totals.cumsum() - totals).transform("sum")
    adds_up = np.isclose(ead, above, rtol=1e-4) | np.isclose(ead, loans.sum(), rtol=1e-4)
    filled = np.sum([~column.absent() for column in table.columns], axis=0)
    bare = said & (filled <= 3) & (filled < np.median(filled) - 1)
    table.ledger.set_aside(totals & (adds_up | bare), "a total of other rows", faulty=False)
