"""Finding the cells of a supplied matrix: a square table, or one row for each cell."""

import re
from dataclasses import dataclass

import numpy as np

from schemas.errors import InputError
from tasks.ingest.grid import SHEET_ERROR, Cells, Locator, Mask, Numbers, Positions
from tasks.ingest.headers import Role, header_locator, squashed
from tasks.ingest.layouts.grades import ending, is_summary, table_symbols
from tasks.ingest.misshapen import NOT_DATA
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
ROLES = (FROM, TO, COUNT, PROBABILITY, SIZE, HORIZON)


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


def matrix_locator(origin: Origin) -> Locator:
    """The header is the first row whose cells come again as the labels of rows."""
    symbols = Symbols(origin.symbols)
    by_name = header_locator(ROLES, origin)

    def locate(rows: list[list[str]]) -> tuple[int, int]:
        position, score = by_name(rows)
        if score and any(TO.rank(cell) is not None for cell in rows[position]) and score >= 3:
            return position, score
        labels = [next((cell.lower() for cell in row if cell), "") for row in rows]
        for index, row in enumerate(rows):
            below = set(labels[index + 1 :])
            cells = {cell for cell in row if cell}
            states = sum(cell.lower() in below or bool(ending(cell, symbols)) for cell in cells)
            if states >= 2 and 2 * states >= len(cells):
                return index, states + 1
        return position, score

    return locate


def no_matrix(table: FileTable) -> InputError:
    return table.origin.refusal(
        "no matrix was found. It needs a header row of ratings, then a row for each rating."
    )


def find_cells(table: FileTable) -> MatrixCells:
    targets = table.find(TO)
    return _square_cells(table) if targets is None else _listed_cells(table, targets)


def _listed_cells(table: FileTable, targets: Cells) -> MatrixCells:
    origins = table.require(FROM)
    counts = table.find(COUNT)
    if counts is None or not table.is_filled(counts) or table.stated(PROBABILITY.name):
        table.used.pop(COUNT.name, None)
        counts = table.require(PROBABILITY)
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
    )


def _square_cells(table: FileTable) -> MatrixCells:
    ledger = table.ledger
    filled = [column for column in table.columns if column.header or table.is_filled(column)]
    if len(filled) < 3:
        raise no_matrix(table)
    labels = next(iter(table.candidates(FROM)), filled[0])
    if re.match(r"to.*from", squashed(labels.header)):
        raise table.origin.refusal("its starting ratings are across the top. Transpose it.")
    size = table.find(SIZE)
    others = (labels, size, *table.candidates(HORIZON))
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
        or (column.matching(r"^[\d.,]+ ?%?$") & ledger.live).any()  # else remarks
    ]
    if not columns:
        raise no_matrix(table)
    table.used |= {FROM.name: [labels.header], TO.name: [column.header for column in columns]}
    numbers = [read_numbers(table, column, counts=True) for column in columns]
    numeric = np.sum([~np.isnan(number.values) for number in numbers], axis=0) > 0
    is_label = labels.among([column.header for column in columns])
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
