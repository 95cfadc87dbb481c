"""Writing files so that a crash or a concurrent reader never meets half of one."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_sha256(path: Path) -> str | None:
    """None where there is no such file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except FileNotFoundError:
        return None


def read_intact(path: Path, expected_sha256: str) -> bytes | None:
    """None where the file is missing or damaged."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    return content if sha256(content) == expected_sha256 else None


def json_bytes(document: object) -> bytes:
    return (json.dumps(document, indent=1) + "\n").encode()


def json_sha256(document: object) -> str:
    return sha256(json.dumps(document, sort_keys=True, default=str).encode())


def read_json(path: Path) -> dict[str, Any] | None:
    """None where the file is missing or is not a JSON object."""
    try:
        document = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return document if isinstance(document, dict) else None


def sealed(document: object) -> bytes:
    """JSON that carries its own checksum, for files that no manifest covers."""
    return json.dumps({"sha256": json_sha256(document), "content": document}).encode()


def read_sealed(path: Path) -> Any:
    """What ``sealed`` was given, or None where the file is missing or damaged."""
    envelope = read_json(path) or {}
    content = envelope.get("content")
    return content if envelope.get("sha256") == json_sha256(content) else None


def names_in(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208 (thousands of dates: no Path for each)
    except (FileNotFoundError, NotADirectoryError):
        return []


def write_all(files: Mapping[Path, bytes], *, durable: bool = True) -> None:
    """New files. All are on their way to the disk before the first is waited for."""
    with ExitStack() as stack:
        opened = [stack.enter_context(path.open("xb")) for path in files]
        for file, content in zip(opened, files.values(), strict=True):
            file.write(content)
            file.flush()
            if durable and hasattr(os, "posix_fadvise"):  # on Linux, this starts the writing
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        for file in opened if durable else ():
            os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make renames into the folder survive a power cut. Windows has no such call."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def place(files: Mapping[Path, bytes], staging: Path, *, durable: bool = True) -> None:
    """Create or replace each file by one rename, together with any folders that it lacks."""
    moves = []
    try:
        for path in files:
            top = path
            while not top.parent.exists():
                top = top.parent
            aside = staging / uuid.uuid4().hex
            moves.append((path, top, aside, written := aside / path.relative_to(top)))
            if top != path:
                written.parent.mkdir(parents=True)
        write_all({written: files[path] for path, _, _, written in moves}, durable=durable)
        for path, top, aside, written in moves:
            try:
                aside.replace(top)
            except OSError:
                if top == path or not top.exists():
                    raise
                path.parent.mkdir(parents=True, exist_ok=True)  # the folder was made meanwhile
                written.replace(path)
    finally:
        for _, _, aside, _ in moves:
            discard(aside)


def discard(path: Path) -> None:
    """Remove a leftover file or folder, if it is there and can be removed."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
