"""Accounting for every column: used, shown to be harmless, named in ``ignore``, or asked about.

A column that no role took is judged by its values. It may change the meaning in two ways: by
telling apart rows that would be taken for one series, or by rivalling a column that was chosen.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import pandas as pd

from tasks.ingest.grid import Cells
from tasks.ingest.headers import words
from tasks.ingest.ledger import ROW
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import toml_text
from tasks.ingest.series_judge import Identity, SeriesJudge, is_remark

if TYPE_CHECKING:
    from tasks.ingest.table import FileTable

__all__ = ["Identity", "ask_about_series", "ask_which", "set_aside_errors", "settle"]

_VOID = r"(?i)^(is )?(rejected|deleted|draft|void|invalid|storniert|gelöscht|annul+(é|ad[ao]))$"
_MOST_STATUSES = 12
_DESCRIPTIONS = ("name", "sector", "region")
# Settings that hold only where no column says, and the roles of those columns.
_FALLBACKS = {
    "agency": "agency",
    "currency": "currency",
    "entity": "entity",
    "coupon_bp": "coupon",
    "coupons_per_year": "coupons_per_year",
}


def ask_about_series(table: FileTable, records: pd.DataFrame, identity: Identity) -> None:
    live = table.ledger.live[records[ROW].to_numpy()]
    if not live.any() or not (columns := table.unaccounted()):
        return
    scale = table.origin.symbols.scale
    grades = () if isinstance(scale, str) else scale
    judge = SeriesJudge(records if live.all() else records[live], identity, grades)
    asked: list[Cells] = []
    for column in sorted(columns, key=lambda column: len(column.distinct)):
        # One answer serves for a code and its description.
        if not any(column.determines(other) for other in asked) and (
            rows := judge.told_apart(column)
        ):
            ask_which(table, column, rows)
            asked.append(column)


def _ask_about_void_rows(table: FileTable) -> None:
    """A database's export may keep the rows that were rejected or deleted, and mark them."""
    for column in table.describing():
        if 1 < len(column.distinct) <= _MOST_STATUSES:
            marks = "(?i)^(1|y|yes|true|x)$" if re.match(_VOID, words(column.header)) else _VOID
            void = column.matching(marks)
            sound, void = ~void & table.ledger.live, void & table.ledger.live
            if void.any() and sound.any() and not is_remark(column):
                ask_which(table, column, (int(sound.argmax()), int(void.argmax())))


def ask_which(table: FileTable, column: Cells, rows: tuple[int, int]) -> None:
    """The column shows that these two rows are of different series."""
    first, second = sorted(rows)
    name, lines = table.reference(column), table.ledger.lines
    values = [*map(toml_text, dict.fromkeys([column[first], column[second], *column.texts[:6]]))]
    finding = (
        f"it tells apart rows that would be read as one series: {quoted(column[first])} on line "
        f"{lines[first]} and {quoted(column[second])} on line {lines[second]}."
    )
    if table.is_open("agency") and any(role.name == "agency" for role in table.roles):
        finding += f" If they are agencies, set columns.agency = {name}."
    table.ask_which_rows(column, finding, values)


def set_aside_errors(table: FileTable, role: str, column: Cells) -> None:
    """A row cannot do without what identifies it, but it can without what describes it."""
    if (errors := column.errors()).any():
        enter = table.ledger.leave_out if role in _DESCRIPTIONS else table.ledger.set_aside
        enter(errors & ~table.ledger.explained(), "spreadsheet error", column)


def settle(table: FileTable) -> None:
    """The last look at the columns and the settings. Raises all the questions that are open."""
    from tasks.ingest.rivals import ask_about_rivals  # the readers of values import the table

    single = {role: headers[0] for role, headers in table.used.items() if len(headers) == 1}
    chosen = {
        role: c for role, header in single.items() for c in table.columns if c.header == header
    }
    for role, column in chosen.items():
        set_aside_errors(table, role, column)
    _ask_about_void_rows(table)
    ask_about_rivals(table)
    table.origin.require_answered()
    _check_stated_columns(table)
    _check_fallbacks(table, chosen)
    table.origin.require_obeyed()
    _note_columns(table)
    table.origin.pins += [
        f"columns.{role} = {toml_text(header)}"
        for role, header in single.items()
        if header and table.stated(role) is None
    ]


def _check_stated_columns(table: FileTable) -> None:
    unused = {column.header for column in table.unaccounted()}
    for role in table.stated_roles():
        found = table.stated(role) or []
        if role in table.source.columns and found and all(c.header in unused for c in found):
            table.origin.has_no_use(f"columns.{role}", "this layout has no use for that column")


def _check_fallbacks(table: FileTable, chosen: dict[str, Cells]) -> None:
    for key, role in _FALLBACKS.items():
        stated, column = table.source.peek(key), chosen.get(role)
        if stated is None or column is None or (column.absent() & table.ledger.live).any():
            continue
        texts = column.take(table.ledger.live).texts
        if other := [text for text in texts if not _agree(key, stated, text)]:
            why = f"{column.place} says {quoted(other[0])} (where would choose rows by it)"
            table.origin.overrule(key, why)


def _agree(key: str, stated: str | float, text: str) -> bool:
    """Unless the cell plainly says something else."""
    from tasks.ingest.values.symbols import agency_name

    if isinstance(stated, str):
        a_name = key == "currency" and len(text) != 3
        return a_name or agency_name(stated).casefold() == agency_name(text).casefold()
    number = pd.to_numeric(text.replace(",", ".").rstrip("%bps "), errors="coerce")
    return not all(abs(number * size - stated) > 1e-6 for size in (1, 100, 10_000))


def _note_columns(table: FileTable) -> None:
    used = {header for headers in table.used.values() for header in headers}
    rest: dict[str, list[str]] = {}
    for column in table.unused():
        if column.header not in table.excused and not column.equals("").all():
            rest.setdefault("Not used, and harmless", []).append(column.header)
    for header, why in table.excused.items():
        if header not in used:
            rest.setdefault(f"Not used, {why}", []).append(header)
    taken = [f"{role} from {listed(headers)}" for role, headers in table.used.items()]
    parts = [f"Took {'; '.join(taken)}."] * bool(taken)
    parts += [f"{why}: {listed(headers)}." for why, headers in rest.items()]
    if parts:
        table.origin.note("columns", " ".join(parts))
