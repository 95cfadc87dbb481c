"""Notes about whole files. They are published with a date, but are outside its fingerprint."""

from collections.abc import Iterator, Sequence

import pandas as pd

from schemas.inputs import INPUTS
from tasks.selection import Selection
from tasks.stage import Diagnostic, StageOutput
from tasks.stages.runner import StageResult, StageTables
from tasks.store.intake import Catalog
from tasks.store.lake import LakeFile

STAGE = "ingest"


class FileNotes:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._last: tuple[list[LakeFile], StageTables] | None = None  # most days share their files

    def describe(self, selection: Selection, seconds: float) -> StageResult:
        files = selection.files
        if self._last is None or self._last[0] != files:
            self._last = files, _tables(files)
        overlaps = [note for chosen in selection.chosen.values() for note in chosen.file_notes]
        notes = (*overlaps, *_unread(self._catalog, files))
        return StageResult(STAGE, "computed", seconds, self._last[1], notes=notes)


def _tables(files: Sequence[LakeFile]) -> StageTables:
    output = StageOutput(STAGE)
    output.add("input_files", pd.DataFrame(map(_accounts, files)))
    reasons = [{"file": file.name, **reason} for file in files for reason in file.reasons]
    output.add("quarantine_reasons", pd.DataFrame(reasons))
    for file in files:
        for note in file.notes:
            output.note(file.name, note["check"], note["status"], note["message"])
    return StageTables.validated(output.arrow())


def _accounts(file: LakeFile) -> dict[str, object]:
    return {
        "file": file.name,
        "kind": file.kind,
        "sha256": file.sha256,
        "layout": file.layout,
        **file.counts,
        "quarantine_path": file.quarantine_path,
    }


def _unread(catalog: Catalog, drawn_on: Sequence[LakeFile]) -> Iterator[Diagnostic]:
    keys = {file.key for file in drawn_on}
    if others := [file.name for file in catalog.files if file.key not in keys]:
        message = f"Not used, because their rows are too old or too new: {_few(others)}."
        yield Diagnostic("", "files_of_other_dates", "info", message, len(others))
    if idle := catalog.idle_settings:
        message = f"Under [[sources]], {_few(idle)}. Correct or remove what is not meant."
        yield Diagnostic("", "idle_settings", "warning", message, len(idle))
    if catalog.misplaced:
        message = (
            f"Not read, because they are in none of the inbox's folders ({', '.join(INPUTS)}): "
            f"{_few(catalog.misplaced)}. Move them into one, or out of the inbox."
        )
        yield Diagnostic("", "misplaced_files", "warning", message, len(catalog.misplaced))


def _few(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
