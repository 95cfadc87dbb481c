"""``migratrix demo``: a workspace of published tables and simulated data."""

from pathlib import Path

from flows.cli.demo_inputs import demo_files
from flows.cli.init import make_workspace
from flows.running import terminal
from schemas.errors import InputError
from tasks.store.files import file_sha256, json_bytes, read_json, sha256
from tasks.store.inbox import list_inbox
from tasks.store.workspace import SETTINGS_FILE, Workspace

# The hashes of the files that the demo wrote, which tell them from the user's own.
_RECORD = ".migratrix-demo.json"


def write_demo(root: Path) -> None:
    """Never replaces a file that the user wrote or edited, nor mixes samples into real inputs."""
    files = demo_files()
    written = read_json(root / _RECORD)
    if written is None:
        _require_unused(Workspace(root))
    workspace = make_workspace(root)
    hashes = {name: sha256(content) for name, content in files.items()}
    (root / _RECORD).write_bytes(json_bytes(written or hashes))
    for name in {*files, *(written or {})}:
        path = workspace.root / name
        found = file_sha256(path)
        if found == hashes.get(name):
            continue
        if found not in (None, (written or {}).get(name)):
            terminal.say(f"Kept your changes to {name}.")
        elif name in files:
            workspace.put_in_lake(path, files[name])
        elif path.resolve().is_relative_to(workspace.inbox):
            path.unlink()  # a sample of an earlier release
    (root / _RECORD).write_bytes(json_bytes(hashes))
    terminal.say(f"The demo's inputs are in {workspace.inbox}.")


def _require_unused(workspace: Workspace) -> None:
    own = [file.name for file in list_inbox(workspace)]
    own += ["results"] if workspace.versions.exists() else []
    own += [SETTINGS_FILE] if workspace.settings_file.exists() else []
    if own:
        raise InputError(
            f"{workspace.root} already holds your own {own[0]}, and simulated data must not mix "
            "with it. Give the demo a new folder with --workspace."
        )
