"""Rows that are not rows of the table: footers, repeated headers, and ragged or cut-off lines."""

import re
from collections.abc import Sequence

import numpy as np

from tasks.ingest.grid import Cells, Mask, Positions
from tasks.ingest.ledger import Ledger
from tasks.ingest.origin import Origin, quoted

NOT_DATA = "title, footer or repeated header"
_CUT_OFF = "last line is cut off"
_REMARK = r"(?i)^(# |```|(sources?|notes?|disclaimer) ?:|©|copyright .*\d{4}|end of (report|file))"
_WORDS = r"(?i)^(grand |sub)?total\b|\pL\pL+:? \S|\d+ (rows|records)"
_HEADING = re.compile(r"(?!.*\d\d)[^\W\d].+")  # a lone date or id is a row without its values
_DITTO = ["idem", "Idem", "ditto", "dito", '"', "''", "〃"]
_MOST_SECTIONS = 200
_SENTENCE = r"^\pL(\S* ){4}"


def set_aside_remarks(ledger: Ledger, columns: Sequence[Cells]) -> Positions:
    """Returns the rows that hold a single cell."""
    named = [column for column in columns if column.header]
    filled = np.zeros(len(ledger.lines), np.int16)
    for column in columns:
        filled += ~column.equals("")
    first, sparse = named[0], filled < max(min(len(named), 4), 2)
    remark, sentence = first.matching(_REMARK), sparse.copy()
    remark[sparse] |= (filled[sparse] == 1) & first.take(sparse).matching(_WORDS)
    sentence[sparse] = first.take(sparse).matching(_SENTENCE) & (len(named) > 1)
    footer = np.logical_and.accumulate((remark | sentence)[::-1])[::-1]
    # Where tables are stacked, a lone word above the next header is its title.
    again = np.logical_and.reduce([column.equals(column.header) for column in named[1:] or named])
    repeated = again & first.equals(first.header) if again.any() else again
    title = (filled == 1) & np.append(again[1:], False)
    ledger.set_aside(repeated | remark | title | footer, NOT_DATA, faulty=False)
    return np.flatnonzero((filled == 1) & ~footer)


def sections(columns: Sequence[Cells], lone: Positions, title: str) -> Cells | None:
    """Words alone on a row may head the rows below. As a column, they are judged like any other."""
    if not 0 < len(lone) <= _MOST_SECTIONS or (rows := len(columns[0])) < 2 * len(lone):
        return None
    texts = {row: "".join(column[row] for column in columns) for row in lone}
    headings = {row: text for row, text in texts.items() if _HEADING.fullmatch(text)}
    if not any(0 < row < rows - 1 for row in headings):
        return None
    labels = Cells.of([title or "first", *headings.values()])
    return labels.take(np.searchsorted(list(headings), np.arange(rows), "right"), "section")


def filled_down(column: Cells, live: Mask) -> Cells:
    """A pivot table prints a name only on its first row, and a typist may write ditto."""
    blank = column.among(_DITTO)
    if not blank.any():
        blank = column.equals("") & live
        if not blank.any() or blank[live.argmax()] or 4 * blank.sum() < live.sum():
            return column
        blank |= ~live
        if (np.diff(column.codes[~blank]) == 0).any():
            return column
    return column.take(np.maximum.accumulate(np.where(blank, 0, np.arange(len(column)))))


def set_aside_ragged(
    ledger: Ledger, columns: Sequence[Cells], widths: Positions, header_width: int, origin: Origin
) -> None:
    """A cell too many or too few may have moved the others into the wrong columns."""
    last = max(position for position, column in enumerate(columns) if column.header)
    final = ledger.lines == ledger.lines[-1]
    ledger.set_aside(final & (widths < 0), _CUT_OFF)
    ledger.set_aside(widths < 0, "unclosed quote or damaged line")
    for column in columns[max(header_width, last + 1) :]:
        ledger.set_aside(~column.equals(""), "more cells than the header")
    short = (widths <= last) & ledger.live
    # Some programs leave out trailing empty cells. Then no full row ends in one.
    if short.sum() > 1 and not (columns[last].equals("") & (widths > last)).any():
        origin.note(
            "short_rows",
            f"{short.sum():,} rows, the first on line {ledger.lines[short][0]}, have fewer "
            "cells than the header. Their last cells were taken to be empty. If a cell is "
            "missing further left, correct the row.",
            "warning",
        )
    else:
        ledger.set_aside(short & final, _CUT_OFF)
        ledger.set_aside(short, "fewer cells than the header")


def check_unended_line(ledger: Ledger, column: Cells, origin: Origin) -> None:
    """Many sound files lack their last line end, so look for other signs of a cut."""
    if not ledger.live[-1]:
        return
    value = column[-1]
    earlier = [column[row] for row in np.flatnonzero(ledger.live)[-50:-1]]
    places = {_decimal_places(text) for text in earlier}
    if len(earlier) >= 10 and len(places) == 1 and _decimal_places(value) < min(places):
        ledger.set_aside(ledger.lines == ledger.lines[-1], _CUT_OFF, column)
        return
    stump = bool(earlier) and earlier[-1] != value and earlier[-1].startswith(value)
    origin.note(
        "last_line",
        f"Line {ledger.lines[-1]} has no line end. It was read as complete; if the file was cut "
        f"off, its last value, {quoted(value)}, is too.",
        "warning" if stump and value.isalpha() else "info",
    )


def _decimal_places(text: str) -> int:
    found = re.fullmatch(r"-?\d+[.,](\d+)", text)
    return len(found[1]) if found else 0
