"""One version's tables and manifest, as the report's sections read them."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from schemas.tables import TABLES
from tasks.report.rows import AnyTable, Rows
from tasks.store.frames import only

T = TypeVar("T")

# Where no PD is recommended, a model would only invent one: show what was counted.
_LEADING_METHODS = ("recommended", "cohort", "supplied")


class Published:
    """A table that is absent has no rows."""

    def __init__(self, tables: Mapping[str, AnyTable], manifest: Mapping[str, Any]) -> None:
        self._tables = {name: table for name, table in tables.items() if len(table)}
        self._rows = {name: Rows.of(table) for name, table in self._tables.items()}
        self.manifest = manifest
        self._made: dict[object, Any] = {}

    def once(self, make: Callable[["Published"], T]) -> T:
        """What several parts of the page share is worked out just once."""
        if make not in self._made:
            self._made[make] = make(self)
        made: T = self._made[make]
        return made

    def has(self, table: str) -> bool:
        return table in self._tables

    def rows(self, table: str, **equal: object) -> Rows:
        return self._rows[table].where(**equal) if self.has(table) else _no_rows(table)

    def frame(self, table: str, **equal: object) -> pd.DataFrame:
        """For sums over many rows, where pandas pays its way."""
        if not self.has(table):
            return TABLES[table].empty()
        stored = self._tables[table]
        frame = stored if isinstance(stored, pd.DataFrame) else TABLES[table].from_arrow(stored)
        return where(frame, **equal)

    def notes(self, **equal: object) -> list[str]:
        """The messages of some checks."""
        return list(self.rows("diagnostics", **equal)["message"])

    def grades(self, segment: str) -> list[str]:
        """Best first."""
        scale = self.rows("rating_scales", segment=segment)
        return list(scale.sorted_by(scale["rank"])["rating"])

    def setting(self, section: str, key: str) -> Any:
        """None where the release that published this version had no such setting."""
        return self.manifest.get("settings", {}).get(section, {}).get(key)


def by_leading_method(rows: Rows) -> Rows:
    """The one method that speaks for each segment, where there is room for only one."""
    present = set(rows.records("segment", "method"))
    leading = {
        segment: next((name for name in _LEADING_METHODS if (segment, name) in present), None)
        for segment, _ in present
    }
    leads = [leading[segment] == method for segment, method in rows.records("segment", "method")]
    return rows.take(leads)


def leading_pds(run: Published) -> Rows:
    curves = run.rows("pd_curves", method=_LEADING_METHODS, variant="base", scenario="base")
    return by_leading_method(curves)


def flattened(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Values by dotted key, such as ``sources[1].match``."""
    leaves: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            for position, item in enumerate(value, 1):
                leaves |= flattened(item, f"{prefix}{key}[{position}].")
        elif isinstance(value, dict):
            leaves |= flattened(value, f"{prefix}{key}.")
        else:
            leaves[f"{prefix}{key}"] = value
    return leaves


def where(frame: pd.DataFrame, **equal: object) -> pd.DataFrame:
    if not equal or not len(frame):
        return frame
    matches = (frame[name].array == value for name, value in equal.items())
    return only(frame, np.logical_and.reduce([np.asarray(match, bool) for match in matches]))


@cache
def _no_rows(table: str) -> Rows:
    return Rows.of(TABLES[table].arrow_schema.empty_table())
