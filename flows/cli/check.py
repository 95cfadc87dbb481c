"""``migratrix check``: show how a file is understood, without storing anything."""

import io
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd

from flows.cli.spreadsheet_text import inert_text
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.ingest import read_input, require_readable_size
from tasks.ingest.questions import source_entry
from tasks.ingest.reading import Reading

_LINES_SHOWN = 5


def check_file(path: Path, kind: str, settings: Settings) -> None:
    """Print the file's records as CSV on standard output, and all else on standard error."""
    name = _name(path, kind)
    try:
        require_readable_size(name, path.stat().st_size, settings)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    reading = read_input(content, name, kind, settings)
    _print_rows(reading.rows)
    print("\n".join(_account(name, reading)), file=sys.stderr)


def _name(path: Path, kind: str) -> str:
    """Where the file is, or would be, in a workspace: the same [[sources]] then apply to it."""
    parts = path.absolute().parts
    starts = [i for i in range(len(parts) - 2) if parts[i : i + 2] == ("inbox", kind)]
    name = "/".join(parts[starts[-1] :] if starts else ("inbox", kind, path.name))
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
    if settings := [*dict.fromkeys(note.setting for note in reading.notes if note.setting)]:
        lines += ["", "If all this is right, these lines in migratrix.toml make it certain:", ""]
        lines.append(source_entry(name, settings))
    return lines
