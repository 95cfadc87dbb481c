"""A supplied matrix with one row for each cell."""

import re
from itertools import pairwise

import numpy as np

from tasks.ingest.layouts.matrix_cells import (
    COUNT,
    FROM,
    NUMBER,
    PROBABILITY,
    SIZE,
    TO,
    MatrixCells,
    require_numbers,
    sign_size,
)
from tasks.ingest.misshapen import NOT_DATA
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers

_ROWS_JUDGED = 500


def listed_cells(table: FileTable) -> MatrixCells | None:
    """None if the table is no such list."""
    targets = table.find(TO)
    if not (targets and table.candidates(FROM)) and table.stated(TO.name) is None:
        _require_no_unnamed_list(table)
    if targets is None:
        return None
    origins = table.require(FROM)
    counts = table.find(COUNT)
    if counts is None or not table.is_filled(counts) or table.stated(PROBABILITY.name):
        table.used.pop(COUNT.name, None)
        counts = table.require(PROBABILITY)
    for column in (*table.candidates(PROBABILITY), *table.candidates(SIZE)):
        table.excuse(column, "as the cells are given otherwise")
    table.ledger.set_aside(origins.equals("") | targets.equals(""), NOT_DATA, faulty=False)
    numbers = read_numbers(table, counts, counts=True)
    require_numbers(table, [numbers])
    rows = np.flatnonzero(table.ledger.live)
    return MatrixCells(
        rows,
        [origins[row] for row in rows],
        [targets[row] for row in rows],
        np.nan_to_num(numbers.values[rows]),
        numbers.decimals[rows],
        sign_size(table, [numbers]),
        np.full(len(rows), np.nan),
        origins.join(targets, "\n"),
        listed=True,
    )


def _require_no_unnamed_list(table: FileTable) -> None:
    """Two neighbouring columns of the same labels, then numbers, are from, to and a value."""
    rows = np.flatnonzero(table.ledger.live)[:_ROWS_JUDGED]
    columns = [column.take(rows) for column in table.columns]
    if any(len(set(column.texts) & set(table.headers)) > 2 for column in columns):
        return  # it is square, and such columns are sparse ones
    for at, (left, right) in enumerate(pairwise(columns)):
        pairs = {(left[row], right[row]) for row in range(len(rows))}
        labels = {start for start, end in pairs if start == end}
        values = [x for x in range(at + 2, len(columns)) if columns[x].matching(NUMBER).all()]
        values = values or [x for x in range(at) if columns[x].matching(NUMBER).all()]
        headless = {left.header, right.header} <= {*left.texts, *right.texts}
        across = sum(header in labels for header in table.headers[at + 2 :])
        if headless:
            pairs.add((left.header, right.header))
            labels = {start for start, end in pairs if start == end}
        if across or (not headless and any(left.header in c.texts for c in columns[:at])):
            continue
        if not values or not len(left.distinct) / 2 < len(labels) < len(pairs) > 2:
            continue
        if len(labels) < 2 or (headless and not re.match(NUMBER, table.headers[-1])):
            continue
        # Nobody starts in default, so the column with fewer labels is the start.
        ends = sorted((at, at + 1), key=lambda x: len(columns[x].distinct))
        whole = [x for x in values if columns[x].matching(r"^\d+$").all()]
        names = [
            str(x + 1) if headless else table.reference(table.columns[x])
            for x in (*ends, *(whole or values))
        ]
        role = COUNT if whole else PROBABILITY
        value = names[2] if len(whole or values) == 1 else '"<its header>"'
        raise table.origin.refusal(
            "it seems to have a row for each cell of a matrix. Which column holds the starting "
            "rating, and which the final one?",
            place=f"line {table.header_line}",
            setting="header_row = 0\n"
            * headless
            + f"columns.from_rating = {names[0]}\ncolumns.to_rating = {names[1]}\n"
            f"columns.{role.name} = {value}",
        )
