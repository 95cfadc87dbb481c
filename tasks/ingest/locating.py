"""Finding the table: which part of a file holds it, and which row is its header."""

import re

import numpy as np

from tasks.ingest.grid import Grid, Locator
from tasks.ingest.headers import named_positions
from tasks.ingest.origin import Origin
from tasks.ingest.questions import choice

NO_HEADER = -1


def choose_grid(grids: list[Grid], locate: Locator, origin: Origin) -> tuple[Grid, int]:
    """The one sheet or member that holds the table, and the position of its header."""
    found = [(grid, *locate(grid.head())) for grid in grids if grid.columns and len(grid.lines)]
    if not found:
        raise origin.refusal("it is empty. Export it again, or remove it.")
    best = max(score for _, _, score in found)
    rivals = [(grid, row) for grid, row, score in found if score >= min(best, 3)]
    if len(rivals) > 1:
        labels = [grid.label for grid, _ in rivals]
        raise origin.refusal(
            f"{len(rivals)} of its parts could hold the table. Name one, or save each as a file.",
            setting=choice(labels[0].partition(" = ")[0], [x.partition(" = ")[2] for x in labels]),
        )
    grid, row = rivals[0]
    if len(found) > 1:
        origin.note("part", f"Of its {len(found)} parts, only {grid.label} holds such a table.")
    grid.require_short_cells(origin)
    if grid.label.startswith("sheet"):
        origin.pins += [grid.label] * (len(found) > 1)
    if grid.names_fields:
        return grid, 0
    if origin.source.header_row is not None:
        return grid, _row_of_line(grid, origin.source.header_row, origin)
    head = grid.head()
    if not best:  # show the user the likeliest header
        widths = [sum(map(bool, cells)) for cells in head]
        row = widths.index(max(widths))
    words = [cell for cell in head[row] if not re.search(r"\d", cell)]
    doubtful = best < 2 and not locate([[*words, "?", "!"]])[1]  # no word of it is known
    dated = "date" in map(_shape, head[row]) and _is_data(head, row)  # such as one that says Fitch
    if doubtful or dated or (row and _is_data(head, row - 1)):
        row = _above_data(head, row)
    row = _named_by_settings(head, row, origin)
    if doubtful and _is_data(head, row):
        origin.ask(
            "it looks like the rows below it, so the table may have no header. If so, give the "
            "columns by position.",
            place=f"line {grid.lines[row]}",
            setting=f"header_row = 0  # or {grid.lines[row]}, if that line is the header",
        )
        return grid, NO_HEADER
    origin.pins.append(f"header_row = {grid.lines[row]}")
    return grid, row


def _above_data(head: list[list[str]], row: int) -> int:
    """Where no header is recognised, a row of data may have been found by a tenor in it."""
    first = row
    while first and _is_data(head, first - 1):
        first -= 1
    if first == row and not _is_data(head, row):
        return row
    above = [_shape(cell) for cell in head[first - 1] if cell] if first else []
    # Names may stand over only every other column.
    wide = len(above) > 1 and 2 * len(above) >= sum(map(bool, head[first]))
    numbered = above[1:] == [_shape(cell) for cell in head[first][1:]]
    return first - 1 if wide and (numbered or above.count("text") * 2 >= len(above)) else first


def _named_by_settings(head: list[list[str]], row: int, origin: Origin) -> int:
    """The header holds every column that ``columns`` names, whatever other rows look like."""
    named = [
        pair for pair in origin.source.columns.items() if pair[1] and not isinstance(pair[1], int)
    ]

    def fits(cells: list[str]) -> bool:
        return len(set(cells) - {""}) > 1 and all(
            named_positions(header, cells) or named_positions(role, cells) for role, header in named
        )

    if not named or fits(header_cells(head, row)):
        return row
    return next((at for at, cells in enumerate(head) if fits(cells)), row)


def _is_data(head: list[list[str]], row: int) -> bool:
    """Whether it has numbers or dates just where the next row has. Years or horizons count up."""
    shapes = [[_shape(cell) for cell in cells] for cells in head[row : row + 2]]
    if len(shapes) < 2 or not {"number", "date"} & set(shapes[0]):
        return False
    if any(
        a != b and (b or not a) and (a or at == 0)
        for at, (a, b) in enumerate(zip(*shapes, strict=True))
    ):
        return False
    numbers = [cell for cell, shape in zip(head[row], shapes[0], strict=True) if shape == "number"]
    steps = [float(cell) for cell in numbers if re.fullmatch(r"\d{1,4}(\.(|25|5|75)0*)?", cell)]
    counting = 1 < len(steps) == len(numbers) and steps == sorted(set(steps))
    return "date" in shapes[0] or not counting


def _shape(cell: str) -> str:
    if re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)? ?(%|bps?)?", cell):
        return "number"
    return "date" if re.fullmatch(r"\d+[-/. ]\w+[-/. ]\d+([ T].*)?", cell) else cell and "text"


def _row_of_line(grid: Grid, line: int, origin: Origin) -> int:
    if not line:
        return NO_HEADER
    rows = np.flatnonzero(grid.lines == line)
    if not len(rows) or not any(column[rows[0]] for column in grid.columns):
        raise origin.refusal(
            f"[[sources]] sets header_row = {line}, but that line is empty. Correct that setting."
        )
    return int(rows[0])


def header_cells(head: list[list[str]], row: int) -> list[str]:
    """The header's cells. A blank one takes the cell above, as under a merged heading."""
    if row == NO_HEADER:
        return [f"column {position}" for position in range(1, len(head[0]) + 1)]
    above = head[row - 1] if row and sum(map(bool, head[row - 1])) > 1 else head[row]
    headers = [
        " ".join((cell or upper).split()) for cell, upper in zip(head[row], above, strict=True)
    ]
    # R writes a matrix with no heading over its row names.
    below = head[row + 1 :]
    if below and headers[0] and not headers[-1] and all(r[-1] and r[0] in headers for r in below):
        return ["", *headers[:-1]]
    return headers
