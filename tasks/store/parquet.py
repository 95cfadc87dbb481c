"""Tables to and from parquet bytes. The same table always gives the same bytes."""

from collections.abc import Iterable
from itertools import chain

import pyarrow as pa
import pyarrow.parquet as pq

_FEW_ROWS = 200  # up to here, dictionaries and zstd cost time and save nothing


def to_parquet(table: pa.Table, more: Iterable[pa.Table] = ()) -> bytes:
    """``more`` are further rows, which need never be in memory together."""
    sink = pa.BufferOutputStream()
    large = len(table) > _FEW_ROWS
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd" if large else "snappy",
        use_dictionary=large and [f.name for f in table.schema if f.type != pa.float64()],
        store_schema=False,
    ) as writer:
        for part in chain([table], more):
            writer.write_table(part)
    return bytes(sink.getvalue())


def from_parquet(content: bytes, columns: list[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(columns)


def row_count(content: bytes) -> int:
    return int(pq.read_metadata(pa.BufferReader(content)).num_rows)


def constants(content: bytes) -> pa.Table:
    """One row of the columns that the file's statistics show to have one value. It has rows."""
    file = pq.ParquetFile(pa.BufferReader(content))
    groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
    values = {}
    for place, field in enumerate(file.schema_arrow):
        known = [group.column(place).statistics for group in groups]
        if not all(each is not None and each.has_null_count for each in known):
            continue
        nulls = sum(each.null_count for each in known)
        if nulls == file.metadata.num_rows:
            values[field.name] = pa.nulls(1, field.type)
        elif not nulls and field.type != pa.float64() and all(each.has_min_max for each in known):
            ends = {end for each in known for end in (each.min, each.max)}
            if len(ends) == 1:
                values[field.name] = pa.array(list(ends), field.type)
    return pa.table(values)
