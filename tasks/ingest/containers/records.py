"""Containers whose records name their own fields: parquet and JSON."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from schemas.partitions import folder_columns
from tasks.ingest.grid import Cells, Grid
from tasks.ingest.origin import Origin, quoted


def parquet_grid(parts: Mapping[str, bytes], origin: Origin) -> Grid:
    """One file, or a folder's by path. A record's line is its position, counted from one."""
    chunks: dict[tuple[str, int], list[pa.Array]] = {}  # a name may stand twice in one file
    rows = size = 0
    for path, content in parts.items():
        try:
            table = _parquet_table(content, origin, rows, size)
            named = list(zip(table.column_names, map(_as_text, table.columns), strict=True))
        except (pa.ArrowException, OSError, ValueError) as error:
            raise origin.refusal(
                f"this parquet file is cut off or damaged ({quoted(error, 100)}). Write it again.",
                place=path,
            ) from error
        named += [
            (name, pa.chunked_array([pa.repeat(text, len(table))]))
            for name, text in folder_columns(path).items()
            if name not in table.column_names
        ]
        names = [name for name, _ in named]
        found = {(name, names[:at].count(name)): texts for at, (name, texts) in enumerate(named)}
        for key in dict.fromkeys([*chunks, *found]):
            column = chunks.setdefault(key, [pa.array([key[0]]), pa.nulls(rows, pa.string())])
            column += found[key].chunks if key in found else [pa.nulls(len(table), pa.string())]
        rows, size = rows + len(table), size + table.nbytes
        origin.require_shape(rows, len(chunks))
    columns = [Cells.encode(pa.chunked_array(column, pa.string())) for column in chunks.values()]
    return Grid(columns, np.maximum(np.arange(rows + 1), 1), names_fields=True)


def _parquet_table(content: bytes, origin: Origin, rows: int, size: int) -> pa.Table:
    """``rows`` and ``size`` are those of the parts already read."""
    import pyarrow.parquet as parquet

    metadata = parquet.read_metadata(pa.BufferReader(content))
    origin.require_shape(rows + metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    origin.require_expanded_size(size + sum(group.total_byte_size for group in groups))
    file = parquet.ParquetFile(pa.BufferReader(content))
    batches = []
    for batch in file.iter_batches(batch_size=8192):  # repeated text expands only when read
        batches.append(batch)
        size += batch.nbytes
        origin.require_expanded_size(size)
    table = pa.Table.from_batches(batches, file.schema_arrow)
    table.validate(full=True)
    return table


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_nested(column.type):
        return pa.chunked_array([pa.nulls(len(column), pa.string())])
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.date32())  # the date in the timestamp's own zone
    text = column.cast(pa.string())
    if pa.types.is_floating(column.type):  # whole numbers may be ids or dates: never 1e+10
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e15))
        integers = pc.if_else(whole, column, None).cast(pa.int64())
        return pc.coalesce(integers.cast(pa.string()), text)
    return text


def json_grid(text: bytes, origin: Origin) -> Grid:
    """JSON Lines, or one array of objects. A line that is not an object is marked as damaged."""
    records = _json_records(text, origin)
    names = list(dict.fromkeys(name for record in records.values() for name in record or ()))
    origin.require_shape(len(records), len(names), cell_cost=10)
    if not names:
        raise origin.refusal("it is not valid JSON Lines. Write one object on each line.")
    source_lines = text.split(b"\n") if None in records.values() else []
    columns = []
    for name in names:
        cells = [
            _json_text(record.get(name))
            if record is not None
            else source_lines[line - 1].decode()[: 500 * (name == names[0])]
            for line, record in records.items()
        ]
        columns.append(Cells.of([_json_text(name), *cells]))
    widths = [-1 if record is None else len(names) for record in records.values()]
    return Grid(
        columns,
        np.array([1, *records]),
        widths=np.array([len(names), *widths]),
        ends_mid_line=widths[-1] < 0 and not text.endswith(b"\n"),
        names_fields=True,
    )


def _json_records(text: bytes, origin: Origin) -> dict[int, dict[str, Any] | None]:
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

    def parse(part: bytes) -> object:
        try:
            return decoder.decode(part.decode())
        except (ValueError, RecursionError):
            return None

    if text.lstrip().startswith(b"["):
        items = parse(text)
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise origin.refusal("it is cut off, or not a JSON array of objects. Export it again.")
        return dict(enumerate(items, 1))
    lines = {
        number: parse(line) for number, line in enumerate(text.split(b"\n"), 1) if line.strip()
    }
    return {number: item if isinstance(item, dict) else None for number, item in lines.items()}


def _json_text(value: object) -> str:
    if value is None or isinstance(value, dict | list):
        return ""
    return str(value).encode("utf-8", "replace").decode()  # JSON can escape half a character
