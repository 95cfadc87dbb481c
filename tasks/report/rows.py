"""Rows of a table as numpy columns, each read only when it is asked for.

A page cuts its tables into thousands of small pieces, and pandas takes longer to make each piece
than the page takes to use it.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

Values: TypeAlias = NDArray[Any]  # text is held as objects, and dates as days
AnyTable: TypeAlias = pa.Table | pd.DataFrame


class Rows:
    def __init__(self, length: int, read: Callable[[str], Values]) -> None:
        self._length, self._read = length, read
        self._columns: dict[str, Values] = {}

    @classmethod
    def of(cls, table: AnyTable) -> "Rows":
        def read(name: str) -> Values:
            values: Values = table[name].to_numpy()
            return values.astype("datetime64[D]") if values.dtype.kind == "M" else values

        return cls(len(table), read)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> Values:
        if name not in self._columns:
            self._columns[name] = self._read(name)
        return self._columns[name]

    def take(self, wanted: Values | Sequence[int]) -> "Rows":
        """By position, or by a flag for each row."""
        places = np.asarray(wanted)
        places = places.nonzero()[0] if places.dtype == bool else places.astype(int, copy=False)
        return Rows(len(places), lambda name: self[name][places])

    def head(self, count: int) -> "Rows":
        return self.take(np.arange(min(count, len(self))))

    def where(self, **equal: object) -> "Rows":
        """The rows whose columns have the given values. A tuple stands for any of its values."""
        rows = self
        for name, wanted in equal.items():
            if len(rows):
                matches = np.zeros(len(rows), bool)
                for value in wanted if isinstance(wanted, tuple) else (wanted,):
                    matches |= rows[name] == value
                rows = rows.take(matches)
        return rows

    def by(self, name: str) -> dict[Any, "Rows"]:
        """The rows of each value of a column, in order of appearance."""
        return {value: self.take(places) for (value,), places in self.places(name).items()}

    def places(self, *names: str) -> dict[tuple[Any, ...], list[int]]:
        """The positions of the rows that agree in some columns."""
        places = defaultdict(list)
        for place, key in enumerate(self.records(*names)):
            places[key].append(place)
        return places

    def sorted_by(self, *keys: ArrayLike) -> "Rows":
        """Ties keep their order."""
        return self.take(np.lexsort([np.asarray(key) for key in reversed(keys)]))

    def largest_first(self, name: str, sizes: Mapping[Any, float] | None = None) -> "Rows":
        """By the size of each value of a column, which is by default its number of rows."""
        values = self[name].tolist()
        size = Counter(values) if sizes is None else sizes
        return self.sorted_by([-size.get(value, 0) for value in values])

    def first_of_each(self, *names: str) -> "Rows":
        return self.take([places[0] for places in self.places(*names).values()])

    def assign(self, **columns: Values | Sequence[Any]) -> "Rows":
        rows = Rows(len(self), self.__getitem__)
        rows._columns = {name: _array(values) for name, values in columns.items()}
        return rows

    def joined(self, other: "Rows", *keys: str, **names: str) -> "Rows":
        """With the other's columns under new names, ``new="its own"``. Unmatched rows have NaN."""
        places = {key: place for place, key in enumerate(other.records(*keys))}
        matched = [places.get(key, -1) for key in self.records(*keys)]
        return self.assign(
            **{new: np.append(other[own], np.nan)[matched] for new, own in names.items()}
        )

    def distinct(self, name: str) -> list[Any]:
        """In order of appearance."""
        return list(dict.fromkeys(self[name].tolist()))

    def is_filled(self, name: str) -> bool:
        """Whether every row has a number in this column."""
        return not np.isnan(self[name]).any()

    def nearest(self, name: str, wanted: float) -> float:
        return float(self[name][abs(self[name] - wanted).argmin()])

    def lookup(self, key: str, value: str) -> dict[Any, Any]:
        return dict(self.records(key, value))

    def records(self, *names: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self[name].tolist() for name in names), strict=True)

    def spread(self, values: Values, down: str, across: str) -> dict[Any, Values]:
        """A column for each value of ``across``, and a row for each of ``down``, in order."""
        (row, rows), (column, names) = pd.factorize(self[down]), pd.factorize(self[across])
        cells = np.full((len(names), len(rows)), np.nan, np.result_type(values, float))
        cells[column, row] = values
        return dict(zip(names.tolist(), cells, strict=True))


def _array(values: Values | Sequence[Any]) -> Values:
    array = np.asarray(values)
    return array.astype(object) if array.dtype.kind == "U" else array
