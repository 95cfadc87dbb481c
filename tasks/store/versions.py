"""Folders of tables with a manifest: written aside, committed by one rename, never changed."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from tasks.store.files import file_sha256, read_intact, read_json, sync_folder, write_all
from tasks.store.log import DateLog
from tasks.store.workspace import Workspace, require_known_format

MANIFEST = "manifest.json"


class DamageError(Exception):
    """A published file is missing, or is not what its manifest says."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        return f"{self.path} is missing or damaged."


def commit(workspace: Workspace, as_of: date, folder: Path, files: Mapping[str, bytes]) -> None:
    """The caller holds the date's lock."""
    aside = workspace.staging / str(as_of) / folder.name
    shutil.rmtree(aside, ignore_errors=True)
    aside.mkdir(parents=True)
    write_all({aside / name: content for name, content in files.items()})
    sync_folder(aside)
    folder.parent.mkdir(parents=True, exist_ok=True)
    aside.rename(folder)
    sync_folder(folder.parent)
    sync_folder(folder.parent.parent)


@dataclass(frozen=True)
class Version:
    workspace: Workspace
    as_of: date
    number: int
    manifest: dict[str, Any]
    held: bool = False  # a result that a gate kept back is stored like a version

    @classmethod
    def read(cls, log: DateLog, number: int, *, held: bool = False) -> "Version":
        """Raises DamageError unless the manifest is the one that was logged."""
        path = log.workspace.version(log.as_of, number, held=held) / MANIFEST
        manifest = read_json(path) or {}
        require_known_format(manifest, path)
        logged = [
            (read_json(entry.path) or {}).get("manifest_sha256")
            for entry in log.entries
            if (entry.action, entry.number) == ("hold" if held else "publish", number)
        ]
        if "tables" not in manifest or (any(logged) and file_sha256(path) not in logged):
            raise DamageError(path)
        return cls(log.workspace, log.as_of, number, manifest, held)

    @classmethod
    def if_readable(
        cls, log: DateLog, number: int | None, *, held: bool = False
    ) -> "Version | None":
        try:
            return None if number is None else cls.read(log, number, held=held)
        except DamageError:
            return None

    @property
    def name(self) -> str:
        return f"{self.as_of}/{self.folder.name}"

    @cached_property
    def folder(self) -> Path:
        return self.workspace.version(self.as_of, self.number, held=self.held)

    @property
    def report(self) -> Path:
        return self.workspace.report(self.as_of, self.number, held=self.held)

    @property
    def tables(self) -> dict[str, dict[str, Any]]:
        """The ``sha256`` and ``rows`` of each."""
        return dict(self.manifest["tables"])

    def path(self, table: str) -> Path:
        return self.folder / f"{table}.parquet"

    def content(self, table: str) -> bytes:
        """From the version or, where that is damaged, from an identical copy in the views."""
        for path in (self.path(table), self.workspace.partition(table, self.as_of)):
            if content := read_intact(path, self.tables[table]["sha256"]):
                return content
        raise DamageError(self.path(table))

    def damaged_tables(self) -> list[str]:
        return [
            name
            for name, entry in self.tables.items()
            if file_sha256(self.path(name)) != entry["sha256"]
        ]
