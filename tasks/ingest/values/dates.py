"""Each row's date: from a column, the settings or the title."""

import re
from datetime import date, timedelta

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import squashed
from tasks.ingest.origin import quoted
from tasks.ingest.roles import DATE, KNOWN_AT
from tasks.ingest.table import FileTable
from tasks.ingest.values.date_text import (
    TIME,
    column_parts,
    could_be_date,
    date_of,
    month_number,
    past_date,
)

__all__ = [
    "DATE_IN_TEXT",
    "Dates",
    "could_be_date",
    "known_at",
    "month_number",
    "observation_dates",
    "read_dates",
    "title_date",
]

Dates = NDArray[np.datetime64]
DATE_IN_TEXT = r"(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|[A-Za-z]{3,9} \d\d?,? \d{4})"
_AS_OF = re.compile(
    r"(?i)\b(?:as[ -]?(?:of|at)(?: date)?|(?:valuation|pricing|curve|trade|business) date|stichtag"
    rf"|per) ?:? {DATE_IN_TEXT}\b"
)
_NOT_OF_THE_DATA = re.compile(
    r"(?i)\b(?:incept|launch|print|generat|creat|export|extract|download|run|since|prev|prior"
    rf"|compar|next|settl|matur)\D{{0,25}}?{DATE_IN_TEXT}"
)
# Such a header dates the observation. Any other might date the thing observed.
_OF_THE_TABLE = re.compile(
    r"^(dates?|dt|datum|fecha|stichtag|datetime|monthend)$|as(of|at)|time|period|rating|action"
    r"|data|quot|trad|trd|curve|pric|px|valuation|business|obs|snap|report|clos|cob|market|cal|eod"
)
_ONE_DATE = 'date = "<the date of every row>"'


def observation_dates(table: FileTable, column: Cells | None = None) -> Dates:
    """Each row's date. A row without one is set aside."""
    found = table.find(DATE) if column is None else column
    if found and column is None and _dates_each_thing(table, found):
        table.used.pop(DATE.name)
        table.excuse(found, "as it dates each row's subject and not the table")
        found = None
    if found is None and table.source.date:
        return table.ledger.dated(np.full(len(table), np.datetime64(table.source.date, "ms")))
    column = found or title_date(table)
    if column is None:
        raise table.lacks("date", _ONE_DATE)
    dates = table.ledger.dated(read_dates(table, column))
    stated = table.source.date
    if stated and (table.ledger.live & (dates != np.datetime64(stated))).any():
        why = f'{column.place} has other dates (columns.date = "" would overrule it)'
        table.origin.overrule("date", why)
    table.ledger.set_aside(np.isnat(dates), "no date", column)
    ahead = table.ledger.live & (dates > np.datetime64(date.today() + timedelta(days=1)))
    if ahead.any():
        table.origin.note(
            "future_dates",
            f"{ahead.sum():,} rows are dated in the future, the first on line "
            f"{table.ledger.lines[ahead][0]}. They count only from that date. If that is not "
            "meant, correct the dates or set date_format.",
            "warning",
        )
    return dates


def _dates_each_thing(table: FileTable, column: Cells) -> bool:
    """In a list of holdings, "Effective Date" is when each began, and the title dates the list."""
    if table.stated(DATE.name) or _OF_THE_TABLE.search(squashed(column.header)):
        return False
    if table.source.peek("date") and "date" in table.origin.own_keys:
        return True
    if not table.source.peek("date") and not _titled_day(table):
        return False
    live = table.ledger.live
    a_row_each = live.sum() == 1 or any(
        len(other.take(live).distinct) == live.sum() and other.matching(r"\pL")[live].all()
        for other in table.columns
        if any(
            re.search("_id$|entity", r.name) and r.rank(other.header) is not None
            for r in table.roles
        )
    )
    return bool(a_row_each)


def title_date(table: FileTable) -> Cells | None:
    """A day's sheet often has its date only above the table."""
    if not (day := _titled_day(table)):
        return None
    table.origin.note("title_date", f"Every row is dated {quoted(day)}, as the title says.")
    return Cells.constant(day, len(table))


def _titled_day(table: FileTable) -> str | None:
    """Its one "as of" date, unless another in it could be meant too."""
    found = set(_AS_OF.findall(table.title))
    others = re.findall(DATE_IN_TEXT, _NOT_OF_THE_DATA.sub("", _AS_OF.sub("", table.title)))
    rivals = {text for text in others if could_be_date(text, table.origin)} - found
    return found.pop() if len(found) == 1 and not rivals else None


def known_at(table: FileTable) -> dict[str, Dates]:
    """The optional column of that name, ready to add to a layout's records."""
    column = table.find(KNOWN_AT)
    return {} if column is None else {"known_at": table.ledger.dated(read_dates(table, column))}


def read_dates(table: FileTable, column: Cells, *, not_before: Dates | None = None) -> Dates:
    """NaT where a cell is empty. A row with an unreadable date is set aside.

    A two-digit year is in the past, or for a maturity the first on or after ``not_before``.
    """
    timeless = pc.replace_substring_regex(column.distinct, TIME, "").dictionary_encode()
    days = Cells(timeless.indices.to_numpy()[column.codes], timeless.dictionary, column.header)
    live = {days.texts[code] for code in np.flatnonzero(np.bincount(days.codes[table.ledger.live]))}
    parts = column_parts(sorted(live), column, table.origin)
    dates = days.map(lambda text: past_date(parts.get(text)), "datetime64[D]")
    if not_before is not None:
        # A year's grace, so that a bond just matured is not given another century.
        earliest = not_before - np.timedelta64(366, "D")
        for century in (2100, 2000, 1900):
            options = [date_of(parts.get(text), century) for text in days.texts]
            option = np.array(options, "datetime64[D]")[days.codes]
            dates = np.where(option >= earliest, option, dates)
    unread = np.isnat(dates) & table.ledger.live
    unread[unread] = ~days.take(unread).where(is_missing)
    table.ledger.set_aside(unread, "unreadable date", column)
    return dates.astype("datetime64[ms]")
