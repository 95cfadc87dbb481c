"""Several matrices in one file: told apart by columns, or stacked under titles."""

import pandas as pd

from tasks.ingest.grid import Cells
from tasks.ingest.headers import Role
from tasks.ingest.misshapen import filled_down
from tasks.ingest.table import FileTable
from tasks.ingest.values.symbols import split_value

NAME = Role("matrix", "")  # known by its values alone
_MOST_MATRICES = 500


def names_from_columns(table: FileTable, cells: Cells, horizons: Cells | None) -> Cells | None:
    """Each row's part of its matrix's name, such as ;sector=Retail. None if no column gives one.

    ``cells`` says where in a matrix each row belongs. The fewest columns that keep those places
    from repeating name the matrices.
    """
    live = table.ledger.live
    stated = table.stated(NAME.name)
    names = Cells.constant("", len(table))
    spare = [filled_down(c, live) for c in (table.unaccounted() if stated is None else stated)]
    if stated is None:
        spare = [column for column in spare if _could_name(column.take(live))]
    if horizons and len(horizons.take(live).distinct) > 1:
        names = horizons.rewrite(lambda text: f";horizon={text}")

    def repeats(names: Cells) -> int:
        return int(pd.Index(names.join(cells, "\n").codes[live]).duplicated().sum())

    taken = []
    while spare and (stated or repeats(names)):
        options = [names.join(_as_name(column), "") for column in spare]
        best = min(range(len(spare)), key=lambda at: repeats(options[at]))
        if not stated and repeats(options[best]) == repeats(names):
            break
        names = options[best]
        taken.append(spare.pop(best).header)
    if taken:
        table.used[NAME.name] = taken
    if (count := len(names.take(live).distinct)) > _MOST_MATRICES:
        raise table.origin.refusal(
            f"it holds {count:,} matrices, and {_MOST_MATRICES} is the most. Add them up, or keep "
            "some with where under [[sources]]."
        )
    return None if names.equals("").all() else names


def _as_name(column: Cells) -> Cells:
    key = split_value(column.header).lower() or "table"
    return column.rewrite(lambda text: f";{key}={split_value(text) or 'unknown'}")


def _could_name(column: Cells) -> bool:
    """A name is shared by a matrix's rows, as a count or a rate is not."""
    return 1 < len(column.distinct) <= len(column) / 2 and not column.matching(r"\.\d+%?$|%").all()


def stacked_titles(table: FileTable, labels: Cells) -> Cells | None:
    """Each row's title, where the labels start again under lines of text that all differ."""
    titles = [""] * len(table)
    seen: set[str] = set()
    above = [" ".join(filter(None, row)) for row in table.above if any(row)]
    lines, corner = above[-1:], labels.header
    blocks: list[tuple[str, str]] = []
    starts = []
    for row in range(len(table)):
        if not table.ledger.live[row]:
            others = [c for c in table.columns if c.header != labels.header and c[row]]
            if len(others) > 1 and all(column[row] == column.header for column in others):
                corner = labels[row]
            elif len(texts := [column[row] for column in table.columns if column[row]]) == 1:
                lines = texts
            continue
        if labels[row] in seen or not blocks:
            blocks.append(("".join(lines), corner))
            starts.append(row)
            seen = set()
        lines = []
        seen.add(labels[row])
    for names in zip(*blocks, strict=True):
        if len(set(names) - {""}) == len(blocks) > 1:
            for start, name in zip(starts, names, strict=True):
                titles[start:] = [name] * (len(table) - start)
            return Cells.of(titles)
    return None
