"""Delimited text. Arrow reads blocks of regular lines; Python's csv reads the irregular ones."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from tasks.ingest.grid import HEAD_ROWS, Cells, Grid, Locator, Positions
from tasks.ingest.origin import Origin
from tasks.ingest.questions import toml_text

_DELIMITERS = "\t;,|~^"
_TEXTS = pa.dictionary(pa.int32(), pa.string())  # so that a block holds each of its texts once
_BLOCK_BYTES = 1 << 20
_MAX_LINES_IN_A_ROW = 50  # past this, an opening quote is taken to be a stray one


@dataclass(frozen=True)
class _Block:
    columns: list[pa.Array]
    lines: Positions
    widths: Positions
    end: int
    next_line: int


def delimited_grid(text: bytes, origin: Origin, locate: Locator) -> Grid:
    declared = re.match(rb'"?sep=([\t -~])"?\n', text)  # Excel's hint
    start, line = (declared.end(), 2) if declared else (0, 1)
    delimiter = origin.source.delimiter or (
        declared[1].decode() if declared else _find_delimiter(text, locate)
    )
    origin.pins.append(f"delimiter = {toml_text(delimiter)}")
    blocks: list[_Block] = []
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        block = _regular_block(text, start, end, line, delimiter, origin) or _irregular_block(
            text, start, end, line, delimiter, origin
        )
        blocks.append(block)
        start, line = block.end, block.next_line
    if not blocks:
        raise origin.refusal("it is empty. Export it again, or remove it.")
    width = max(len(block.columns) for block in blocks)
    origin.require_shape(sum(len(block.lines) for block in blocks), width)
    return Grid(
        [_column(blocks, position) for position in range(width)],
        np.concatenate([block.lines for block in blocks]),
        delimiter=delimiter,
        widths=np.concatenate([block.widths for block in blocks]),
        ends_mid_line=not text.endswith(b"\n"),
    )


def _column(blocks: list[_Block], position: int) -> Cells:
    chunks = [
        block.columns[position]
        if position < len(block.columns)
        else pa.repeat("", len(block.lines)).dictionary_encode()
        for block in blocks
    ]
    return Cells.encode(pa.chunked_array(chunks, _TEXTS))


def _find_delimiter(text: bytes, locate: Locator) -> str:
    """The one that reveals a header; failing that, the one that splits most lines alike."""
    lines = text[: 1 << 18].decode(errors="ignore").split("\n")[:HEAD_ROWS]

    def merit(delimiter: str) -> tuple[int, int]:
        if not any(delimiter in line for line in lines):
            return 0, 0
        rows = [[cell.strip() for cell in _split(line[:20_000], delimiter)] for line in lines]
        alike = Counter(len(row) for row in rows if len(row) > 1)
        return (locate(rows)[1], max(alike.values())) if alike else (0, 0)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    spaced = merits[best][0] < 2 and merit(" ") > (1, 0) and merit(" ")[1] > merits[best][1]
    return " " if spaced else best


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _regular_block(
    text: bytes, start: int, end: int, line: int, delimiter: str, origin: Origin
) -> _Block | None:
    """The block, if each of its lines is one row and all have the same number of cells."""
    block = text[start:end]
    first = block[: block.find(b"\n") + 1]
    if delimiter == " " or block.count(b'"') % 2 or b' "' in block or len(first) > 100_000:
        return None
    width = len(_split(first.decode(), delimiter))
    origin.require_shape(line, width)
    if not width:
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, _TEXTS)),
        )
    except pa.ArrowInvalid:
        return None
    count = block.count(b"\n") + (not block.endswith(b"\n"))
    if len(table) != count:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    lines = np.arange(line, line + count, dtype=np.int32)
    return _Block(columns, lines, np.full(count, width, np.int32), end, line + count)


def _irregular_block(
    text: bytes, start: int, end: int, line: int, delimiter: str, origin: Origin
) -> _Block:
    rows, lines, widths = [], [], []
    while start < end:
        try:
            row, spanned, start, closed = _next_row(text, start, delimiter)
        except csv.Error as error:
            what = f"line {line} has a cell of over {csv.field_size_limit():,} characters"
            origin.require_within("max_cell_characters", csv.field_size_limit(), what)
            raise origin.refusal(f"it cannot be split ({error}).", place=f"line {line}") from error
        if row:
            rows.append(row)
            lines.append(line)
            widths.append(len(row) if closed else -1)
        line += spanned
    origin.require_shape(len(rows), max(map(len, rows), default=0))
    columns = [pa.array(column, _TEXTS) for column in zip_longest(*rows, fillvalue="")]
    return _Block(columns, np.array(lines, np.int32), np.array(widths, np.int32), start, line)


def _next_row(text: bytes, start: int, delimiter: str) -> tuple[list[str], int, int, bool]:
    """A row's cells, the lines it spans, where the next starts, and whether its quotes close."""
    ends: list[int] = []

    def following_lines() -> Iterator[str]:
        position = start
        while position < len(text):
            ends.append(text.find(b"\n", position) + 1 or len(text))
            yield text[position : ends[-1]].decode()
            position = ends[-1]

    lines = islice(following_lines(), _MAX_LINES_IN_A_ROW)
    try:
        row = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        alone = text[start : ends[0]].decode().rstrip("\n")
        return _split(alone, delimiter), 1, ends[0], alone.count('"') % 2 == 0
    return row, len(ends), ends[-1], True
