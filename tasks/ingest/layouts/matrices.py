"""Supplied matrices: counts, fractions or percent, with or without withdrawals."""

from itertools import pairwise

import numpy as np
import pandas as pd

from migratrix.scales import DEFAULT, WITHDRAWN
from schemas.inputs import MATRICES
from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.layouts.grades import ask_about_d, states_of, table_symbols
from tasks.ingest.layouts.matrix_cells import ROLES, MatrixCells, matrix_locator, no_matrix
from tasks.ingest.layouts.matrix_checks import best_first, require_untransposed, with_default_state
from tasks.ingest.layouts.matrix_horizon import (
    CEREP_PERIOD,
    ask_if_not_yearly,
    horizon_of,
    horizons_in_column,
    horizons_in_titles,
)
from tasks.ingest.layouts.matrix_lists import listed_cells
from tasks.ingest.layouts.matrix_names import names_from_columns, stacked_titles
from tasks.ingest.layouts.matrix_squares import square_cells
from tasks.ingest.layouts.matrix_units import unit_of, with_probabilities
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.origin import listed, quoted
from tasks.ingest.reading import Reading
from tasks.ingest.table import FileTable
from tasks.ingest.values.symbols import split_value

_MOST_STATES = 200


def read_matrices(table: FileTable) -> Reading:
    years = horizons_in_column(table)
    found = listed_cells(table) or square_cells(table)
    table.ledger.require_sound("A matrix needs all its rows.")
    names, years = _names_and_horizons(table, found, years)
    cells, states = _cells_by_state(table, found, names)
    unit = unit_of(table, cells, found)
    segment = table.source.segment or f"matrix={split_value(table.origin.stem)}"
    matrices = []
    for name, own in cells.groupby("matrix", sort=False):
        own = with_probabilities(table, own, unit)
        used = set(own["from_rating"]) | set(own["to_rating"])
        present = [s for s in states if s in used or s == DEFAULT]
        records = _complete(table, own, present, sparse=found.listed)
        horizon = years[own[ROW].iloc[0]]
        matrices.append(records.assign(segment=f"{segment}{name}", horizon_years=horizon))
    if len(matrices) > 1:
        examples = listed([matrix["segment"].iloc[0] for matrix in matrices], 3)
        table.origin.note("matrices", f"It holds {len(matrices):,} matrices: {examples}.")
    records = pd.concat(matrices, ignore_index=True)
    ask_if_not_yearly(table, records)
    records["valid_from"] = pd.Timestamp(table.source.valid_from)
    layout = f"matrix in {unit}" if unit != "decimal" else "matrix in fractions"
    if CEREP_PERIOD.search(table.title):
        layout = "CEREP export"
    elif cells["size"].notna().any():
        layout = "matrix with cohort sizes, as in Form NRSRO"
    table.ledger.credit(cells[ROW].to_numpy())
    return table.close(records, MATRICES, layout)


def _names_and_horizons(
    table: FileTable, found: MatrixCells, years: Numbers | None
) -> tuple[Cells, Numbers]:
    """For each row, what its matrix adds to the file's name, and its horizon."""
    names = names_from_columns(table, found.places, None if years is None else _spelt(years))
    if not names and not found.listed and (titles := stacked_titles(table, found.places)):
        years = horizons_in_titles(table, titles) if years is None else years
        names = titles.rewrite(lambda title: f";table={split_value(title)}")
        live = table.ledger.live
        if years is not None and _spelt(years).take(live).determines(titles.take(live)):
            names = names_from_columns(table, found.places, _spelt(years))
    years = np.full(len(table), horizon_of(table, found.origins)) if years is None else years
    return names or Cells.constant("", len(table)), years


def _spelt(years: Numbers) -> Cells:
    return Cells.of([f"{12 * span:.3g}m" if span < 1 else f"{span:.3g}y" for span in years])


def _cells_by_state(
    table: FileTable, found: MatrixCells, names: Cells
) -> tuple[pd.DataFrame, list[str]]:
    """The cells of live grades' rows, and the states in order."""
    labels = list(dict.fromkeys(found.targets + found.origins))
    if not 0 < len(labels) <= _MOST_STATES:
        raise no_matrix(table)
    if found.listed:
        labels = list(dict.fromkeys(found.origins + found.targets))
    elif strays := [label for label in found.origins if label not in found.targets]:
        _require_same_states(table, found, strays)
    runs = 1 + sum(a != b for a, b in pairwise(found.origins))
    shuffled = found.listed and runs > len(set(found.origins)) * len(names.distinct)
    states = states_of(table, labels, shuffled=shuffled)
    cells = pd.DataFrame(
        {
            ROW: found.rows,
            "matrix": np.array(names.texts, object)[names.codes[found.rows]],
            "from_rating": [states[label] for label in found.origins],
            "to_rating": [states[label] for label in found.targets],
            "label": found.targets,
            "value": found.values,
            "decimals": found.decimals,
            "size": found.sizes,
        }
    )
    cells = cells[table.ledger.live[found.rows]]
    if DEFAULT not in states.values():
        cells, states = with_default_state(table, cells, states)
    if not CEREP_PERIOD.search(table.title):
        require_untransposed(table, cells)
    of_default = cells[(cells["from_rating"] == DEFAULT) & (cells["value"] > 0)]
    if set(of_default["to_rating"]) - {DEFAULT, WITHDRAWN}:
        ask_about_d(table, [x for x in labels if states[x] != WITHDRAWN], table_symbols(table))
    ended = cells["from_rating"].isin([DEFAULT, WITHDRAWN])
    unused = np.isin(np.arange(len(table)), cells[ROW][ended])
    table.ledger.set_aside(unused, "row of default or withdrawal", faulty=False)
    cells = cells[~ended].drop_duplicates(["matrix", "from_rating", "label", "value"])
    live = ~cells["to_rating"].isin([DEFAULT, WITHDRAWN])
    twice = cells.duplicated(["matrix", "from_rating", "label"]) | (
        live & cells.duplicated(["matrix", "from_rating", "to_rating"])
    )
    if twice.any():
        cell = cells[twice].iloc[0]
        raise table.origin.refusal(
            f"{cell['from_rating']} to {cell['to_rating']} is given twice. Keep each rating "
            "once, or tell the matrices apart by a column, or by a title above each.",
            place=f"line {table.ledger.lines[cell[ROW]]}",
        )
    matrices = set(cells["matrix"])
    parts = matrices - set(cells["matrix"][cells["from_rating"] == cells["to_rating"]])
    if len(matrices) > 1 and parts:
        raise table.origin.refusal(
            f"nobody keeps a rating in the rows of {min(parts)[1:]}, so they are part of a "
            "matrix and not a whole one. Add up the rows of each cell."
        )
    if cells.empty:
        raise table.origin.refusal("the matrix has no row for a live grade. Export it again.")
    return cells, best_first(table, cells, list(dict.fromkeys(states.values())))


def _require_same_states(table: FileTable, found: MatrixCells, strays: list[str]) -> None:
    across = states_of(table, list(dict.fromkeys(found.targets)))
    for label in dict.fromkeys(strays):
        state = states_of(table, [*across, label])[label]
        if state not in (*across.values(), DEFAULT, WITHDRAWN):
            line = table.ledger.lines[found.rows[found.origins.index(label)]]
            raise table.origin.refusal(
                f"the row {quoted(label)} has no column of that name. Correct or remove it.",
                place=f"line {line}",
            )


def _complete(
    table: FileTable, cells: pd.DataFrame, states: list[str], *, sparse: bool
) -> pd.DataFrame:
    """Every cell of the matrix in order, with the columns of one state added together."""
    grades = [state for state in states if state not in (DEFAULT, WITHDRAWN)]
    endings = [DEFAULT] * (DEFAULT in states) + [WITHDRAWN] * (WITHDRAWN in set(cells["to_rating"]))
    counted = cells["count"].notna().any()
    rows = dict(zip(cells["from_rating"][::-1], cells[ROW][::-1], strict=True))  # the first of each
    if absent := [grade for grade in grades if grade not in rows]:
        # Form NRSRO leaves out a grade that nobody started in.
        # But where the labels alone make the scale, the column may be a total.
        if not counted or ("own_grades" in table.origin.notes and not sparse):
            raise table.origin.refusal(
                f"{quoted(absent[0])} has a column but no row. Remove it if it is not a grade, add "
                "a row of zeros if nobody started there, or check that the file is not cut off."
            )
        table.origin.note(
            "absent_rows",
            f"There is no row for {', '.join(absent)}, so nobody is taken to have started there. "
            "If somebody did, add the row.",
            "info" if cells["size"].notna().any() else "warning",
        )
    targets = grades + endings
    starts = pd.Index(grades).get_indexer(cells["from_rating"])
    places = starts * len(targets) + pd.Index(targets).get_indexer(cells["to_rating"])
    size = len(grades) * len(targets)
    lines = np.repeat([rows.get(grade, rows[min(rows)]) for grade in grades], len(targets))
    given, firsts = np.unique(places, return_index=True)
    lines[given] = cells[ROW].to_numpy()[firsts]
    return pd.DataFrame(
        {
            "from_rating": np.repeat(grades, len(targets)),
            "to_rating": targets * len(grades),
            "probability": np.bincount(places, cells["probability"].fillna(0), size).clip(max=1),
            "count": np.bincount(places, cells["count"].fillna(0), size) if counted else np.nan,
            ROW: lines,
        }
    )


READER = Reader(read_matrices, ROLES, own_locator=matrix_locator)
