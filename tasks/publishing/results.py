"""One date's results, joined across stages and validated, before they have a version."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import pandas as pd
import pyarrow as pa

from schemas.settings import Settings
from schemas.tables import TABLES
from tasks.pipeline import STAGES
from tasks.selection import Selection
from tasks.stage import diagnostics_table
from tasks.stages.runner import StageResult
from tasks.store.code_version import code_sha256
from tasks.store.files import json_sha256

PUBLISHED = tuple(name for name, table in TABLES.items() if table.published)

# The other sections say how to read files, which shows in the rows, or when and whether to publish.
_MODEL_SECTIONS = {"outputs", *(name for stage in STAGES for name in stage.settings)}


_notes_table = lru_cache(128)(diagnostics_table)  # a skipped stage says the same each day


def model_settings(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=_MODEL_SECTIONS)


@dataclass(frozen=True)
class Fingerprint:
    """All that a date's results depend on. Equal fingerprints mean that there is nothing new."""

    inputs: dict[str, str]  # the rows of each kind that has any
    input_notes: str
    settings: str
    code: str

    @classmethod
    def of(cls, selection: Selection, settings: Settings) -> "Fingerprint":
        inputs = {kind: each.sha256 for kind, each in selection.chosen.items() if len(each.rows)}
        notes, sections = json_sha256(selection.notes), json_sha256(model_settings(settings))
        return cls(inputs, notes, sections, code_sha256())


@dataclass(frozen=True)
class Results:
    as_of: date
    tables: dict[str, pa.Table]  # those that have rows
    provenance: dict[str, Any]  # the part of the manifest that is known before publishing

    @property
    def held(self) -> tuple[str, ...]:
        """Why the gates keep it back, if they do."""
        return tuple(self.provenance.get("held", ()))

    def frame(self, name: str) -> pd.DataFrame:
        table = TABLES[name]
        return table.from_arrow(self.tables[name]) if name in self.tables else table.empty()


def stacked(stages: Iterable[StageResult]) -> dict[str, pa.Table]:
    """The rows of every stage, for each published table that has any."""
    parts = defaultdict(list)
    for stage in stages:
        for name, table in stage.tables.arrow.items():
            parts[name].append(table)
        if stage.notes:
            parts["diagnostics"].append(_notes_table(stage.name, stage.notes))
    return {name: pa.concat_tables(parts[name]) for name in PUBLISHED if name in parts}


def validated(stages: Collection[StageResult]) -> dict[str, pa.Table]:
    """Each stage's part has passed its contract, but two stages could still claim one key."""
    tables = stacked(stages)
    for name, table in tables.items():
        if name == "diagnostics" or sum(name in stage.tables.arrow for stage in stages) > 1:
            TABLES[name].validate_arrow(table)
    return {name: table.combine_chunks() for name, table in tables.items()}
