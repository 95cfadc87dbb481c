"""``tables/`` and ``latest.json``: copies and pointers that follow the versions and the log."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from tasks.store.files import file_sha256, json_bytes, names_in, read_json
from tasks.store.log import newest_published
from tasks.store.versions import Version
from tasks.store.workspace import Workspace


def outdated_partitions(version: Version) -> list[str]:
    """Tables whose partition for this date is not what the version holds.

    A table with no rows gets an empty partition only to replace an earlier one, or so that its
    folder can be read at all. None is ever deleted, because a reader may have listed it.
    """
    workspace, tables = version.workspace, version.tables
    outdated = []
    for name, entry in tables.items():
        path = workspace.partition(name, version.as_of)
        found = file_sha256(path)
        wanted = found or entry["rows"] or not _has_partitions(path.parent.parent)
        if wanted and found != entry["sha256"]:
            outdated.append(name)
    for name in set(names_in(workspace.tables)) - set(tables):
        path = workspace.partition(name, version.as_of)
        if path.exists() and path.read_bytes() != _emptied(path):
            outdated.append(name)  # after a rollback to a release that lacked the table
    return outdated


def refresh_partitions(version: Version, contents: Mapping[str, bytes]) -> list[str]:
    """``contents`` spares reading back files just written. The caller holds the date's lock."""
    outdated, files = outdated_partitions(version), {}
    try:
        for name in outdated:
            path = version.workspace.partition(name, version.as_of)
            if name in version.tables:
                files[path] = contents.get(name) or version.content(name)
            else:
                files[path] = _emptied(path)
    finally:  # a damaged table does not keep back those before it
        if files:
            version.workspace.put_all_in_results(files, version.as_of)
    return outdated


def latest_is_current(workspace: Workspace) -> bool:
    return read_json(workspace.latest) == _latest(workspace)


def refresh_latest(workspace: Workspace) -> bool:
    """Point at the newest date, whichever one was just published. Says whether it moved."""
    with workspace.lock_shared_views():
        latest = _latest(workspace)
        if latest is None or read_json(workspace.latest) == latest:
            return False
        workspace.put_in_results(workspace.latest, json_bytes(latest))
        return True


def _latest(workspace: Workspace) -> dict[str, object] | None:
    if (newest := newest_published(workspace)) is None:
        return None
    path = workspace.version(*newest).relative_to(workspace.results).as_posix()
    return {"as_of": str(newest[0]), "version": newest[1], "path": path}


def _has_partitions(folder: Path) -> bool:
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        return any(Path(entry.path, "data.parquet").exists() for entry in entries)
    return False


def _emptied(path: Path) -> bytes:
    from tasks.store.parquet import from_parquet, to_parquet

    return to_parquet(from_parquet(path.read_bytes()).schema.empty_table())
