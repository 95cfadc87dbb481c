"""Originals by hash, and what ingest made of each: validated rows and quarantined ones."""

from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from schemas.contract import Table
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.long_columns import repeated
from schemas.quarantine import QUARANTINE
from schemas.settings import Settings
from tasks import memory
from tasks.ingest import read_input, reading_options
from tasks.ingest.reading import Reading
from tasks.store.code_version import code_sha256
from tasks.store.files import json_sha256, read_intact, read_sealed, sealed, sha256
from tasks.store.inbox import content_now, folder_table
from tasks.store.parquet import constants, from_parquet, row_count, to_parquet
from tasks.store.workspace import Workspace

_ROWS_IN_A_PART = 1 << 19
_MANY_ROWS = 100_000  # from here on, a column with one value is worth not reading


@dataclass(frozen=True)
class LakeFile:
    """All that a run needs to know about a file without opening its rows."""

    name: str
    kind: str
    sha256: str
    key: str  # names this reading of it: a hash of the content, its options and the code
    layout: str
    counts: dict[str, int]  # the rows_* columns of input_files
    notes: list[dict[str, Any]]
    reasons: list[dict[str, Any]]  # its rows of quarantine_reasons
    span: list[str]  # first date, last date, last day on which a row became known; or empty
    currencies: list[str]
    portfolios: list[str]
    rows_sha256: str
    quarantine_sha256: str

    @classmethod
    def from_summary(cls, summary: dict[str, Any] | None) -> "LakeFile | None":
        """None for one that is damaged, or that another release laid out differently."""
        fields = {"portfolios": [], **(summary or {})}
        return cls(**fields) if set(fields) == set(cls.__annotations__) else None

    @property
    def first_date(self) -> date:
        return date.fromisoformat(self.span[0]) if self.span else date.min

    @property
    def last_date(self) -> date:
        return date.fromisoformat(self.span[1]) if self.span else date.max

    @property
    def rows_path(self) -> str:
        return f"lake/validated/{self.kind}/{self.key}.parquet"

    @property
    def quarantine_path(self) -> str:
        return f"lake/quarantine/{self.key}.parquet"


def known_on(rows: pd.DataFrame) -> pd.Series:
    """The first day on which each row may be used; missing where it always may."""
    dated = ("date", "period_end", "known_at", "valid_from")
    first, *others = (rows[name] for name in dated if name in rows)
    for other in others:
        if other.notna().any():  # else a long history's dates would be copied for nothing
            first = first.mask(first.isna() | (other > first), other)
    return first


class Lake:
    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        self._workspace = workspace
        self._settings = settings

    def find(self, name: str, kind: str, content_sha256: str) -> LakeFile | None:
        """An earlier reading of the same content under the same options, if it is still here."""
        if not self._workspace.original(content_sha256).exists():
            return None
        key = self._key(name, kind, content_sha256)
        return LakeFile.from_summary(read_sealed(self._summary_path(key)))

    def add(self, name: str, kind: str, content: bytes) -> LakeFile:
        """Archive and read a file. Its summary is written last, and so commits the rest."""
        workspace = self._workspace
        content_sha256 = sha256(content)
        if read_intact(workspace.original(content_sha256), content_sha256) is None:
            workspace.put_in_lake(workspace.original(content_sha256), content)
        reading = read_input(content, name, kind, self._settings)
        memory.release()
        rows = _in_parts(INPUTS[kind], reading.rows)
        quarantine = _in_parts(QUARANTINE, reading.quarantine)
        file = LakeFile(
            name=name,
            kind=kind,
            sha256=content_sha256,
            key=self._key(name, kind, content_sha256),
            layout=reading.layout,
            counts=_counts(reading),
            notes=[asdict(note) for note in reading.notes],
            reasons=_reasons(reading.quarantine),
            span=_span(reading.rows),
            currencies=sorted(reading.rows["currency"].unique()) if kind == "rates" else [],
            portfolios=sorted(set(reading.rows.get("portfolio", ()))),
            rows_sha256=sha256(rows),
            quarantine_sha256=sha256(quarantine),
        )
        workspace.put_in_lake(workspace.root / file.rows_path, rows)
        workspace.put_in_lake(workspace.root / file.quarantine_path, quarantine)
        workspace.put_in_lake(self._summary_path(file.key), sealed(asdict(file)))
        return file

    def rows(self, file: LakeFile, without: str = "") -> pd.DataFrame:
        content, table = self._stored(file, file.rows_path, file.rows_sha256), INPUTS[file.kind]
        names = [name for name in table.arrow_types if name != without]
        if file.counts["rows_kept"] < _MANY_ROWS:
            return table.from_arrow(from_parquet(content, names))
        same, count = table.from_arrow(constants(content)), row_count(content)
        columns = {
            name: repeated(same[name], count)
            if name in same
            else table.from_arrow(from_parquet(content, [name]))[name]
            for name in names
        }
        return pd.DataFrame(columns, copy=False)

    def quarantine(self, file: LakeFile) -> pd.DataFrame:
        stored = self._stored(file, file.quarantine_path, file.quarantine_sha256)
        return QUARANTINE.from_arrow(from_parquet(stored))

    def _stored(self, file: LakeFile, part: str, expected_sha256: str) -> bytes:
        """Made again from the original if it is damaged."""
        path = self._workspace.root / part
        content = read_intact(path, expected_sha256)
        if content is None:
            self.add(file.name, file.kind, read_original(self._workspace, file.name, file.sha256))
            content = path.read_bytes()
        return content

    def _key(self, name: str, kind: str, content_sha256: str) -> str:
        options = reading_options(name, kind, self._settings)
        return json_sha256([name, kind, content_sha256, options, code_sha256()])[:32]

    def _summary_path(self, key: str) -> Path:
        return self._workspace.lake / "readings" / f"{key}.json"


def read_original(workspace: Workspace, name: str, content_sha256: str) -> bytes:
    """From the archive or, where that copy is damaged, from the inbox if it is unchanged there."""
    inbox_copy = workspace.root / name
    for path in (workspace.original(content_sha256), inbox_copy):
        if not path.is_dir() and (content := read_intact(path, content_sha256)) is not None:
            return content
    folder = folder_table(inbox_copy, name.rstrip("/")) if inbox_copy.is_dir() else None
    if folder and sha256(archive := content_now(folder)) == content_sha256:
        return archive
    raise InputError(
        f"lake/originals/{content_sha256}: the archived copy of {name} is missing or damaged. "
        "Restore it from a backup."
    )


def _in_parts(table: Table, rows: pd.DataFrame) -> bytes:
    starts = range(0, max(len(rows), 1), _ROWS_IN_A_PART)
    parts = (table.to_arrow(rows.iloc[start : start + _ROWS_IN_A_PART]) for start in starts)
    return to_parquet(next(parts), parts)


def _counts(reading: Reading) -> dict[str, int]:
    quarantine = reading.quarantine
    faulty = quarantine["faulty"] & quarantine["whole_row"]
    return {
        "rows_read": int(reading.rows_read),
        "rows_kept": int(reading.rows_kept),
        "rows_merged": int(reading.rows_merged),
        "rows_set_aside": int(reading.rows_set_aside),
        "rows_faulty": int(faulty.sum()),
    }


def _reasons(quarantine: pd.DataFrame) -> list[dict[str, Any]]:
    by_reason = quarantine.sort_values("line", kind="stable").groupby(["reason", "whole_row"])
    return [
        {
            "reason": reason,
            "whole_row": bool(whole_row),
            "rows": len(rows) if whole_row else int(rows["line"].nunique()),
            "first_line": int(rows["line"].iloc[0]),
            "example": rows["detail"].iloc[0],
        }
        for (reason, whole_row), rows in by_reason
    ]


def _span(rows: pd.DataFrame) -> list[str]:
    if "date" not in rows or rows.empty or rows["date"].hasnans:
        return []
    ends = rows["date"].min(), rows["date"].max(), known_on(rows).max()
    return [str(end.date()) for end in ends]
