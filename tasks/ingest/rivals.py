"""Columns whose values show that they could have a role which another column was given."""

import re
from collections.abc import Callable

import numpy as np

from migratrix.ratings.symbols import translate_symbol
from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import Role, squashed
from tasks.ingest.origin import quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.currencies import currency_in
from tasks.ingest.values.dates import could_be_date

_ROWS_JUDGED = 400
_MOSTLY = 0.8
_OTHER_SPREADS = "conv|bid|ask|offer|high|low|open|prev|prior"

# Whether the other column's texts rival those of the chosen one, row by row.
Test = Callable[[FileTable, list[str], list[str]], bool]


def ask_about_rivals(table: FileTable) -> None:
    """A role that the settings give is settled, and so is a header known for something else."""
    live = np.flatnonzero(table.ledger.live)
    rows = live[:: len(live) // _ROWS_JUDGED + 1]
    for role in table.roles:
        if role.name not in _TESTS or table.stated(role.name) is not None:
            continue
        headers = table.used.get(role.name, [])
        chosen = [column for column in table.columns if column.header in headers]
        # Only a currency is assumed where no column gives it.
        unsaid = role.name == "currency" and not chosen and not vars(table.source)["currency"]
        if len(chosen) != 1 and not unsaid:
            continue
        ours = _texts(chosen[0], rows) if chosen else [""] * len(rows)
        for column in table.unaccounted():
            if _is_explained(table, role, column):
                continue
            theirs = _texts(column, rows)
            differs = any(a.upper() != b.upper() for a, b in zip(theirs, ours, strict=True) if a)
            if differs and _TESTS[role.name](table, theirs, ours):
                _ask(table, role, column, chosen, next(filter(None, theirs)))


def _texts(column: Cells, rows: np.ndarray) -> list[str]:
    texts = column.distinct.take(column.codes[rows]).to_pylist()
    missing = set(filter(is_missing, set(texts)))
    return ["" if text in missing else text for text in texts]


def _is_explained(table: FileTable, role: Role, column: Cells) -> bool:
    """Its header is one that we know, for this role at a lower rank or for something else."""
    unlike = "|".join(filter(None, [role.unlike, _OTHER_SPREADS * (role.name == "spread")]))
    return bool(unlike and re.search(unlike, squashed(column.header))) or any(
        other.rank(column.header) is not None
        and (other is not role or other.rank(column.header) != len(other.names.split()))
        for other in table.roles
    )


def _ask(table: FileTable, role: Role, column: Cells, chosen: list[Cells], example: str) -> None:
    name = table.reference(column)
    setting = f'columns.{role.name} = {name}  # or "" for none'
    problem = f"it holds values such as {quoted(example)}, so it could be the {role.name}"
    if chosen:
        setting = f"columns.{role.name} = {table.reference(chosen[0])}  # or {name}"
        problem += f" as well as {quoted(chosen[0].header)}"
    table.origin.ask(f"{problem}.", place=column.place, setting=setting)


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    passing = set(filter(test, set(texts) - {""}))
    return sum(text in passing for text in texts) >= _MOSTLY * sum(map(bool, texts))


def _ratings(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    """Lone letters and digits are any code, unless they are the chosen column's own grades."""
    agency = _mostly(theirs, lambda text: translate_symbol(text[:60]))
    if agency and any(len(text) > 1 and text[0] in "ABC" for text in theirs):
        return True
    numbers = all(text.isdecimal() for text in theirs if text)
    agree = 2 * sum(a == b for a, b in zip(theirs, ours, strict=True)) >= len(ours)
    shared = len(set(theirs) - {""}) > 1 and _mostly(theirs, set(ours).__contains__)
    return shared and (agree or not numbers)


def _dates(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    """One date throughout, beside dates that vary, is the stamp of an export."""
    if len(set(theirs)) == 1 < len(set(ours)) or 2 * theirs.count("") > len(theirs):
        return False
    same_day = all(a[:10] == b[:10] for a, b in zip(theirs, ours, strict=True))
    return not same_day and _mostly(theirs, lambda text: could_be_date(text, table.origin))


def _currencies(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    return _mostly(theirs, lambda text: len(text) == 3 and currency_in(text))


def _spreads(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    """Numbers that stay near the chosen ones, row by row."""
    pairs = [(_size(a), _size(b)) for a, b in zip(theirs, ours, strict=True) if a and b]
    near = sum(0.75 * b < a < b / 0.75 for a, b in pairs)
    return any(a != b for a, b in pairs) and near >= _MOSTLY * len(pairs)


def _size(text: str) -> float:
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(%|bps?)?", text)
    return float(found[1].replace(",", ".")) if found else np.nan


_TESTS: dict[str, Test] = {
    "rating": _ratings,
    "date": _dates,
    "currency": _currencies,
    "spread": _spreads,
}
