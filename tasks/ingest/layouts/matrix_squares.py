"""A supplied matrix with a row and a column for each rating."""

import re

import numpy as np

from tasks.ingest.grid import Cells, Mask
from tasks.ingest.headers import squashed
from tasks.ingest.layouts.grades import ending, is_summary, table_symbols
from tasks.ingest.layouts.matrix_cells import (
    FROM,
    HORIZON,
    NUMBER,
    SIZE,
    TO,
    MatrixCells,
    no_matrix,
    require_numbers,
    sign_size,
)
from tasks.ingest.layouts.matrix_names import NAME
from tasks.ingest.misshapen import NOT_DATA
from tasks.ingest.narrowing import translator
from tasks.ingest.origin import listed
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import NumberColumn, read_numbers

_NEARLY = 0.015  # how far rows may be from their whole, on average, and still be shares


def square_cells(table: FileTable) -> MatrixCells:
    ledger = table.ledger
    filled = [column for column in table.columns if column.header or table.is_filled(column)]
    if len(filled) < 3:
        raise no_matrix(table)
    headers = {header.lower() for header in table.headers if header}
    labels = next(iter(table.candidates(FROM)), None) or table.translated(
        max([*filled[:4], filled[-1]], key=lambda column: _label_merit(table, column, headers))
    )
    if labels.matching(NUMBER)[ledger.live].all() and len(headers & set(labels.texts)) < 2:
        labels = _headers_as_labels(table)
    if re.match(r"(to|end|final).*(from|start|begin|initial)", squashed(labels.header)):
        raise table.origin.refusal("its starting ratings are across the top. Transpose it.")
    columns, size = _state_columns(table, labels)
    if not columns:
        raise no_matrix(table)
    if any(column is labels for column in table.columns):
        table.used[FROM.name] = [labels.header]
    numbers = [read_numbers(table, column, counts=True) for column in columns]
    numeric = np.sum([~np.isnan(number.values) for number in numbers], axis=0) > 0
    is_label = labels.among([column.header for column in columns])
    _set_aside_later_headers(table, columns)
    ledger.set_aside(labels.equals("") | ~(numeric | is_label), NOT_DATA, faulty=False)
    ledger.set_aside(labels.where(is_summary), "summary row", labels, faulty=False)
    numbers = _without_other_numbers(table, labels, numbers)
    columns = [number.cells for number in numbers]
    table.used[TO.name] = [column.header for column in columns]
    require_numbers(table, numbers)
    _keep_one_block(table, labels, numbers)
    rows = np.flatnonzero(ledger.live)
    sizes = (
        np.full(len(table), np.nan)
        if size is None
        else read_numbers(table, size, counts=True).values
    )
    return MatrixCells(
        np.repeat(rows, len(columns)),
        [labels[row] for row in rows for _ in columns],
        [column.header for column in columns] * len(rows),
        np.nan_to_num(np.array([number.values[rows] for number in numbers]).T.ravel()),
        np.array([number.decimals[rows] for number in numbers]).T.ravel(),
        sign_size(table, numbers),
        np.repeat(sizes[rows], len(columns)),
        labels,
        listed=False,
    )


def _state_columns(table: FileTable, labels: Cells) -> tuple[list[Cells], Cells | None]:
    """The columns of cells, and that of the cohorts' sizes, if there is one."""
    symbols, live = table_symbols(table), table.ledger.live

    def is_state(header: str) -> bool:
        return bool(
            header in labels.texts or symbols.on_agency_scale(header) or ending(header, symbols)
        )

    at = next((at for at, column in enumerate(table.columns) if column is labels), 0)
    # What stands before the labels describes the matrix, unless the labels come last.
    start = 0 if any(header and is_state(header) for header in table.headers[:at]) else at
    columns = [c for c in table.columns[start:] if c.header and c is not labels]
    size = table.find(SIZE)
    others = [size, *table.candidates(HORIZON), *table.candidates(NAME)]
    cells = [
        column
        for column in columns
        if not (is_summary(column.header) or any(column is other for other in others))
        and (
            is_state(column.header)
            or ((column.matching(NUMBER) & live).any() and not _is_of_years(column.take(live)))
        )
    ]
    return cells, size


def _label_merit(table: FileTable, column: Cells, headers: set[str]) -> tuple[int, bool]:
    """The labels are the first column that repeats the headers, unless one in words does better."""
    named = {text.lower() for text in column.texts} & headers
    leading = not column.header or column.header.lower() not in {
        text.lower() for other in table.columns[:4] for text in other.texts
    }
    return len(named) * leading, leading


def _headers_as_labels(table: FileTable) -> Cells:
    """With numbers alone below the header, the rows are in its order, as the diagonal shows."""
    rows = np.flatnonzero(table.ledger.live)
    values = np.array([read_numbers(table, c, counts=True).values[rows] for c in table.columns]).T
    stays = np.nan_to_num(values).argmax(axis=1) == np.arange(len(rows))
    if not 0 <= len(table.headers) - len(rows) <= 2 or 2 * stays.sum() <= len(rows):
        raise no_matrix(table)
    table.origin.note(
        "row_labels", "The rows have no labels, and were taken in the header's order."
    )
    labels = dict(zip(rows.tolist(), table.headers, strict=False))
    return Cells.of([labels.get(row, "") for row in range(len(table))])


def _without_other_numbers(
    table: FileTable, labels: Cells, numbers: list[NumberColumn]
) -> list[NumberColumn]:
    """Under any header, a total is no state, nor is a column without which the rows add up."""
    symbols, ledger = table_symbols(table), table.ledger
    values = np.nan_to_num(np.array([number.values for number in numbers]))
    headers = [number.cells.header for number in numbers]
    unknown = [not (symbols.on_agency_scale(x) or ending(x, symbols)) for x in headers]
    kept = np.ones(len(numbers), bool)
    if len(rows := np.flatnonzero(ledger.live)) > 2 and not symbols.on_own_scale(labels[rows[-1]]):
        sums = values[:, rows[:-1]].sum(axis=1)
        if sums.any() and np.allclose(values[:, rows[-1]], sums, rtol=1e-3):
            ledger.set_aside(ledger.mask(rows[-1:]), "summary row", labels, faulty=False)
    values = values[:, ledger.live & (values != 0).any(axis=0)]
    if not values.size:
        return numbers
    started = {label.lower() for label in labels.take(ledger.live).texts}
    rowless = [at for at, x in enumerate(headers) if unknown[at] and x.lower() not in started]

    def misfit() -> float:
        sums = values[kept].sum(axis=0)
        return min(float(np.abs(sums / whole - 1).mean()) for whole in (1, 100))

    kept[rowless] = False
    for at in rowless:
        without = misfit()
        kept[at] = True
        kept[at] = misfit() < without - 1e-9
    if misfit() > _NEARLY:  # counts, or shares that lack a column
        kept[rowless] = True
        for at in rowless:
            others = values[kept].sum(axis=0) - values[at]
            kept[at] = not np.allclose(values[at], others, rtol=1e-3)
    if left := [headers[at] for at in rowless if not kept[at]]:
        table.origin.note(
            "other_numbers",
            f"The rows add up without {listed(left)}, which were left out. If one is the number of "
            "issuers, name it as columns.cohort_size under [[sources]].",
        )
    return [number for number, keep in zip(numbers, kept, strict=True) if keep]


def _is_of_years(column: Cells) -> bool:
    return 2 * len(column.distinct) <= len(column) and all(column.matching(r"^(19|20)\d\d$"))


def _set_aside_later_headers(table: FileTable, columns: list[Cells]) -> None:
    """Of a second matrix, which must have its columns where the first has."""
    headers = [column.header for column in columns]
    translate = translator(vars(table.source)["symbols"])
    heading = np.any([c.rewrite(translate).among(headers) for c in columns[:2]], axis=0)
    for row in np.flatnonzero(heading & table.ledger.live):
        cells = [translate(column[row]) for column in columns]
        if cells == headers:
            table.ledger.set_aside(np.arange(len(table)) == row, NOT_DATA, faulty=False)
        elif sum(cell in headers and not re.match(NUMBER, cell) for cell in cells) > 1:
            raise table.origin.refusal(
                "a second matrix has other columns than the first. Save each as a file.",
                place=f"line {table.ledger.lines[row]}",
            )


def _keep_one_block(table: FileTable, labels: Cells, numbers: list[NumberColumn]) -> None:
    """CEREP prints counts, then rates that can disagree with them."""
    signed: Mask = np.any([~np.isnan(number.sign_sizes) for number in numbers], axis=0)
    live = table.ledger.live
    counted, rated = (set(labels.take(live & rows).texts) for rows in (~signed, signed))
    whole = all((np.nan_to_num(number.values[live & ~signed]) % 1 == 0).all() for number in numbers)
    if rated and rated <= counted and whole:
        table.ledger.set_aside(signed, "rates given beside the counts", faulty=False)
        table.origin.note(
            "counts_used",
            "The file has a block of counts and a block of rates, which need not agree. "
            "The counts were used.",
        )
