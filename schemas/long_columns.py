"""Columns of millions of rows: telling rows apart quickly, and holding one value in no space."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_CHUNK_ROWS = 1 << 16


def encoded(column: pa.ChunkedArray) -> tuple[NDArray[np.int32], pa.Array]:
    """Each row's place among the distinct values, and those values. A null is one of them.

    Chunks may be dictionaries already, if they have no nulls.
    """
    if pa.types.is_dictionary(column.type):
        chunks = column.unify_dictionaries().chunks
    else:
        chunks = column.dictionary_encode(null_encoding="encode").chunks
    if not chunks:
        return np.zeros(0, np.int32), pa.array([], column.type)
    return np.concatenate([chunk.indices.to_numpy() for chunk in chunks]), chunks[-1].dictionary


def distinct_rows(columns: Sequence[pa.ChunkedArray]) -> bool:
    """Each row's values are numbered, and the numbers are packed into one."""
    if not columns or len(columns[0]) < 2:
        return True
    if _ascends(columns[-1]):  # as millions of ids do, which are slow to number
        return True
    packed, size = np.zeros(len(columns[0]), np.int64), 1
    for codes, count in map(_numbered, columns):
        if size * count >= 2**63:
            packed, size = pd.factorize(packed)[0], len(packed)
        packed *= count
        packed += codes
        size *= count
    packed.sort()
    return bool((packed[1:] != packed[:-1]).all())


def _ascends(column: pa.ChunkedArray) -> bool:
    long = len(column) > _CHUNK_ROWS and not column.null_count
    return long and bool(pc.all(pc.less(column[:-1], column[1:])).as_py())


def _numbered(column: pa.ChunkedArray) -> tuple[NDArray[np.signedinteger], int]:
    """A number for each value, and a bound on them. Small whole numbers serve as their own."""
    if pa.types.is_signed_integer(column.type) and not column.null_count:
        numbers = column.to_numpy()
        if numbers.min() >= 0 and numbers.max() < len(numbers):
            return numbers, int(numbers.max()) + 1
    if pa.types.is_floating(column.type):
        column = pa.chunked_array([column.to_numpy() + 0.0])  # one zero
    codes, values = encoded(column)
    return codes, len(values)


def repeated(first: pd.Series, rows: int) -> pd.Series:
    """A column of the first value. The rows of a long one share their memory."""
    if rows <= _CHUNK_ROWS:
        return pd.Series(first.array.take(np.zeros(rows, np.intp)), copy=False)
    if isinstance(first.dtype, pd.StringDtype):
        chunk = pa.repeat(pa.array(first.array)[0], _CHUNK_ROWS)
        chunks = [chunk[: rows - start] for start in range(0, rows, _CHUNK_ROWS)]
        return pd.Series(pd.array(pa.chunked_array(chunks), dtype="str"), copy=False)
    return pd.Series(np.broadcast_to(first.to_numpy()[:1].copy(), rows), copy=False)


def long_constants(frame: pd.DataFrame) -> set[str]:
    """The columns with one value, if the frame is long enough for that to matter."""
    long = len(frame) > _CHUNK_ROWS
    return {name for name in frame if long and _is_constant(frame[name])}


def _is_constant(column: pd.Series) -> bool:
    if column.iloc[:: len(column) // 64].nunique(dropna=False) > 1:
        return False
    first = column.iloc[0]
    return bool((column.isna() if pd.isna(first) else column == first).all())
