"""``reports/``: a page for each version, the assets that they share, and the index of dates."""

import uuid
from datetime import date
from pathlib import Path
from typing import Any

from tasks.report import assets, render_index, render_report
from tasks.store.code_version import code_sha256
from tasks.store.files import names_in, read_sealed, sealed
from tasks.store.log import DateLog
from tasks.store.stored_tables import read_tables
from tasks.store.versions import Version
from tasks.store.workspace import Workspace, dates_in


def write_page(workspace: Workspace, as_of: date, path: Path, page: str) -> None:
    """The caller holds the date's lock."""
    write_assets(workspace, path.parent.parent / "assets")
    workspace.put_in_results(path, page.encode(), as_of)


def render_again(version: Version) -> None:
    page = render_report(read_tables(version), version.manifest)
    write_page(version.workspace, version.as_of, version.report, page)


def write_assets(workspace: Workspace, folder: Path) -> None:
    for name, content in assets().items():
        if not (folder / name).exists():
            with workspace.lock_shared_views():
                workspace.put_in_results(folder / name, content())


def mark_unlisted(workspace: Workspace, as_of: date) -> None:
    """Leave word for ``refresh_index``, which a backfill calls once for many dates."""
    folder = workspace.staging / "unlisted"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{as_of}.{uuid.uuid4().hex}").touch()


def refresh_index(workspace: Workspace, *, rebuild: bool = False) -> None:
    """Reads the manifests of changed dates only; the other entries come from the last index."""
    folder, page = workspace.staging / "unlisted", workspace.reports / "index.html"
    summary = workspace.cache / "index.json"
    with workspace.lock_shared_views():
        marks = names_in(folder)
        changed = {mark.partition(".")[0] for mark in marks}
        # Under the code's hash, because another release may lay its entries out differently.
        stored = {} if rebuild else (read_sealed(summary) or {}).get(code_sha256(), {})
        entries = {}
        for as_of in sorted({*dates_in(workspace.versions), *dates_in(workspace.held)}):
            known = None if str(as_of) in changed else stored.get(str(as_of))
            if entry := known or _index_entry(workspace, as_of):
                entries[str(as_of)] = entry
        if entries and (marks or entries != stored or not page.exists()):
            workspace.put_in_results(page, render_index(list(entries.values())).encode())
            workspace.put_in_lake(summary, sealed({code_sha256(): entries}))
        for mark in marks:
            (folder / mark).unlink()
    if entries:
        write_assets(workspace, workspace.reports / "assets")


def _index_entry(workspace: Workspace, as_of: date) -> dict[str, Any] | None:
    log = DateLog.read(workspace, as_of)
    version = Version.if_readable(log, log.current)
    held = next((entry.number for entry in log.entries[-1:] if entry.action == "hold"), None)
    if version is None and held is None:
        return None
    return {
        "as_of": str(as_of),
        "version": version and version.number,
        "held": held,
        "key_figures": version.manifest["key_figures"] if version else {},
        "label": version.manifest["settings"]["outputs"]["label"] if version else "",
    }
