"""Tables to and from parquet bytes. The same table always gives the same bytes."""

import pyarrow as pa
import pyarrow.parquet as pq

_FEW_ROWS = 200  # up to here, dictionaries and zstd cost time and save nothing


def to_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    large = len(table) > _FEW_ROWS
    compression = "zstd" if large else "snappy"
    pq.write_table(table, sink, compression=compression, use_dictionary=large, store_schema=False)
    return bytes(sink.getvalue())


def from_parquet(content: bytes, columns: list[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(columns)
