"""What each row of a book owes and in which currency, and the rows that only add up others."""

import re
from dataclasses import replace
from math import isclose

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers
from tasks.ingest.headers import Role, words
from tasks.ingest.languages import foreign_words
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
_MULTIPLE = re.compile(
    r"\b(thousands?|[mb]illions?|000 ?s?|mio|[tkm] ?(eur|usd)|(eur|usd|gbp) (k|m[mn]?|bn))\b"
)
_TOTAL = rf"(?i)(^|\s)((sub-?)?totals?|sum|{foreign_words('total')})($|\PL)"


def read_amounts(table: FileTable, column: Cells) -> tuple[Numbers, Cells]:
    """With their currencies. Two signs such as $ and € need a column of currencies to part them."""
    headed = currency_in(column.header)
    codes = currencies(table, headed)
    if headed and (other := set(codes.take(table.ledger.live).texts) - {headed}):
        table.origin.ask(
            f"its header says {headed}, but some rows are said to be in {min(other)}.",
            place=column.place,
            setting=f'columns.currency = "<empty, if all the amounts are in {headed}>"',
        )
    if column.matching(_SIGN).any():
        signs = set(re.findall(_SIGN, "".join(column.texts)))
        if len(signs) <= len(set(codes.texts) - {""}) or len(signs) == 1:
            bare = column.rewrite(lambda text: re.sub(_SIGN, "", text).strip())
            column = replace(bare, header=column.header)
    ead = row_numbers(table, column, counts=True).values
    table.ledger.set_aside(np.isnan(ead), "no amount", column)
    if multiple := _MULTIPLE.search(words(f"{column.header} {table.title}")):
        message = (
            f"Its amounts are in {multiple[0]}, and so are all the results that come from them. "
            "Give any other book in the same currency in that unit too."
        )
        table.origin.note("multiple", message, "warning")
    return ead, codes


def set_aside_totals(table: FileTable, ead: Numbers, unnamed: Mask, unrated: Mask) -> None:
    """A total equals a sum of loans, or says that it is one and leaves their cells blank.

    The word alone will not do: a borrower may be called Total. Nor will the sum of just two.
    """
    said = np.logical_or.reduce([column.matching(_TOTAL) for column in table.columns])
    if not len(rows := np.flatnonzero((said | unrated) & table.ledger.live)):
        return
    filled = np.sum([~column.absent() for column in table.columns], axis=0)
    rows = rows[(said | unnamed | (filled < filled.max()))[rows] | (rows == rows[-1])]
    amounts = np.where(table.ledger.live, ead, 0)
    sums = np.append(0, amounts.cumsum())
    totals = said & unrated & (filled <= 3) & (filled < np.median(filled) - 1)
    start, added = 0, 0.0  # the row after the last total, and the sum of the totals so far
    for row in rows:
        marked, amount = said[row] or unnamed[row], amounts[row]
        marked &= unrated[row] or row - start > 1 or added > 0
        above = [sums[row] - sums[start]] * bool(marked or row - start > 2)
        whole = [sums[row] - added, sums[-1] - added - amount] * bool(marked or len(table) > 3)
        adds_up = any(isclose(amount, x, rel_tol=1e-4 if marked else 1e-9) for x in above + whole)
        if totals[row] or (amount and adds_up):
            totals[row], start, added = True, row + 1, added + amount
    table.ledger.set_aside(totals, "a total of other rows", faulty=False)
