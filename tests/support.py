"""Ways to reach test data, shared by all suites."""

from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from flows.cli.bundled import DATA
from schemas.inputs import INPUTS, QUOTE_HISTORY, QUOTES
from schemas.settings import Settings
from schemas.tables import TABLES
from tasks.pipeline import STAGES

PROJECT = Path(__file__).resolve().parent.parent
REAL_DATA = PROJECT.parent / "shared" / "data"


def real_file(name):
    """A licensed input that lies beside the project. The test is skipped where it is absent."""
    path = REAL_DATA / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path


def reference(name):
    """A table printed in one of the papers, indexed by its first column."""
    return pd.read_csv(DATA / "reference" / f"{name}.csv", index_col=0)


def run_stages(last, *, as_of=date(2030, 1, 1), settings=None, **inputs):
    """The validated tables of the stage or stages named, after running those that they draw on."""
    settings = Settings.model_validate(settings or {})
    stages = {stage.name: stage for stage in STAGES}
    contracts, results = {**INPUTS, QUOTE_HISTORY: QUOTES}, {}

    def frame(name):
        if name in inputs:
            rows = pd.DataFrame(inputs[name])
            rows = rows.assign(source_file=rows.get("source_file", "test.csv"), source_line=1)
            return contracts[name].conform(rows).drop(columns="source_line")
        if name in contracts:
            return contracts[name].empty().drop(columns="source_line")
        stage, table = name.split(".")
        return tables(stage).get(table, TABLES[table].empty())

    def tables(name):
        if name not in results:
            stage = stages[name]
            frames = {needed: frame(needed) for needed in stage.frames}
            runs = any(len(frames[needed]) for needed in stage.needs)
            results[name] = stage.execute(frames, settings, as_of) if runs else {}
            for table, rows in results[name].items():
                TABLES[table].validate(rows)
        return results[name]

    return tables(last) if isinstance(last, str) else [tables(name) for name in last]
