"""The lake's files of one kind, and what a rule chose from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.contract import Table
from schemas.inputs import INPUTS, LATER_COLUMNS
from tasks.selection.corrections import corrected
from tasks.stage import Diagnostic
from tasks.store.frames import content_sha256, in_order, only
from tasks.store.lake import Lake, LakeFile, known_on

Days = NDArray[np.datetime64]

_FILES_IN_MEMORY = 48  # more than the daily files that one date reads


@dataclass(frozen=True)
class Chosen:
    """One kind's rows for one date, as stages get them."""

    rows: pd.DataFrame
    files: Sequence[LakeFile] = ()  # enough to make the same choice again
    notes: Sequence[Diagnostic] = ()  # about the rows: part of the date's results
    file_notes: Sequence[Diagnostic] = ()  # about how they lie in files: not part
    newest: date | None = None  # of the rows known on the date, used or not

    @cached_property
    def sha256(self) -> str:
        """Of the rows alone: renaming a file, or moving rows between files, changes nothing."""
        blank = {name for name in LATER_COLUMNS if name in self.rows and _is_blank(self.rows[name])}
        return content_sha256(self.rows, self.rows.columns.drop(["source_file", *blank]).tolist())

    @cached_property
    def sources(self) -> frozenset[str]:
        return frozenset(self.rows["source_file"].unique())

    @cached_property
    def sources_sha256(self) -> str:
        rows = self.rows if len(self.sources) > 1 else self.rows.iloc[:1]
        return content_sha256(rows, ["source_file"])


def _is_blank(column: pd.Series) -> bool:
    if column.dtype == bool:
        return not column.any()
    return bool((column == "" if column.dtype == "str" else column.isna()).all())


class Shelf:
    def __init__(self, kind: str, files: Sequence[LakeFile], lake: Lake) -> None:
        self.kind = kind
        self.table: Table = INPUTS[kind]
        self.files = files
        self.nothing = Chosen(self.table.empty().drop(columns="source_line"))
        self._lake = lake
        self._by_key = {file.key: file for file in files}
        self._dated_rows = lru_cache(_FILES_IN_MEMORY)(self._load)

    def begun_by(self, as_of: date) -> list[LakeFile]:
        return [file for file in self.files if file.first_date <= as_of]

    def rows(self, file: LakeFile) -> pd.DataFrame:
        return self._lake.rows(file, without="source_line")

    def known(self, file: LakeFile, as_of: date, since: date | None = None) -> pd.DataFrame:
        """The file's rows that were known on a date."""
        rows, known, dates = self._dated_rows(file.key)
        wanted = ~(known > np.datetime64(as_of))
        if since is not None:
            wanted &= dates >= np.datetime64(since)
        return corrected(self.kind, only(rows, wanted))

    def joined(self, parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
        filled = [part for part in parts if len(part)] or [self.nothing.rows]
        return pd.concat(filled, ignore_index=True) if len(filled) > 1 else filled[0]

    def sorted(self, rows: pd.DataFrame) -> pd.DataFrame:
        """In an order that depends on the rows' content alone."""
        return in_order(rows, self.table.key_names or list(rows.columns))

    def _load(self, key: str) -> tuple[pd.DataFrame, Days, Days]:
        rows = self.rows(self._by_key[key])
        known = known_on(rows).to_numpy()
        return rows, known, rows["date"].to_numpy() if "date" in rows else known
