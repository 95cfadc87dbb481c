"""``migratrix check``: show how a file is understood, without storing anything."""

import io
import sys
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path

import pandas as pd

from flows.cli.spreadsheet_text import inert_text
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.ingest import read_input, require_readable_size
from tasks.ingest.advice import pinned_entry
from tasks.ingest.questions import source_entry
from tasks.ingest.reading import Reading
from tasks.store.inbox import content_now, folder_table

_LINES_SHOWN = 5


def check_file(path: Path, kind: str, settings: Settings, *, pin: bool = False) -> None:
    """Print the file's records as CSV, or its pinned entry, and all else on standard error."""
    try:
        name, content = _content(path, _name(path, kind), settings)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    reading = read_input(content, name, kind, settings)
    if pin:
        print(pinned_entry(reading, name, partial(read_input, content, name, kind), settings))
    else:
        _print_rows(reading.rows)
    lines = _account(name, reading) + ([] if pin else _certainties(name, reading))
    print("\n".join(lines), file=sys.stderr)


def _content(path: Path, name: str, settings: Settings) -> tuple[str, bytes]:
    if not path.is_dir():
        require_readable_size(name, path.stat().st_size, settings)
        return name, path.read_bytes()
    folder = folder_table(path, name)
    if folder is None:
        raise InputError(f"{path} is a folder, but not of partitioned parquet. Name a file in it.")
    require_readable_size(folder.name, folder.size_bytes, settings)
    return folder.name, content_now(folder)


def _name(path: Path, kind: str) -> str:
    """Where the file is, or would be, in a workspace: the same [[sources]] then apply to it."""
    parts = path.absolute().parts
    starts = [i for i in range(len(parts) - 2) if parts[i : i + 2] == ("inbox", kind)]
    partitions = [*takewhile(lambda part: "=" in part, reversed(parts[:-1]))][::-1]
    name = "/".join(parts[starts[-1] :] if starts else ("inbox", kind, *partitions, parts[-1]))
    return name.encode("utf-8", "replace").decode()


def _print_rows(rows: pd.DataFrame) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    shown = inert_text(rows.drop(columns=["source_file", "source_line"]))
    with suppress(BrokenPipeError):  # piped into head
        shown.to_csv(sys.stdout, index=False, lineterminator="\n", float_format="%.14g")
        sys.stdout.flush()


def _account(name: str, reading: Reading) -> list[str]:
    lines = [
        f"{name}: {reading.layout}, {len(reading.rows):,} records.",
        f"{reading.rows_read:,} rows read = {reading.rows_kept:,} kept + "
        f"{reading.rows_merged:,} merged + {reading.rows_set_aside:,} set aside.",
    ]
    for (whole_row, reason), rows in reading.quarantine.groupby(
        ["whole_row", "reason"], sort=False
    ):
        numbers = ", ".join(map(str, rows["line"].head(_LINES_SHOWN)))
        more = ", ..." if len(rows) > _LINES_SHOWN else ""
        detail = rows["detail"].iloc[0]
        lines.append(
            f"{'Rows set aside' if whole_row else 'Cells left out'}: {len(rows):,}, {reason} "
            f"(line {numbers}{more}){detail and '; first ' + detail}"
        )
    lines += [f"{note.status.capitalize()}: {note.message}" for note in reading.notes]
    return lines


def _certainties(name: str, reading: Reading) -> list[str]:
    settings = [note.setting for note in reading.notes if note.setting]
    heading = "If all this is right, these lines in migratrix.toml make it certain:"
    return ["", heading, "", source_entry(name, settings)] if settings else []
