"""Finding the table: which part of a file holds it, and which row is its header."""

import numpy as np

from tasks.ingest.grid import Grid, Locator
from tasks.ingest.origin import Origin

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
            setting=f"{labels[0]}  # or {', '.join(labels[1:8])}",
        )
    grid, row = rivals[0]
    if len(found) > 1:
        origin.note("part", f"Of its {len(found)} parts, only {grid.label} holds such a table.")
    grid.require_short_cells(origin)
    if not grid.names_fields and origin.source.header_row is not None:
        return grid, _row_of_line(grid, origin.source.header_row, origin)
    if not best:  # show the user the likeliest header
        widths = [sum(map(bool, cells)) for cells in grid.head()]
        row = widths.index(max(widths))
    return grid, row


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
