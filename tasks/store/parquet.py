"""Tables to and from parquet bytes. The same table always gives the same bytes."""

import pyarrow as pa
import pyarrow.parquet as pq

_FEW_ROWS = 200  # up to here, dictionaries and zstd cost time and save nothing


def to_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    large = len(table) > _FEW_ROWS
    compression = "zstd" if large else "snappy"
    coded = large and [field.name for field in table.schema if field.type != pa.float64()]
    pq.write_table(table, sink, compression=compression, use_dictionary=coded, store_schema=False)
    return bytes(sink.getvalue())


def from_parquet(content: bytes, columns: list[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(columns)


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
