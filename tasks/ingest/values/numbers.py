"""Numbers, with either decimal mark, thousands separators and a unit sign."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from tasks.ingest.grid import Cells, Mask, Numbers, is_missing
from tasks.ingest.origin import quoted
from tasks.ingest.questions import either
from tasks.ingest.table import FileTable

_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<digits>[0-9.,][0-9.,' ]{0,40}?)"
    r"(?P<exponent>e[-+]?[0-9]{1,3})?"
    r"(?P<trailing>-)? ?(?P<unit>%|bps?)?(?(open)\))"
)
_PLAIN = r"^-?\d{1,20}(\.\d{1,20})?%?$"
_TYPOGRAPHY = str.maketrans("−–‐‑’", "----'")
_SPELLINGS = {
    mark: re.compile(
        rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+"
    )
    for mark, other in (".,", ",.")
}
_SIGN_SIZES = {"%": 1e-2, "bp": 1e-4, "bps": 1e-4}
_EVIDENCE_TEXTS = 2000


@dataclass(frozen=True)
class NumberColumn:
    cells: Cells
    values: Numbers  # as printed; NaN where missing or unreadable
    sign_sizes: Numbers  # 0.01 for a cell with %, 0.0001 for bp, else NaN
    unreadable: Mask
    decimals: NDArray[np.float64]  # places printed


def read_numbers(table: FileTable, column: Cells, *, counts: bool = False) -> NumberColumn:
    """With ``counts``, 1,234 is over a thousand unless the file shows a decimal comma."""
    mark: str = table.source.decimal or ""
    commas = pc.match_substring(column.distinct, ",").true_count
    if mark != "," and not commas and table.delimiter in ("", ","):
        mark, parsed = ".", _plain_numbers(column)
    else:
        parsed = np.full((len(column.distinct), 3), np.nan)
    rest = np.flatnonzero(np.isnan(parsed[:, 0]))
    texts = column.distinct.take(rest).to_pylist()
    found = [_NUMBER.fullmatch(text.translate(_TYPOGRAPHY).lower()) for text in texts]
    if table.source.decimal and table.source.headers and table.delimiter:
        _require_pinned_mark(table, column, found)
    mark = mark or _decimal_mark(table, column, found, counts)
    if table.delimiter and pc.match_substring(column.distinct, mark).true_count:
        table.origin.pins.append(f'decimal = "{mark}"')
    # A typed cell always has a point, whatever the text cells beside it have.
    marks = mark if table.delimiter else mark + "."
    parsed[rest] = np.array([_parse(item, marks) for item in found], np.float64).reshape(-1, 3)
    unreadable = np.isnan(parsed[:, 0])
    unreadable[rest] &= np.array([not is_missing(text) for text in texts], bool)
    values, sizes, decimals = parsed[column.codes].T
    return NumberColumn(column, values, sizes, unreadable[column.codes], decimals)


def _plain_numbers(column: Cells) -> Numbers:
    """What ``_parse`` makes of each distinct text such as -1.25%, all at once. NaN for the rest."""
    texts = pc.if_else(pc.match_substring_regex(column.distinct, _PLAIN), column.distinct, "nan")
    digits = pc.utf8_rtrim(texts, "%")
    point, length = pc.find_substring(digits, ".").to_numpy(), pc.binary_length(digits).to_numpy()
    sizes = np.where(length < pc.binary_length(texts).to_numpy(), _SIGN_SIZES["%"], np.nan)
    places = np.where(point < 0, 0, length - point - 1)
    return np.column_stack([digits.cast("float64").to_numpy(), sizes, places])


def row_numbers(table: FileTable, column: Cells, *, counts: bool = False) -> NumberColumn:
    """A column that its row cannot do without: an unreadable cell sets the row aside."""
    numbers = read_numbers(table, column, counts=counts)
    table.ledger.set_aside(numbers.unreadable, "unreadable number", column)
    return numbers


def usable_cells(table: FileTable, column: NumberColumn, values: Numbers, outside: Mask) -> Numbers:
    """One of several columns that each give a record: a bad cell is left out, and becomes NaN."""
    table.ledger.leave_out(column.unreadable, "unreadable number", column.cells)
    table.ledger.leave_out(outside, "value is out of range", column.cells)
    return np.where(outside, np.nan, values)


def _parse(found: re.Match[str] | None, marks: str) -> tuple[float, float, float]:
    digits = found["digits"].strip() if found else ""
    mark = next((mark for mark in marks if _SPELLINGS[mark].fullmatch(digits)), None)
    if not found or not mark:
        return math.nan, math.nan, 0
    whole, _, fraction = digits.partition(mark)
    exponent = found["exponent"] or "e0"
    value = float(
        f"{whole if whole.isdigit() else re.sub('[^0-9]', '', whole)}.{fraction or 0}{exponent}"
    )
    negative = found["open"] or found["trailing"] or found["sign"] == "-"
    return (
        (-value if negative else value) if value < 1e100 else math.nan,
        _SIGN_SIZES.get(found["unit"], math.nan),
        len(fraction) - int(exponent[1:]),
    )


def _marks(found: re.Match[str] | None) -> str:
    """The decimal marks under which a number with a point or comma can be read."""
    digits = found["digits"].strip() if found else ""
    if "." not in digits and "," not in digits:
        return ""
    return "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits))


def _require_pinned_mark(
    table: FileTable, column: Cells, found: list[re.Match[str] | None]
) -> None:
    """Or 120.500 would be read as over a hundred thousand, beside a 120.5 that is set aside."""
    marks, other = [*map(_marks, found)], ".,".replace(str(table.source.decimal), "")
    if marks.count(other) > marks.count(str(table.source.decimal)):
        raise table.origin.refusal(
            f"{quoted(column.texts[marks.index(other)])} does not have the decimal mark that "
            "[[sources]] pins. Correct decimal there.",
            place=column.place,
        )


def _decimal_mark(
    table: FileTable, column: Cells, found: list[re.Match[str] | None], counts: bool
) -> str:
    marks = [_marks(item) for item in found]
    doubtful = [text for text, mark in zip(column.texts, marks, strict=True) if len(mark) == 2]
    if doubtful and not {".", ","} & set(marks):
        marks = [
            _marks(_NUMBER.fullmatch(text))
            for other in table.columns
            for text in other.distinct[:_EVIDENCE_TEXTS].to_pylist()
        ]
    points, commas = marks.count("."), marks.count(",")
    if commas > points or (commas and not table.delimiter):
        table.origin.note("decimal_comma", "Numbers are written with a decimal comma.")
        return ","
    if points > commas or not doubtful:
        return "."
    if counts:
        return "." if "," in doubtful[0] else ","
    if "," not in doubtful[0] and table.delimiter != ";":
        return "."
    raise table.origin.refusal(
        f"{quoted(doubtful[0])} could have a decimal mark or a thousands separator.",
        place=column.place,
        setting=either("decimal", [".", ","]),
    )
