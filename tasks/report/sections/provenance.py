"""What produced this version, and every check that it ran."""

import json
from typing import Any

from tasks.report.blocks import Block, Columns, DataTable, Section, data_table
from tasks.report.published import Published, flattened

_SHOWN_ELSEWHERE = ("stages", "settings", "key_figures", "held")


def section(run: Published) -> Section:
    timings: Columns = {"name": "Stage", "status": "Status", "seconds": ("Seconds", ".2f")}
    stages = {key: [stage[key] for stage in run.manifest.get("stages", [])] for key in timings}
    checks: Columns = {
        "stage": "Stage",
        "segment": "Segment",
        "check": "Check",
        "status": "Status",
        "value": ("Value", ".6g"),
        "message": "Message",
    }
    record = {key: value for key, value in run.manifest.items() if key not in _SHOWN_ELSEWHERE}
    blocks: list[Block] = [
        data_table("Stages", stages, timings),
        data_table("Every check", run.rows("diagnostics"), checks, folded=True),
        _listing("Settings", run.manifest.get("settings", {})),
        _listing("Inputs, code and tables", record),
    ]
    return Section(
        "Provenance",
        "This page is drawn from the published tables and their manifest alone, so it can be "
        "rendered again at any time.",
        blocks,
    )


def _listing(title: str, values: dict[str, Any]) -> DataTable:
    rows = [
        (name, value if isinstance(value, str) else json.dumps(value, default=str))
        for name, value in flattened(values).items()
    ]
    return DataTable(title, ["Name", "Value"], rows, [False, False], folded=True)
