"""What moved between two sets of results: the figures that people look at first."""

from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from schemas.tables.quality import Move

# Gives a table by name, or None where it has no rows.
TableSource = Callable[[str], pa.Table | None]

# By measure, segment, method and item.
Figures = dict[tuple[str, str, str, str], float]


def figures(source: TableSource) -> Figures:
    return dict(_figures(source))


def moves(before: Figures, now: Figures) -> list[Move]:
    """Every figure that both have, moved or not."""
    return [Move(*key, before[key], value) for key, value in now.items() if key in before]


def vanished(before: Figures, now: Figures) -> list[tuple[str, str, str]]:
    """Each measure, segment and method that had figures and has none now."""
    still = {key[:3] for key in now}
    return list(dict.fromkeys(key[:3] for key in before if key[:3] not in still))


def _figures(source: TableSource) -> Iterator[tuple[tuple[str, str, str, str], float]]:
    if curves := source("pd_curves"):
        for row in _where(curves, horizon_years=1.0, variant="base", scenario="base"):
            yield (
                ("one_year_pd", row["segment"], row["method"], row["rating"]),
                row["cumulative_pd"],
            )
    if spreads := source("cds_spreads"):
        for row in _where(spreads, tenor_years=5.0):
            yield ("five_year_spread_bp", "", "", row["curve_id"]), row["par_spread_bp"]
    if quoted := source("cds_curves"):
        yield ("curves_quoted", "", "", ""), float(len(quoted))


def _where(table: pa.Table, **equal: object) -> list[dict[str, Any]]:
    for name, value in equal.items():
        table = table.filter(pc.equal(table[name], pa.scalar(value, table[name].type)))
    return list(table.to_pylist())
