"""Where everything is in a workspace, which format it has, and who may write to it."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from schemas.errors import InputError
from tasks.store.files import json_bytes, names_in, place, read_json

FORMAT_VERSION = 1
SETTINGS_FILE = "migratrix.toml"

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def version_name(number: int, *, held: bool = False) -> str:
    return f"{'h' if held else 'v'}{number:03d}"


def dates_in(*folders: Path) -> list[date]:
    names = {name for folder in folders for name in names_in(folder)}
    return [date.fromisoformat(name) for name in sorted(names) if _DATE.fullmatch(name)]


def require_known_format(document: Mapping[str, Any], path: Path) -> None:
    found = document.get("format_version")
    if isinstance(found, int) and found > FORMAT_VERSION:
        raise InputError(
            f"{path}: this workspace has format {found}, from a newer Migratrix; this release "
            f"knows format {FORMAT_VERSION}. Nothing was changed. Upgrade Migratrix to use it."
        )


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, root: Path) -> "Workspace":
        """An existing folder, in a format that this release knows."""
        if not root.is_dir():
            raise InputError(
                f"{root}: no such folder. Make a workspace with: migratrix init --workspace {root}"
            )
        workspace = cls(root.resolve())
        latest = (read_json(workspace.latest) or {}).get("path")
        for path in (workspace.format_file, workspace.results / str(latest) / "manifest.json"):
            require_known_format(read_json(path) or {}, path)
        return workspace

    @cached_property
    def settings_file(self) -> Path:
        return self.root / SETTINGS_FILE

    @cached_property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @cached_property
    def lake(self) -> Path:
        return self.root / "lake"

    @cached_property
    def cache(self) -> Path:
        """Only ever saves time: anything in it may be deleted."""
        return self.lake / "cache"

    @cached_property
    def results(self) -> Path:
        return self.root / "results"

    @cached_property
    def format_file(self) -> Path:
        return self.results / "format.json"

    @cached_property
    def latest(self) -> Path:
        return self.results / "latest.json"

    @cached_property
    def versions(self) -> Path:
        return self.results / "versions"

    @cached_property
    def held(self) -> Path:
        return self.results / "held"

    @cached_property
    def log(self) -> Path:
        return self.results / "log"

    @cached_property
    def tables(self) -> Path:
        return self.results / "tables"

    @cached_property
    def reports(self) -> Path:
        return self.results / "reports"

    @cached_property
    def staging(self) -> Path:
        """Beside the results, for renames to be atomic, and outside every folder that is read."""
        return self.results / ".staging"

    def version(self, as_of: date, number: int, *, held: bool = False) -> Path:
        return (self.held if held else self.versions) / str(as_of) / version_name(number, held=held)

    def report(self, as_of: date, number: int, *, held: bool = False) -> Path:
        name = f"{version_name(number, held=held)}.html"
        return (self.held if held else self.reports) / str(as_of) / name

    def partition(self, table: str, as_of: date) -> Path:
        return self.tables / f"{table}/as_of={as_of}/data.parquet"

    def original(self, sha256: str) -> Path:
        return self.lake / "originals" / sha256

    def put_in_lake(self, path: Path, content: bytes) -> None:
        staging = self.cache / "staging"
        staging.mkdir(parents=True, exist_ok=True)
        place({path: content}, staging, durable=not path.is_relative_to(self.cache))

    def put_in_results(self, path: Path, content: bytes, as_of: date | None = None) -> None:
        self.put_all_in_results({path: content}, as_of)

    def put_all_in_results(self, files: Mapping[Path, bytes], as_of: date | None = None) -> None:
        """The caller holds the lock of the date or, with no date, that of the shared views."""
        staging = self.staging / str(as_of or "shared")
        staging.mkdir(parents=True, exist_ok=True)
        place(files, staging)

    def mark_format(self) -> None:
        if read_json(self.format_file) is None:
            with self.lock_shared_views():
                self.put_in_results(
                    self.format_file, json_bytes({"format_version": FORMAT_VERSION})
                )

    def lock_shared_views(self) -> AbstractContextManager[bool]:
        """Taken after a date's lock, never before it."""
        return self.lock("shared")

    @contextmanager
    def lock(
        self, name: date | str, *, wait: bool = True, on_wait: Callable[[], None] = lambda: None
    ) -> Iterator[bool]:
        """Yields whether the lock was taken. The system frees it when its holder dies."""
        from filelock import FileLock, Timeout

        folder = self.results / ".locks"
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / f"{name}.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            if wait:
                on_wait()
                lock.acquire(poll_interval=0.01)
        try:
            yield lock.is_locked
        finally:
            lock.release()
