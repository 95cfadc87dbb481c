"""Checking every hash, and rebuilding the views from the versions and the log."""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from schemas.errors import InputError
from tasks.publishing.publish import changing, restore_tables, settle
from tasks.publishing.report_pages import refresh_index, render_again
from tasks.report import assets
from tasks.store.files import file_sha256, names_in, read_json, read_sealed
from tasks.store.lake import LakeFile, read_original
from tasks.store.log import DateLog
from tasks.store.versions import DamageError, Version
from tasks.store.views import outdated_partitions, refresh_latest
from tasks.store.workspace import Workspace, dates_in


@dataclass(frozen=True)
class Finding:
    """A view is ``rebuilt``. The record is ``restored`` from a copy, or stays ``damaged``."""

    outcome: Literal["rebuilt", "restored", "damaged"]
    path: Path
    remark: str = ""


class Verifier:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._originals: dict[str, str] = {}  # hash -> a name that the file had
        self.versions_checked = 0

    def findings(self) -> Iterator[Finding]:
        workspace = self._workspace
        latest_before = read_json(workspace.latest)
        for as_of in dates_in(workspace.versions, workspace.held, workspace.log):
            with workspace.lock(as_of):
                yield from self._date(as_of)
        yield from self._strays()
        yield from self._lake()
        if self.versions_checked:
            workspace.mark_format()
            refresh_latest(workspace)
            if read_json(workspace.latest) != latest_before:
                yield Finding("rebuilt", workspace.latest)
            yield from self._shared_pages()

    def _date(self, as_of: date) -> Iterator[Finding]:
        workspace, log = self._workspace, DateLog.read(self._workspace, as_of)
        for entry in log.entries:
            if not entry.is_whole():
                yield Finding("damaged", entry.path)
        for number in sorted({*log.versions, *log.numbers("publish")}):
            yield from self._version(log, number, held=False)
        for number in log.holds:
            yield from self._version(log, number, held=True)
        current = Version.if_readable(log, log.current)
        outdated = outdated_partitions(current) if current else []
        settle(workspace, as_of)
        still = outdated_partitions(current) if current and outdated else []
        for name in outdated:
            yield Finding(
                "damaged" if name in still else "rebuilt", workspace.partition(name, as_of)
            )

    def _version(self, log: DateLog, number: int, *, held: bool) -> Iterator[Finding]:
        self.versions_checked += 1
        try:
            version = Version.read(log, number, held=held)
        except DamageError as error:
            yield Finding("damaged", error.path)
            return
        self._originals |= {file["sha256"]: file["file"] for file in version.manifest["inputs"]}
        damaged = version.damaged_tables()
        lost = restore_tables(version, {}) if damaged else []
        for name in damaged:
            cure = f"try: migratrix verify {version.name} --recompute" if name in lost else ""
            yield Finding("damaged" if cure else "restored", version.path(name), cure)
        if not lost and not _is_whole_page(version.report):
            with changing(self._workspace, log.as_of):
                render_again(version)
            yield Finding("rebuilt", version.report)

    def _strays(self) -> Iterator[Finding]:
        """Anything else in a table's folder breaks its readers, or gives them false rows."""
        workspace = self._workspace
        for table in names_in(workspace.tables):
            for name in names_in(folder := workspace.tables / table):
                as_of = name.removeprefix("as_of=")
                ours = name != as_of and as_of and names_in(workspace.versions / as_of)
                inside = [folder / name / file for file in names_in(folder / name)]
                strays = (
                    [p for p in inside if p.name != "data.parquet"] if ours else [folder / name]
                )
                for path in strays:
                    aside = workspace.results / "strays" / f"{uuid.uuid4().hex[:8]}-{path.name}"
                    aside.parent.mkdir(exist_ok=True)
                    path.rename(aside)
                    yield Finding("rebuilt", path, "it does not belong; moved to results/strays")

    def _lake(self) -> Iterator[Finding]:
        workspace = self._workspace
        for name in names_in(workspace.lake / "readings"):
            yield from self._reading(workspace.lake / "readings" / name)
        for sha256 in sorted({*self._originals, *names_in(workspace.lake / "originals")}):
            path, name = workspace.original(sha256), self._originals.get(sha256, "")
            if file_sha256(path) == sha256 or not name:
                continue
            try:
                workspace.put_in_lake(path, read_original(workspace, name, sha256))
            except InputError:
                yield Finding("damaged", path, f"the archived copy of {name}")
            else:
                yield Finding("restored", path, f"from {name}")

    def _reading(self, summary: Path) -> Iterator[Finding]:
        """Without its summary, a file is simply read again when it is next needed."""
        stored = read_sealed(summary)
        damaged = [] if stored else [summary]
        if stored and (file := LakeFile.from_summary(stored)):
            self._originals.setdefault(file.sha256, file.name)
            parts = {file.rows_path: file.rows_sha256, file.quarantine_path: file.quarantine_sha256}
            root = self._workspace.root
            damaged = [root / part for part in parts if file_sha256(root / part) != parts[part]]
        for path in damaged:
            summary.unlink(missing_ok=True)
            yield Finding("rebuilt", path, "the next run reads its original again")

    def _shared_pages(self) -> Iterator[Finding]:
        workspace = self._workspace
        for folder in (workspace.reports, workspace.held):
            for name, content in assets().items():
                path = folder / "assets" / name
                if folder.exists() and (not path.exists() or path.read_bytes() != content()):
                    with workspace.lock_shared_views():
                        workspace.put_in_results(path, content())
                    yield Finding("rebuilt", path)
        index = workspace.reports / "index.html"
        whole = _is_whole_page(index)
        refresh_index(workspace, rebuild=True)
        if not whole and index.exists():
            yield Finding("rebuilt", index)


def _is_whole_page(path: Path) -> bool:
    return path.exists() and path.read_bytes().rstrip().endswith(b"</html>")
