"""``migratrix diff``: what moved between two dates or versions, and why."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from flows.running import terminal
from schemas.tables import TABLES
from schemas.tables.quality import Move
from tasks.audit import differences, references
from tasks.publishing.changes import figures, moves
from tasks.store.stored_tables import read_arrow, read_table
from tasks.store.versions import Version
from tasks.store.workspace import Workspace

_MOVES_SHOWN = 10
_MEASURES = {
    "one_year_pd": ("One-year PDs", ".4%"),
    "five_year_spread_bp": ("Five-year spreads, in bp", ",.2f"),
    "curves_quoted": ("Curves quoted", ",.0f"),
}


def diff(root: Path, first: str | None, second: str | None, *, as_json: bool) -> None:
    workspace = Workspace.open(root)
    new = references.find(workspace, second or first)
    old = references.find(workspace, first) if second else references.predecessor(new)
    causes = _causes(old.manifest, new.manifest)
    moved = [m for m in moves(*(figures(partial(read_arrow, v)) for v in (old, new))) if m.change]
    moved.sort(key=lambda move: -abs(move.change))
    tables = _tables(old, new)
    if as_json:
        outputs = {"moves": [m._asdict() for m in moved], "tables": list(map(asdict, tables))}
        terminal.show_json({"from": old.name, "to": new.name, **causes, **outputs})
        return
    lines = [f"From {old.name} to {new.name}", "", *_cause_lines(causes), *_move_lines(moved), ""]
    lines += ["Tables:", *(f"  {table.describe()}" for table in tables)] if tables else []
    terminal.show("\n".join(lines if tables else [*lines, "Every table is the same."]))


def _causes(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    rows = differences.changed_values(old["fingerprint"]["inputs"], new["fingerprint"]["inputs"])
    return {
        "input_rows": list(rows),
        "input_files": differences.changed_files(old, new),
        "settings": differences.changed_values(old["settings"], new["settings"]),
        "code": differences.changed_code(old, new),
    }


def _tables(old: Version, new: Version) -> list[differences.TableDifference]:
    found = (
        differences.compare_table(table, read_table(old, name), read_table(new, name))
        for name, table in TABLES.items()
        if table.published and name != "changes"
    )
    return [difference for difference in found if difference]


def _cause_lines(causes: dict[str, Any]) -> Iterator[str]:
    kinds = ", ".join(causes["input_rows"])
    yield f"Inputs: the rows of {kinds} differ" if kinds else "Inputs: the same rows"
    yield from (f"  {name}: {how}" for name, how in causes["input_files"].items())
    for part in ("settings", "code"):
        yield f"{part.capitalize()}:" + " the same" * (not causes[part])
        for key, values in causes[part].items():
            yield f"  {key}: " + " -> ".join(json.dumps(v, ensure_ascii=False) for v in values)


def _move_lines(moved: Sequence[Move]) -> Iterator[str]:
    for measure, (title, form) in _MEASURES.items():
        if of_measure := [move for move in moved if move.measure == measure]:
            cut = f", the {_MOVES_SHOWN} largest of {len(of_measure):,} moves"
            yield f"\n{title}{cut * (len(of_measure) > _MOVES_SHOWN)}:"
            for move in of_measure[:_MOVES_SHOWN]:
                name = " ".join(filter(None, [move.segment, move.method, move.item])) or "all"
                yield f"  {name}: {move.previous:{form}} -> {move.current:{form}}"
