"""Running stages: skip those with no input, reuse the unchanged, validate the rest."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd
import pyarrow as pa

from migratrix.errors import ModelError
from schemas.settings import Settings
from schemas.tables import TABLES
from tasks import memory
from tasks.selection import Selection
from tasks.stage import Diagnostic, Stage
from tasks.store.code_version import code_sha256
from tasks.store.files import json_sha256
from tasks.store.frames import content_sha256
from tasks.store.stage_cache import load_stage, save_stage
from tasks.store.workspace import Workspace

StageStatus = Literal["computed", "reused", "skipped", "failed"]


@dataclass(frozen=True)
class StageTables:
    """Validated tables. Fresh ones pass through Arrow too, to be just like cached ones."""

    arrow: Mapping[str, pa.Table] = field(default_factory=dict)
    _frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    _hashes: dict[str, str] = field(default_factory=dict)

    @classmethod
    def validated(cls, tables: Mapping[str, pa.Table]) -> "StageTables":
        for name, table in tables.items():
            TABLES[name].validate_arrow(table)
        return cls(tables)

    def frame(self, name: str) -> pd.DataFrame:
        """It shares Arrow's memory. As the original is kept, pandas copies before any write."""
        if name not in self.arrow:
            return TABLES[name].empty()
        if name not in self._frames:
            self._frames[name] = self.arrow[name].to_pandas(
                date_as_object=False, split_blocks=True, use_threads=False
            )
        return self._frames[name].copy(deep=False)

    def sha256(self, name: str) -> str:
        if name not in self._hashes:
            self._hashes[name] = content_sha256(self.frame(name))
        return self._hashes[name]


@dataclass(frozen=True)
class StageResult:
    name: str
    status: StageStatus
    seconds: float = 0.0
    tables: StageTables = field(default_factory=StageTables)
    reason: str = ""  # why it was skipped or failed
    notes: tuple[Diagnostic, ...] = ()  # still to be added to diagnostics

    def to_publish(self) -> "StageResult":
        """Without the tables that are only handed to other stages."""
        tables = {name: rows for name, rows in self.tables.arrow.items() if TABLES[name].published}
        return replace(self, tables=StageTables(tables))

    def record(self) -> dict[str, object]:
        """Its entry in the manifest."""
        entry = {"name": self.name, "status": self.status, "seconds": round(self.seconds, 3)}
        return entry | ({"reason": self.reason} if self.reason else {})


class StageRunner:
    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self._workspace = workspace
        self._settings = settings
        self._sections = settings.model_dump(mode="json")
        self._last: dict[str, tuple[str, StageTables]] = {}  # spares a backfill the disk

    def run(
        self, stage: Stage, selection: Selection, earlier: Mapping[str, StageResult]
    ) -> StageResult:
        started = time.perf_counter()
        frames = _Frames(selection, earlier)
        if not any(map(frames.has_rows, stage.needs)):
            return _without_tables(stage, "skipped", stage.skip_reason)
        key = json_sha256(
            [
                stage.name,
                code_sha256(),
                {name: frames.sha256(name) for name in stage.frames},
                {section: self._sections[section] for section in stage.settings},
                selection.as_of if stage.dated(self._settings) else None,
            ]
        )
        status: StageStatus = "reused"
        if (tables := self._stored(stage, key)) is None:
            memory.release()
            inputs = {name: frames.frame(name) for name in stage.frames}
            try:
                computed = stage.output(inputs, self._settings, selection.as_of).arrow()
            except ModelError as error:
                return _without_tables(stage, "failed", str(error))
            status, tables = "computed", StageTables.validated(computed)
            save_stage(self._workspace, key, tables.arrow)
        self._last[stage.name] = key, tables
        return StageResult(stage.name, status, time.perf_counter() - started, tables)

    def _stored(self, stage: Stage, key: str) -> StageTables | None:
        last_key, tables = self._last.get(stage.name, ("", None))
        if key == last_key:
            return tables
        arrow = load_stage(self._workspace, key)
        return None if arrow is None else StageTables(arrow)


def _without_tables(stage: Stage, status: Literal["skipped", "failed"], reason: str) -> StageResult:
    note = Diagnostic("", "stage", status, reason)
    return StageResult(stage.name, status, reason=reason, notes=(note,))


@dataclass(frozen=True)
class _Frames:
    """Looks up ``ratings`` among the inputs, and ``tdst.generators`` among earlier results."""

    selection: Selection
    earlier: Mapping[str, StageResult]

    def has_rows(self, name: str) -> bool:
        stage, _, table = name.partition(".")
        if table:
            return table in self.earlier[stage].tables.arrow
        return len(self.selection.chosen[name].rows) > 0

    def frame(self, name: str) -> pd.DataFrame:
        stage, _, table = name.partition(".")
        if table:
            return self.earlier[stage].tables.frame(table)
        return self.selection.chosen[name].rows.copy(deep=False)

    def sha256(self, name: str) -> str:
        stage, _, table = name.partition(".")
        if table:
            return self.earlier[stage].tables.sha256(table)
        chosen = self.selection.chosen[name]
        return chosen.sha256 + chosen.sources_sha256
