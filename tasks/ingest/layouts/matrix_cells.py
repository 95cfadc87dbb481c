"""Finding the cells of a supplied matrix: a square table, or one row for each cell."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from schemas.errors import InputError
from tasks.ingest.grid import SHEET_ERROR, Cells, Locator, Mask, Numbers, Positions
from tasks.ingest.headers import Role, header_locator, squashed
from tasks.ingest.layouts.grades import ending, is_summary, table_symbols
from tasks.ingest.layouts.matrix_names import NAME
from tasks.ingest.misshapen import NOT_DATA
from tasks.ingest.narrowing import translator
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import NumberColumn, read_numbers
from tasks.ingest.values.symbols import Symbols

FROM = Role(
    "from_rating",
    "fromrating from ratingfrom fromgrade fromstate startingrating startrating initialrating "
    "fromto bopeop rating grade",
)
TO = Role("to_rating", "torating to ratingto tograde tostate endingrating endrating finalrating")
COUNT = Role("count", "count counts transitions n")
PROBABILITY = Role(
    "probability", "probability prob p rate transitionprobability transitionrate value"
)
SIZE = Role(
    "cohort_size",
    "cohortsize noutstanding n count issuers obligors number nobs observations start startcount",
    like=r"outstanding|^(number|no|n|num)(of)?(issuers|ratings|obligors)|(issuer|cohort)(count|size)",
)
HORIZON = Role(
    "horizon_years",
    "horizonyears horizon years horizonmonths tenor term",
    like=r"horizon|^(tenor|term|period)(in)?(years|yrs|months|days)$",
)
ROLES = (FROM, TO, COUNT, PROBABILITY, SIZE, HORIZON, NAME)
_ROWS_JUDGED = 500
_NUMBER = r"^[\d.,]+(e-?\d+)? ?%?$"


@dataclass(frozen=True)
class MatrixCells:
    """Parallel arrays, with one entry for each cell."""

    rows: Positions  # in the table
    origins: list[str]
    targets: list[str]
    values: Numbers
    decimals: Numbers
    sign_size: float  # 0.01 where cells carry %, else NaN
    sizes: Numbers  # of the cohort, where given
    places: Cells  # for each row of the table, where it belongs in its matrix
    listed: bool  # a row for each cell, so zeros may be left out


def matrix_locator(origin: Origin) -> Locator:
    """The header is the first row whose cells come again as the labels of rows."""
    symbols = Symbols(origin.symbols)
    by_name = header_locator(ROLES, origin)

    def locate(rows: list[list[str]]) -> tuple[int, int]:
        position, score = by_name(rows)
        if score and any(TO.rank(cell) is not None for cell in rows[position]) and score >= 3:
            return position, score
        labels = [next((cell.lower() for cell in row if cell), "") for row in rows]
        # The labels may stand behind the names of several matrices.
        words = [{cell.lower() for cell in row[:4] if not re.match(_NUMBER, cell)} for row in rows]
        for index, row in enumerate(rows):
            below = set(labels[index + 1 :]).union(*words[index + 1 : index + 40])
            cells = {cell for cell in row if cell}
            states = sum(cell.lower() in below or bool(ending(cell, symbols)) for cell in cells)
            if states >= 2 and 2 * states >= len(cells) and not _is_listed_cell(rows, index):
                return index, states + 1
        return position, score

    return locate


def _is_listed_cell(rows: list[list[str]], index: int) -> bool:
    """In a list of cells, other rows as long as this one begin as it does."""
    row = rows[index]
    alike = [other for other in rows if other[:1] == row[:1] and other != row]
    return bool(row[0]) and any(list(map(bool, other)) == list(map(bool, row)) for other in alike)


def no_matrix(table: FileTable) -> InputError:
    return table.origin.refusal(
        "no matrix was found. It needs a header row of ratings, then a row for each rating."
    )


def find_cells(table: FileTable) -> MatrixCells:
    targets = table.find(TO)
    if targets is None and table.stated(TO.name) is None:
        _require_no_unnamed_list(table)
    return _square_cells(table) if targets is None else _listed_cells(table, targets)


def _require_no_unnamed_list(table: FileTable) -> None:
    """Two neighbouring columns of the same labels, then numbers, are from, to and a value."""
    rows = np.flatnonzero(table.ledger.live)[:_ROWS_JUDGED]
    columns = [column.take(rows) for column in table.columns]
    for at, (left, right) in enumerate(pairwise(columns)):
        pairs = {(left[row], right[row]) for row in range(len(rows))}
        labels = {start for start, end in pairs if start == end}
        values = [x for x in range(at + 2, len(columns)) if columns[x].matching(_NUMBER).all()]
        headless = {left.header, right.header} <= {*left.texts, *right.texts}
        across = sum(header in labels for header in table.headers[at + 2 :])
        if across or not values or not len(left.distinct) / 2 < len(labels) < len(pairs) > 2:
            continue
        if len(labels) < 2 or (headless and not re.match(_NUMBER, table.headers[-1])):
            continue
        # Nobody starts in default, so the column with fewer labels is the start.
        ends = sorted((at, at + 1), key=lambda x: len(columns[x].distinct))
        names = [
            str(x + 1) if headless else table.reference(table.columns[x]) for x in (*ends, *values)
        ]
        role = COUNT if columns[values[0]].matching(r"^\d+$").all() else PROBABILITY
        value = names[2] if len(values) == 1 else '"<its header>"'
        raise table.origin.refusal(
            "it seems to have a row for each cell of a matrix. Which column holds the starting "
            "rating, and which the final one?",
            place=f"line {table.header_line}",
            setting="header_row = 0\n" * headless
            + f"columns.from_rating = {names[0]}\ncolumns.to_rating = {names[1]}\n"
            f"columns.{role.name} = {value}",
        )


def _listed_cells(table: FileTable, targets: Cells) -> MatrixCells:
    origins = table.require(FROM)
    counts = table.find(COUNT)
    if counts is None or not table.is_filled(counts) or table.stated(PROBABILITY.name):
        table.used.pop(COUNT.name, None)
        counts = table.require(PROBABILITY)
    for column in (*table.candidates(PROBABILITY), *table.candidates(SIZE)):
        table.excuse(column, "as the cells are given otherwise")
    table.ledger.set_aside(origins.equals("") | targets.equals(""), NOT_DATA, faulty=False)
    numbers = read_numbers(table, counts, counts=True)
    _require_numbers(table, [numbers])
    rows = np.flatnonzero(table.ledger.live)
    return MatrixCells(
        rows,
        [origins[row] for row in rows],
        [targets[row] for row in rows],
        np.nan_to_num(numbers.values[rows]),
        numbers.decimals[rows],
        _sign_size(table, [numbers]),
        np.full(len(rows), np.nan),
        origins.join(targets, "\n"),
        listed=True,
    )


def _square_cells(table: FileTable) -> MatrixCells:
    ledger = table.ledger
    filled = [column for column in table.columns if column.header or table.is_filled(column)]
    if len(filled) < 3:
        raise no_matrix(table)
    headers = {header.lower() for header in table.headers if header}
    labels = next(iter(table.candidates(FROM)), None) or table.translated(
        max(filled[:4], key=lambda column: _label_merit(table, column, headers))
    )
    filled = [column for column in table.columns if column.header or table.is_filled(column)]
    if re.match(r"to.*from", squashed(labels.header)):
        raise table.origin.refusal("its starting ratings are across the top. Transpose it.")
    size = table.find(SIZE)
    before = filled[: next(at for at, column in enumerate(filled) if column is labels)]
    years = [column for column in filled if _is_of_years(column.take(ledger.live))]
    others = [labels, size, *table.candidates(HORIZON), *table.candidates(NAME), *years]
    others += [column for column in before if not labels.equals(column.header).any()]
    columns = [
        column
        for column in filled
        if column.header
        and not is_summary(column.header)
        and not any(column is other for other in others)
    ]
    symbols = table_symbols(table)
    columns = [
        column
        for column in columns
        if labels.equals(column.header).any()
        or symbols.on_agency_scale(column.header)
        or ending(column.header, symbols)
        or (column.matching(_NUMBER) & ledger.live).any()  # else remarks
    ]
    if not columns:
        raise no_matrix(table)
    table.used |= {FROM.name: [labels.header], TO.name: [column.header for column in columns]}
    numbers = [read_numbers(table, column, counts=True) for column in columns]
    numeric = np.sum([~np.isnan(number.values) for number in numbers], axis=0) > 0
    is_label = labels.among([column.header for column in columns])
    _set_aside_later_headers(table, columns)
    ledger.set_aside(labels.equals("") | ~(numeric | is_label), NOT_DATA, faulty=False)
    ledger.set_aside(labels.where(is_summary), "summary row", labels, faulty=False)
    _require_numbers(table, numbers)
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
        _sign_size(table, numbers),
        np.repeat(sizes[rows], len(columns)),
        labels,
        listed=False,
    )


def _label_merit(table: FileTable, column: Cells, headers: set[str]) -> tuple[int, bool]:
    """The labels are the first column that repeats the headers, unless one in words does better."""
    named = {text.lower() for text in column.texts} & headers
    leading = not column.header or column.header.lower() not in {
        text.lower() for other in table.columns[:4] for text in other.texts
    }
    return len(named) * leading, leading


def _is_of_years(column: Cells) -> bool:
    return 2 * len(column.distinct) <= len(column) and column.matching(r"^(19|20)\d\d$").all()


def _set_aside_later_headers(table: FileTable, columns: list[Cells]) -> None:
    """Of a second matrix, which must have its columns where the first has."""
    headers = [column.header for column in columns]
    translate = translator(vars(table.source)["symbols"])
    heading = np.any([c.rewrite(translate).among(headers) for c in columns[:2]], axis=0)
    for row in np.flatnonzero(heading & table.ledger.live):
        cells = [translate(column[row]) for column in columns]
        if cells == headers:
            table.ledger.set_aside(np.arange(len(table)) == row, NOT_DATA, faulty=False)
        elif sum(cell in headers and not re.match(_NUMBER, cell) for cell in cells) > 1:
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


def _require_numbers(table: FileTable, columns: list[NumberColumn]) -> None:
    """A matrix cannot do without any of its cells, so one bad cell refuses the file."""
    for column in columns:
        error = column.cells.matching(SHEET_ERROR)
        bad = (column.unreadable | error | (column.values < 0)) & table.ledger.live
        if bad.any():
            row = int(bad.argmax())
            raise table.origin.refusal(
                f"{quoted(column.cells[row])} is not a count or a probability. Correct it.",
                place=f"line {table.ledger.lines[row]}, {column.cells.place}",
            )


def _sign_size(table: FileTable, columns: list[NumberColumn]) -> float:
    sizes = [column.sign_sizes[table.ledger.live] for column in columns]
    return float(np.fmax.reduce(np.concatenate([[np.nan], *sizes])))
