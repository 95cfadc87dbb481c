"""How two versions differ: in what went in, and in what came out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from schemas.contract import Table
from tasks.report.published import flattened

Manifest = Mapping[str, Any]


@dataclass(frozen=True)
class Largest:
    column: str
    key: dict[str, Any]
    old: float
    new: float


@dataclass(frozen=True)
class TableDifference:
    table: str
    added: int
    removed: int
    changed: int
    columns: list[str]  # those with a change
    largest: Largest | None  # in the first of them that holds numbers

    def describe(self) -> str:
        counts = {"changed": self.changed, "added": self.added, "removed": self.removed}
        text = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        if largest := self.largest:
            where = ", ".join(str(part) for part in largest.key.values() if part != "")
            text += f"; most in {largest.column} at {where}: {largest.old:.8g} -> {largest.new:.8g}"
        elif self.columns:
            text += f"; in {', '.join(self.columns)}"
        return f"{self.table}: rows {text}"


def compare_table(
    table: Table, old: pd.DataFrame, new: pd.DataFrame, *, tolerance: float = 0.0
) -> TableDifference | None:
    """Row by row, by key. ``tolerance`` is relative; None means that they are the same."""
    both = old.merge(new, on=table.key_names, suffixes=("_old", "_new"))
    changed = np.zeros(len(both), dtype=bool)
    columns, largest = [], None
    for column in table.values:
        before, after = both[f"{column.name}_old"], both[f"{column.name}_new"]
        if column.kind == "number":
            differs = ~np.isclose(before, after, tolerance, tolerance * 1e-3, equal_nan=True)
        else:
            differs = ((before != after) & ~(before.isna() & after.isna())).to_numpy()
        if not differs.any():
            continue
        changed |= differs
        columns.append(column.name)
        if largest is None and column.kind == "number" and (gaps := (after - before).abs()).any():
            row = gaps.idxmax()
            key = {name: _plain(both.at[row, name]) for name in table.key_names}
            largest = Largest(column.name, key, float(before[row]), float(after[row]))
    counts = len(new) - len(both), len(old) - len(both), int(changed.sum())
    return TableDifference(table.name, *counts, columns, largest) if any(counts) else None


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    return value.item() if isinstance(value, np.generic) else value


def changed_values(old: Manifest, new: Manifest) -> dict[str, tuple[Any, Any]]:
    """Old and new values by dotted key. A key that only one of them has is None in the other."""
    before, after = flattened(old), flattened(new)
    return {
        key: (before.get(key), after.get(key))
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    }


def changed_files(old: Manifest, new: Manifest) -> dict[str, str]:
    before, after = ({f["file"]: f["sha256"] for f in each["inputs"]} for each in (old, new))
    return {
        name: "added" if name not in before else "removed" if name not in after else "changed"
        for name in sorted({*before, *after})
        if before.get(name) != after.get(name)
    }


def changed_code(old: Manifest, new: Manifest) -> dict[str, tuple[Any, Any]]:
    before, after = ({"migratrix": each["code"], **each["libraries"]} for each in (old, new))
    return changed_values(before, after)
