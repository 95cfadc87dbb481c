"""Knowing that a run has nothing to do, before importing anything that could do it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from tasks.store.code_version import code_sha256
from tasks.store.files import file_sha256, json_sha256, names_in, read_sealed, sealed
from tasks.store.inbox import KnownHashes, list_inbox
from tasks.store.log import DateLog
from tasks.store.versions import Version
from tasks.store.views import latest_is_current, outdated_partitions
from tasks.store.workspace import Workspace, dates_in


@dataclass(frozen=True)
class Receipt:
    """Ties a command, word for word and byte for byte, to the version that answered it."""

    workspace: Workspace
    request: str
    settings_sha256: str | None

    @classmethod
    def of(cls, workspace: Workspace, as_of: date | None, overrides: Sequence[str]) -> "Receipt":
        when = as_of or f"the default on {date.today()}"
        settings = file_sha256(workspace.settings_file)
        request = json_sha256([when, settings, list(overrides), code_sha256()])
        return cls(workspace, request, settings)

    @property
    def _path(self) -> Path:
        return self.workspace.cache / "last_run.json"

    def keep(self, as_of: date, version: int, inbox: Mapping[str, str | None]) -> None:
        """``inbox`` has the hash of each file as the run read it, and None for one it did not."""
        if file_sha256(self.workspace.settings_file) != self.settings_sha256:
            return  # edited meanwhile: the run may have read either text
        receipt = {"request": self.request, "inbox": inbox, "as_of": str(as_of), "version": version}
        self.workspace.put_in_lake(self._path, sealed(receipt))

    def redeem(self) -> Version | None:
        """The version, if the inbox is the same and everything published for it is in order."""
        workspace, receipt = self.workspace, read_sealed(self._path)
        if receipt is None or receipt["request"] != self.request:
            return None
        log = DateLog.read(workspace, date.fromisoformat(receipt["as_of"]))
        if log.unlogged or log.current != receipt["version"] or log.current != log.versions[-1]:
            return None
        version = Version.if_readable(log, log.current)
        if version and self._same_inbox(receipt["inbox"]) and _in_order(version):
            return version
        return None

    def _same_inbox(self, recorded: Mapping[str, str | None]) -> bool:
        files, hashes = list_inbox(self.workspace), KnownHashes(self.workspace)
        return {file.name for file in files} == set(recorded) and all(
            (sha256 := recorded[file.name]) is None
            or (hashes.of(file) == sha256 and self.workspace.original(sha256).exists())
            for file in files
        )


def _in_order(version: Version) -> bool:
    workspace = version.workspace
    return (
        not dates_in(workspace.staging)
        and not names_in(workspace.staging / "unlisted")
        and not version.damaged_tables()
        and not outdated_partitions(version)
        and latest_is_current(workspace)
        and version.report.exists()
        and (workspace.reports / "index.html").exists()
        and (workspace.reports / "assets").exists()
    )
