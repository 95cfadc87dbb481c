"""A frame's content as an order and as a hash, whatever its layout in memory."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.long_columns import long_constants

_MANY_ROWS = 1 << 16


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
        ranks = _ranks(frame[name])
        size = int(ranks.max(initial=0)) + 1
        if size > room:
            keys.append(np.zeros(len(frame), dtype=np.int64))
            room = 2**62
        keys[-1] *= size
        keys[-1] += ranks
        room //= size
    order = np.lexsort(keys[::-1])
    del keys
    if not constant:
        return frame.take(order).reset_index(drop=True)
    arrays = {name: values.array for name, values in frame.items()}
    return pd.DataFrame(
        {name: array if name in constant else array.take(order) for name, array in arrays.items()},
        copy=False,
    )


def _ranks(column: pd.Series) -> NDArray[np.int32]:
    """From 1, and 0 for a missing value."""
    if isinstance(column.dtype, pd.StringDtype) and len(column) > _MANY_ROWS and not column.hasnans:
        # An issuer's rows mostly lie together, and hashing millions of ids is the slower way.
        texts = pa.chunked_array(pa.array(column.array))
        changes = pc.not_equal(texts[1:], texts[:-1]).to_numpy()
        if 2 * changes.sum() < len(column):
            firsts = np.concatenate([[True], changes])
            ranks = pc.rank(texts.filter(firsts).combine_chunks(), tiebreaker="dense").to_numpy()
            return np.asarray(ranks.astype(np.int32)[np.cumsum(firsts, dtype=np.int32) - 1])
    return np.asarray(pd.factorize(column, sort=True)[0].astype(np.int32) + 1)


def content_sha256(frame: pd.DataFrame, columns: Sequence[str] = ()) -> str:
    digest = hashlib.sha256(str(len(frame)).encode())
    if not frame.empty:
        for name in columns or frame.columns:
            column = frame[name]
            digest.update(str(name).encode())
            is_text = isinstance(column.dtype, pd.StringDtype)
            for part in _text_parts(column) if is_text else _number_parts(column):
                digest.update(part)
    return digest.hexdigest()


def _text_parts(column: pd.Series) -> Iterator[memoryview]:
    """Every length, and then every text."""
    texts = pa.chunked_array(pa.array(column.array)).cast(pa.large_string())
    characters = []
    for chunk in (texts.fill_null("\0") if texts.null_count else texts).chunks:
        if len(chunk):
            _, ends, data = chunk.buffers()
            offsets = np.frombuffer(ends, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
            characters.append(memoryview(data or b"")[offsets[0] : offsets[-1]])
            yield np.diff(offsets).data
    yield from characters


def _number_parts(column: pd.Series) -> Iterator[memoryview]:
    whole = column.to_numpy()
    for start in range(0, len(whole), _MANY_ROWS):
        values = whole[start : start + _MANY_ROWS]
        if values.dtype.kind == "M":
            values = values.astype("datetime64[D]").view(np.int64)
        elif values.dtype.kind == "f":
            values = np.where(np.isnan(values), np.nan, values + 0.0)  # one NaN, and one zero
        yield np.ascontiguousarray(values).data
