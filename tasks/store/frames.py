"""A frame's content as an order and as a hash, whatever its layout in memory."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from schemas.long_columns import long_constants


def only(frame: pd.DataFrame, wanted: NDArray[np.bool_]) -> pd.DataFrame:
    """``frame[wanted]``, as a slice where the rows lie together: copying text columns is slow."""
    positions = np.flatnonzero(wanted)
    first = positions[0] if len(positions) else 0
    if not len(positions) or positions[-1] - first + 1 == len(positions):
        return frame.iloc[first : first + len(positions)]
    return frame.take(positions)


def in_order(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Sorted by the columns, missing values first. Ranks are packed into as few keys as fit."""
    keys, room = [np.zeros(len(frame), dtype=np.int64)], 2**62
    constant = long_constants(frame)
    for name in (name for name in columns if name not in constant):
        ranks, values = pd.factorize(frame[name], sort=True)
        size = len(values) + 1
        if size > room:
            keys.append(np.zeros(len(frame), dtype=np.int64))
            room = 2**62
        keys[-1] = keys[-1] * size + ranks + 1
        room //= size
    order = np.lexsort(keys[::-1])
    if not constant:
        return frame.take(order).reset_index(drop=True)
    arrays = {name: values.array for name, values in frame.items()}
    return pd.DataFrame(
        {name: array if name in constant else array.take(order) for name, array in arrays.items()},
        copy=False,
    )


def content_sha256(frame: pd.DataFrame, columns: Sequence[str] = ()) -> str:
    digest = hashlib.sha256(str(len(frame)).encode())
    if not frame.empty:
        for name in columns or frame.columns:
            column = frame[name]
            digest.update(str(name).encode())
            for part in (
                _text_parts(column)
                if isinstance(column.dtype, pd.StringDtype)
                else _number_parts(column)
            ):
                digest.update(part)
    return digest.hexdigest()


def _text_parts(column: pd.Series) -> list[memoryview]:
    array = pa.chunked_array(pa.array(column.array)).combine_chunks()
    if array.type != pa.large_string():
        array = array.cast(pa.large_string())
    if array.null_count:
        array = array.fill_null("\0")
    _, offset_buffer, characters = array.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[array.offset : array.offset + len(array) + 1]
    return [np.diff(offsets).data, memoryview(characters or b"")[offsets[0] : offsets[-1]]]


def _number_parts(column: pd.Series) -> list[memoryview]:
    values = column.to_numpy()
    if values.dtype.kind == "M":
        values = values.astype("datetime64[D]").view(np.int64)
    elif values.dtype.kind == "f":
        values = np.where(np.isnan(values), np.nan, values + 0.0)  # one NaN, and one zero
    return [np.ascontiguousarray(values).data]
