"""``migratrix init``: the inbox folders and a commented settings file."""

from collections.abc import Sequence
from pathlib import Path

from flows.running import terminal
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.settings.loading import load_settings
from schemas.settings.template import settings_template
from tasks.store.workspace import SETTINGS_FILE, Workspace


def make_workspace(root: Path) -> Workspace:
    try:
        root.mkdir(parents=True, exist_ok=True)
        workspace = Workspace.open(root)
        for kind in INPUTS:
            (workspace.inbox / kind).mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"{error.filename}: cannot be made a folder ({error.strerror}). "
            "Choose another --workspace."
        ) from error
    return workspace


def init(root: Path, overrides: Sequence[str]) -> None:
    settings = load_settings(root / SETTINGS_FILE, overrides)
    workspace = make_workspace(root)
    if workspace.settings_file.exists():
        terminal.show(f"Kept {workspace.settings_file} as it is.")
    else:
        chosen = settings.model_dump(exclude_unset=True)
        workspace.settings_file.write_text(settings_template(chosen), encoding="utf-8")
        terminal.show(f"Wrote {workspace.settings_file}.")
    terminal.show(
        f"Put your files in the folders of {workspace.inbox} ({', '.join(INPUTS)}), "
        "then: migratrix run"
    )
