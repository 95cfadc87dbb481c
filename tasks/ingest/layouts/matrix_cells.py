"""What the layouts of a supplied matrix share: its columns' roles, its header and its cells."""

import re
from dataclasses import dataclass

import numpy as np

from schemas.errors import InputError
from tasks.ingest.grid import Cells, Locator, Numbers, Positions
from tasks.ingest.headers import Role, header_locator
from tasks.ingest.layouts.grades import ending
from tasks.ingest.layouts.matrix_names import NAME
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import NumberColumn
from tasks.ingest.values.symbols import Symbols

FROM = Role(
    "from_rating",
    "fromrating from ratingfrom fromgrade fromstate startingrating startrating initialrating "
    "fromto bopeop rating grade",
    like=r"^(from|start|prev|previous|prior)(bucket|status|stage|state|class|rating|grade)$",
)
TO = Role(
    "to_rating",
    "torating to ratingto tograde tostate endingrating endrating finalrating",
    like=r"^(to|next)(bucket|status|stage|state|class|rating|grade)$",
)
COUNT = Role("count", "count counts transitions n accounts loans")
PROBABILITY = Role(
    "probability", "probability prob p rate transitionprobability transitionrate value"
)
SIZE = Role(
    "cohort_size",
    "cohortsize noutstanding n count issuers obligors number nobs observations start startcount "
    "anzahl nombre numero aantal",
    like=r"outstanding|^(number|no|n|num)(of)?(issuers|ratings|obligors)|(issuer|cohort)(count|size)",
)
HORIZON = Role(
    "horizon_years",
    "horizonyears horizon years horizonmonths tenor term",
    like=r"horizon|^(tenor|term|period)(in)?(years|yrs|months|days)$",
)
ROLES = (FROM, TO, COUNT, PROBABILITY, SIZE, HORIZON, NAME)
NUMBER = r"^[\d.,]+(e-?\d+)? ?%?$"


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
        if (
            score >= 2
            and any(TO.rank(cell) is not None for cell in rows[position])
            and (score >= 3 or any(FROM.rank(cell) is not None for cell in rows[position]))
        ):
            return position, score
        labels = [next((cell.lower() for cell in row if cell), "") for row in rows]
        # The labels may stand behind the names of several matrices.
        words = [{cell.lower() for cell in row[:4] if not re.match(NUMBER, cell)} for row in rows]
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
        "no matrix was found. It needs a header row of ratings, then a row for each rating that "
        "begins with its name. Save it without any other table beside it."
    )


def require_numbers(table: FileTable, columns: list[NumberColumn]) -> None:
    """A matrix cannot do without any of its cells, so one bad cell refuses the file."""
    for column in columns:
        error = column.cells.errors()
        bad = (column.unreadable | error | (column.values < 0)) & table.ledger.live
        if bad.any():
            row = int(bad.argmax())
            raise table.origin.refusal(
                f"{quoted(column.cells[row])} is not a count or a probability. Correct it.",
                place=f"line {table.ledger.lines[row]}, {column.cells.place}",
            )


def sign_size(table: FileTable, columns: list[NumberColumn]) -> float:
    sizes = [column.sign_sizes[table.ledger.live] for column in columns]
    return float(np.fmax.reduce(np.concatenate([[np.nan], *sizes])))
