"""Plain arrays straight into Arrow. For a table of ten rows, pandas would be most of the cost."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from schemas.contract import Column, Table

_SCALARS = (str, float, int, date, np.generic)


def arrow_table(table: Table, columns: Mapping[str, object]) -> pa.Table:
    """The same as ``to_arrow(conform(DataFrame(columns)))``, which takes any hard case."""
    try:
        return _directly(table, columns)
    except (pa.ArrowException, TypeError, ValueError):
        frame = pd.DataFrame(columns)
        return (
            table.to_arrow(table.conform(frame)) if len(frame) else table.arrow_schema.empty_table()
        )


def _directly(table: Table, columns: Mapping[str, object]) -> pa.Table:
    types = table.arrow_types
    indexes = [values.index for values in columns.values() if isinstance(values, pd.Series)]
    if not columns.keys() <= types.keys() or not all(
        map(indexes[0].equals, indexes) if indexes else ()
    ):
        raise ValueError("An unknown column, or series to be aligned.")
    arrays = {
        name: _array(values, types[name])
        for name, values in columns.items()
        if not (values is None or isinstance(values, _SCALARS))
    }
    (length,) = set(map(len, arrays.values()))
    for column in table.columns:
        if column.name not in arrays:
            arrays[column.name] = _constant(column, columns, types[column.name], length)
        if column.default is not None and arrays[column.name].null_count:
            arrays[column.name] = arrays[column.name].fill_null(column.default)
    return pa.Table.from_arrays([arrays[name] for name in types], schema=table.arrow_schema)


def _array(values: object, kind: pa.DataType) -> pa.Array:
    if isinstance(values, pd.Series | pd.api.extensions.ExtensionArray):
        array = pa.array(values.copy())  # Arrow would share memory that the stage may reuse
    elif isinstance(values, np.ndarray | list | tuple | range):
        copied = values.copy() if isinstance(values, np.ndarray) else list(values)
        # Given the type, Arrow is spared a slow look at each object, and still takes only text.
        array = pa.array(copied, kind if kind == pa.string() else None, from_pandas=True)
    else:
        raise TypeError("Not an array.")
    return _as(array, kind)


def _constant(
    column: Column, given: Mapping[str, object], kind: pa.DataType, length: int
) -> pa.Array:
    if column.name not in given and column.default is None and not column.nullable:
        raise ValueError("A column is lacking.")
    value = given.get(column.name, column.default)
    if value is None or (isinstance(value, str) and kind == pa.string()):
        return pa.repeat(pa.scalar(value, kind), length)
    return pa.repeat(_as(pa.array([value], from_pandas=True), kind)[0], length)


def _as(array: pa.Array, kind: pa.DataType) -> pa.Array:
    """Only casts on which Arrow and pandas agree."""
    found = array.type
    if found == kind:
        return array
    agreed = {
        pa.string(): pa.types.is_large_string,
        **dict.fromkeys((pa.float64(), pa.int64(), pa.int32(), pa.int16()), pa.types.is_integer),
        pa.date32(): pa.types.is_timestamp,
    }
    if found == pa.null() or (kind in agreed and agreed[kind](found)):
        return array.cast(kind)
    raise TypeError("For pandas to convert.")
