"""What a lender's tape adds to a history: numbered periods, exit codes and balances."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.ingest.grid import Cells, Mask, Numbers, is_missing
from tasks.ingest.headers import Role, words
from tasks.ingest.layouts.rating_timeline import Timeline
from tasks.ingest.narrowing import translator
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import toml_text
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.periods import month_ends
from tasks.ingest.values.symbols import EXITS, INTERNAL, Symbols

EXIT = Role(
    "exit",
    "exit exitcode exitreason exittype zerobalancecode zerobalcode zbcode",
    like=r"^(exit|termination|closure|closing|close|redemption)(code|reason|type|status)",
)
BALANCE = Role(
    "balance",
    "balance currentbalance outstandingbalance principalbalance currentactualupb currentupb upb "
    "outstanding outstandingamount outstandingprincipal loanbalance bal exposure ead saldo",
    like=r"balance(amount|amt|[a-z]{3})?$",
    unlike="orig|initial|zero|sheet|avg|average|max|prev|prior|sched|arrear|due|defer|date",
)
ROLES = (EXIT, BALANCE)

_PERIOD_NUMBER = r"^-?\d{1,3}(\.\d+)?$"
_LENGTHS = {"month": 1, "mob": 1, "quarter": 3, "year": 12}
# Period 0 ends on the first of these that leaves every period in the past.
_NOMINAL_STARTS, _NOMINAL_END = ("2000-12", "1900-12"), np.datetime64("2025-12")
_NO_EXIT = re.compile(r"0+(\.0+)?|no?|nothing|false|active|open|performing|current", re.I)
_CURRENCY = "[$€£¥₹]"
# Each decimal mark, and spellings that can have no other. 1.234 could have either.
_EVIDENT_AMOUNTS = (
    (".", r"^-?\d{1,20}(\.(\d\d?|\d{4,20}))?$"),
    (".", rf"^-?{_CURRENCY}? ?\d{{1,20}}((,\d{{3}})*\.\d\d?)?$"),
    (",", rf"^-?\d{{1,20}}(([. ]\d{{3}})*,\d\d?)? ?{_CURRENCY}?$"),
)


def numbered_periods(table: FileTable, column: Cells) -> Dates | None:
    """The end of each row's period, or None unless the column is mostly numbers such as 0, 1, 2."""
    numbered = column.matching(_PERIOD_NUMBER)
    if 2 * numbered.sum() <= (~column.absent()).sum() or vars(table.source)["date_format"]:
        return None
    table.ledger.set_aside(~numbered, "unreadable date", column)
    months: int | None = table.source.period_months
    if not months:
        named = [str(n) for word, n in _LENGTHS.items() if word in words(column.header).split()]
        unsure = '"<1, 3, 6 or 12>"'
        table.origin.ask(
            f"it numbers the periods, as in {quoted(column[numbered.argmax()])}, and gives no "
            "dates. How many months is one period?",
            place=column.place,
            setting=f"period_months = {named[0] if len(named) == 1 else unsure}",
        )
    elapsed = column.map(lambda text: float(text) if re.match(_PERIOD_NUMBER, text) else 0, float)
    whole, part = np.divmod(np.round(elapsed * (months or 1), 6), 1)
    steps = whole.astype("timedelta64[M]")
    starts = [np.datetime64(start, "M") for start in _NOMINAL_STARTS]
    start = next((start for start in starts if start + steps.max() < _NOMINAL_END), None)
    if table.source.date:
        start = np.datetime64(table.source.date, "M")
    elif start is None:
        raise table.origin.refusal(
            f"{elapsed.max():g} periods of {months} months are too many. Correct period_months.",
            place=column.place,
        )
    else:
        table.origin.note(
            "numbered_periods",
            f"Periods have no dates, so period 0 is taken to end on {start}-31. To match them to "
            "the calendar, give its true end as date under [[sources]].",
        )
    ends = month_ends(start + steps)
    days = (month_ends(start + steps + np.timedelta64(1, "M")) - ends) / np.timedelta64(1, "D")
    return table.ledger.dated(ends + np.ceil(part * days).astype("timedelta64[D]"))


def without_exit_codes(table: FileTable, written: Cells) -> Cells:
    """The ratings under ``symbols``, where 01 is both an exit code and one month late."""
    known, translate = Symbols(table.origin.symbols, INTERNAL), translator(table.source.symbols)
    return written.rewrite(
        lambda text: text if known.bucket(text) and known.exit(translate(text)) else translate(text)
    )


def with_exits(table: FileTable, codes: Cells, ratings: Cells, timeline: Timeline) -> Cells:
    """A row with an exit code is in the state that the code leads to, whatever its rating."""
    known = Symbols(table.origin.symbols, INTERNAL)
    stated = {text: known.exit(text) for text in codes.take(table.ledger.live).texts}
    table.ledger.set_aside(codes.errors(), "spreadsheet error", codes)
    odd = [
        code
        for code, state in stated.items()
        if not (state or is_missing(code) or _NO_EXIT.fullmatch(code) or code[0] == "#")
    ]
    if other := known.named("*"):
        stated |= dict.fromkeys(odd, other)
        if odd:
            table.origin.note("other_exits", f'The exit codes {listed(odd, 12)} fell under "*".')
    elif odd:
        meaning = '"<default, prepaid, withdrawn, or nothing if the loan goes on>"'
        table.origin.ask(
            f"the exit codes {listed(odd, 12)} have no stated meaning.",
            place=codes.place,
            setting="\n".join(f"symbols.{toml_text(code)} = {meaning}" for code in odd[:30]),
        )
    states = codes.rewrite(lambda code: stated.get(code) or "")
    due = _due(table, codes, ~states.equals("") & table.ledger.live, timeline)
    for state in EXITS:
        ratings = ratings.replace(due & states.equals(state), state)
    return ratings


def _due(table: FileTable, codes: Cells, ended: Mask, timeline: Timeline) -> Mask:
    """A code that a loan has from its first row on is its final outcome."""
    early = ended & timeline.is_first & ~timeline.is_last
    if 2 * early.sum() <= (ended & timeline.is_last & ~timeline.is_first).sum():
        return ended
    table.origin.note(
        "final_exits",
        f"The codes in {codes.place} stand on all of a loan's rows, so each was taken as the "
        "exit on its last row.",
    )
    return ended & timeline.is_last


def balances(table: FileTable) -> dict[str, Numbers]:
    """The optional column, ready to add to the records. A bad cell costs only itself."""
    column = table.find(BALANCE)
    if column is None:
        return {}
    values = _evident_amounts(column.distinct, vars(table.source)["decimal"])[column.codes]
    rest = np.isnan(values)
    bare = column.take(rest).rewrite(lambda text: re.sub(_CURRENCY, "", text))
    numbers = read_numbers(table, bare, counts=True)
    values[rest] = numbers.values
    bad = np.zeros(len(table), bool)
    bad[rest] = numbers.unreadable
    table.ledger.leave_out(bad, "unreadable number", column)
    if (negative := (values < 0).sum()) > (values > 0).sum():
        table.origin.note("balances", f"Most of {column.place} is negative, so that means owed.")
        values = -values
    elif negative:
        table.origin.note("balances", f"{negative:,} balances are in credit, and count as zero.")
    return {"balance": np.maximum(values, 0)}


def _evident_amounts(texts: pa.Array, mark: str | None) -> Numbers:
    """Millions are too many to parse one by one. NaN for those that need a closer look."""
    amounts = np.full(len(texts), np.nan)
    places = np.arange(len(texts))
    for decimal, pattern in _EVIDENT_AMOUNTS:
        if mark in (None, decimal) and len(texts):
            fits = pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
            digits = texts.filter(fits)
            if _CURRENCY in pattern:
                digits = pc.replace_substring_regex(digits, f"[^0-9{decimal}-]", "")
            amounts[places[fits]] = pc.replace_substring(digits, ",", ".").cast(pa.float64())
            texts, places = texts.filter(~fits), places[~fits]
    return amounts
