"""One version's tables and manifest, as the report's sections read them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from schemas.tables import TABLES
from tasks.store.frames import only

T = TypeVar("T")


class Published:
    def __init__(self, tables: Mapping[str, pd.DataFrame], manifest: Mapping[str, Any]) -> None:
        self._tables = tables
        self.manifest = manifest
        self._made: dict[object, Any] = {}

    def once(self, make: Callable[["Published"], T]) -> T:
        """What several parts of the page share is worked out just once."""
        if make not in self._made:
            self._made[make] = make(self)
        made: T = self._made[make]
        return made

    def has(self, table: str) -> bool:
        return table in self._tables and len(self._tables[table]) > 0

    def rows(self, table: str, **equal: object) -> pd.DataFrame:
        """The rows whose columns have the given values. A table that is absent has none."""
        if not self.has(table):
            return TABLES[table].empty()
        return where(self._tables[table], **equal)

    def grades(self, segment: str) -> list[str]:
        """Best first."""
        return self._grades.get(segment, [])

    def setting(self, section: str, key: str) -> Any:
        """None where the release that published this version had no such setting."""
        return self.manifest.get("settings", {}).get(section, {}).get(key)

    @cached_property
    def _grades(self) -> dict[str, list[str]]:
        scales = self.rows("rating_scales").sort_values("rank", kind="stable")
        return {name: list(rows["rating"]) for name, rows in scales.groupby("segment")}


def where(frame: pd.DataFrame, **equal: object) -> pd.DataFrame:
    if not equal or not len(frame):
        return frame
    matches = (frame[name].array == value for name, value in equal.items())
    return only(frame, np.logical_and.reduce([np.asarray(match, bool) for match in matches]))


def records(frame: pd.DataFrame, *columns: str) -> Iterator[tuple[Any, ...]]:
    return zip(*(frame[name].tolist() for name in columns), strict=True)
