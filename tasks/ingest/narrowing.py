"""The settings that any regular table obeys, whatever its kind: ``where`` and ``symbols``."""

import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase

import numpy as np

from tasks.ingest.grid import Cells, Mask
from tasks.ingest.origin import Origin, listed, quoted


def rows_where(column: Cells, wanted: Sequence[str], origin: Origin) -> Mask:
    """The rows that hold one of these values: as written, else in any case or as a glob."""
    rows = np.zeros(len(column), bool)
    for value in wanted:
        alike = [
            text
            for text in column.texts
            if _plain(text) == _plain(value) or fnmatchcase(text.casefold(), value.casefold())
        ]
        rows |= column.among([value] if value in alike else alike)
    if len(column) and not rows.any():
        raise origin.refusal(
            f"[[sources]] keeps the rows where it is {' or '.join(map(quoted, wanted))}, but it "
            f"holds only {listed(column.texts, 12)}. Correct where.",
            place=column.place,
        )
    return rows


def translator(symbols: Mapping[str, str]) -> Callable[[str], str]:
    """Whole cells are replaced. Case is ignored, unless the settings tell two cases apart."""
    plain = {_plain(word): meaning for word, meaning in symbols.items()}
    return lambda text: symbols[text] if text in symbols else plain.get(_plain(text), text)


def _plain(text: str) -> str:
    return re.sub(r"^(-?\d+)\.0+$", r"\1", " ".join(text.casefold().split()))
