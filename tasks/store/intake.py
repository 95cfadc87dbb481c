"""Bringing the inbox into the lake. Only new and changed files are read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.settings import Settings
from tasks import cores, memory
from tasks.ingest import require_readable_size
from tasks.store.files import sha256
from tasks.store.inbox import InboxFile, KnownHashes, list_inbox, read_settled
from tasks.store.lake import Lake, LakeFile
from tasks.store.workspace import Workspace

_FEW_BYTES = 200_000  # with fewer beside the largest file, a second process saves nothing


@dataclass(frozen=True)
class Catalog:
    """The inbox at one moment. Everything after ingest reads the lake, through this."""

    files: tuple[LakeFile, ...]
    misplaced: tuple[str, ...] = ()  # in the inbox, but in none of its folders
    idle_settings: tuple[str, ...] = ()  # what [[sources]] says to no effect on any file


def take_in(
    workspace: Workspace,
    settings: Settings,
    on_read: Callable[[LakeFile], None] = lambda _: None,
    meanwhile: Callable[[], object] = lambda: None,
) -> Catalog:
    """Raises one InputError that names every file that cannot be understood.

    ``meanwhile`` is called if this process would only wait for another to read a rating history.
    """
    listed = require_inputs(workspace)
    lake, hashes = Lake(workspace, settings), KnownHashes(workspace)
    inputs = [file for file in listed if file.kind in INPUTS]
    stored = {
        file: lake.find(file.name, file.kind, sha) for file in inputs if (sha := hashes.get(file))
    }
    unread = [file for file in inputs if not stored.get(file)]
    unread.sort(key=lambda file: -file.size_bytes)
    small = sum(file.size_bytes for file in unread[1:]) < _FEW_BYTES
    files, faults = [], []
    with cores.Jobs(partial(_read, lake, settings), unread, small=small) as readings:
        for file in inputs:
            if readings.shared and file is unread[0] and file.kind == "ratings":
                meanwhile()
            found, is_new = (known, False) if (known := stored.get(file)) else readings.result(file)
            if isinstance(found, str):
                faults.append(found)
                continue
            if is_new:
                on_read(found)
            hashes.remember(file, found.sha256)
            files.append(found)
    hashes.save()
    memory.release()
    if faults:
        raise InputError("\n\n".join(faults))
    misplaced = tuple(file.name for file in listed if file.kind not in INPUTS)
    return Catalog(tuple(files), misplaced, tuple(_idle_settings(settings, files)))


def _read(lake: Lake, settings: Settings, file: InboxFile) -> tuple[LakeFile | str, bool]:
    """Its reading or its fault, and whether the lake lacked it."""
    try:
        content = _content(file, settings)
        if found := lake.find(file.name, file.kind, sha256(content)):
            return found, False
        return lake.add(file.name, file.kind, content), True
    except InputError as error:
        return str(error), False


def _idle_settings(settings: Settings, files: list[LakeFile]) -> Iterator[str]:
    for source in settings.sources:
        matched = [file for file in files if source.matches(file.name)]
        if not matched:
            yield f'match = "{source.match}" fits no file in the inbox'
            continue
        checks = set.intersection(*({note["check"] for note in file.notes} for file in matched))
        stated = source.model_dump(exclude_defaults=True)
        for key in sorted(c.removeprefix("unused:") for c in checks if c.startswith("unused:")):
            if key.partition(".")[0] in stated:
                yield f'{key} applies to none of the files of match = "{source.match}"'


def _content(file: InboxFile, settings: Settings) -> bytes:
    require_readable_size(file.name, file.size_bytes, settings)
    try:
        return read_settled(
            file,
            settle_seconds=settings.inbox.settle_seconds,
            wait_seconds=settings.inbox.wait_seconds,
        )
    except PermissionError as error:
        raise InputError(f"{file.name}: this user may not read it. Grant access.") from error


def require_inputs(workspace: Workspace) -> list[InboxFile]:
    listed = list_inbox(workspace)
    if any(file.kind in INPUTS for file in listed):
        return listed
    folders = f"one of inbox/{{{','.join(INPUTS)}}}"
    if listed:
        raise InputError(f"{listed[0].name}: its folder must say what it is. Move it to {folders}.")
    cure = "" if workspace.inbox.is_dir() else " `migratrix init` makes the folders."
    raise InputError(f"{workspace.inbox}: no input files. Put a file in {folders}.{cure}")
