"""Accounting for every row of a file: read = kept + merged + set aside."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.contract import Table
from schemas.long_columns import distinct_rows, repeated
from schemas.quarantine import QUARANTINE
from tasks.ingest.grid import Cells, Mask, Positions
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.reading import Reading

ROW = "row"  # the column of a layout's records that says which row of the table each came from
_LONGEST_TEXT = 2000


class Ledger:
    """A row is set aside once, for the first reason found."""

    def __init__(
        self, origin: Origin, columns: Sequence[Cells], lines: Positions, delimiter: str
    ) -> None:
        self.lines = lines
        self.live = np.ones(len(lines), bool)
        self._dates = np.full(len(lines), np.datetime64("NaT", "ms"))
        self._origin = origin
        self._columns = columns
        self._delimiter = delimiter
        self._entries: list[pd.DataFrame] = []
        self._credited: Mask | None = None
        self._file_rows: Positions | None = None  # of _columns, where a row stands for one cell
        self._unselected = QUARANTINE.empty()  # rows that the table no longer holds

    def set_aside(
        self, rows: Mask, reason: str, column: Cells | None = None, *, faulty: bool = True
    ) -> None:
        self._enter(np.flatnonzero(rows & self.live), reason, column, faulty, whole_row=True)
        self.live &= ~rows

    def leave_out(self, rows: Mask, reason: str, column: Cells) -> None:
        """Record cells that cannot be used, in rows that may still give other records."""
        self._enter(np.flatnonzero(rows & self.live), reason, column, True, whole_row=False)

    def dated(self, dates: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
        """Remember the latest date given for each row, for those set aside. Returns ``dates``."""
        self._dates = np.fmax(self._dates, dates)
        return dates

    def credit(self, rows: Positions) -> None:
        """Count these rows as kept, and the other live ones as repeats, whatever the records say.

        For a layout that adds rows together, so that a record has no single row.
        """
        self._credited = self.mask(rows)

    def repeated(self, rows: Positions) -> "Ledger":
        """For a table that repeats these ascending rows. Those set aside must come just once."""
        ledger = Ledger(self._origin, self._columns, self.lines[rows], self._delimiter)
        ledger.live, ledger._unselected = self.live[rows], self._unselected
        ledger._file_rows = rows if self._file_rows is None else self._file_rows[rows]
        ledger._entries = [
            entry.assign(**{ROW: np.searchsorted(rows, entry[ROW])}) for entry in self._entries
        ]
        return ledger

    def narrowed(self, kept: Mask) -> "Ledger":
        """For a table of just these rows. The others must already be set aside."""
        entries = self._entries
        self._entries = [entry[~kept[entry[ROW]]] for entry in entries]
        self._unselected = self._quarantine(np.zeros(len(kept), bool))
        self._entries = [entry[kept[entry[ROW]]] for entry in entries]
        return self.repeated(np.flatnonzero(kept))

    def require_sound(self, why: str) -> None:
        """Refuse the file if any row has been set aside as faulty."""
        for entry in self._entries:
            if entry["faulty"].any():
                fault = entry.iloc[0]
                raise self._origin.refusal(
                    f"{fault['reason']}. {why} Correct this one.",
                    place=f"line {self.lines[fault[ROW]]}",
                )

    def close(
        self, records: pd.DataFrame, contract: Table, layout: str, key: Sequence[str] = ()
    ) -> Reading:
        """Merge repeats, set aside records that share a key and disagree, and validate the rest."""
        records = _keep(records, self.live[records[ROW].to_numpy()])
        repeats = _repeats(records.drop(columns=ROW))
        if key:
            sound = self._without_conflicts(records, repeats, list(key))
            records, repeats = _keep(records, sound), repeats[sound]
        kept = self.mask(records[ROW].to_numpy()[~repeats])
        merged = self.mask(records[ROW].to_numpy()[repeats]) & ~kept
        if self._credited is not None:
            kept, merged = self._credited, self.live & ~self._credited
        quarantine = self._quarantine(self.live & ~kept & ~merged)
        if len(self.lines) and not kept.any() and quarantine["faulty"].any():
            raise self._nothing_usable(quarantine[quarantine["faulty"]])
        if not kept.any():
            message = "The file has no rows that can be used. Export it again, or remove it."
            self._origin.note("no_rows", message, "warning")
        if len(cells := quarantine[~quarantine["whole_row"]]):
            first = cells.iloc[0]
            message = (
                f"Values left out of rows that were otherwise kept: {len(cells):,}. The first is "
                f"on line {first['line']}: {first['detail'] or first['reason']}. Correct "
                "any that are wanted."
            )
            self._origin.note("cells_left_out", message, "warning")
        if len(self._unselected):
            quarantine = pd.concat([self._unselected, quarantine])
            quarantine = quarantine.sort_values("line", kind="stable", ignore_index=True)
        return Reading(
            rows=self._validated(_keep(records, ~repeats), contract),
            quarantine=quarantine,
            layout=layout,
            rows_read=len(self.lines) + len(self._unselected),
            rows_kept=int(kept.sum()),
            rows_merged=int(merged.sum()),
            rows_set_aside=int(quarantine["whole_row"].sum()),
            notes=tuple(self._origin.notes.values()),
            pins=tuple(self._origin.pins),
        )

    def _without_conflicts(self, records: pd.DataFrame, repeats: Mask, key: list[str]) -> Mask:
        """Neither of two values for one key is preferred, so that row order never matters.

        Values that became known on different days are versions, and all are kept.
        """
        known = ["known_at"] if "known_at" in records else []
        groups = records.groupby(key + known, dropna=False, observed=True, sort=False).ngroup()
        versions = np.bincount(groups[~repeats], minlength=len(records))
        conflict = versions[groups.to_numpy()] > 1
        rows = records[ROW].to_numpy()
        self._enter(np.unique(rows[conflict]), "conflicts with another row", None, True, False)
        return np.asarray(~conflict)

    def explained(self) -> Mask:
        """The rows that are set aside, or have a cell left out."""
        return self.mask(np.concatenate([np.zeros(0, int), *(e[ROW] for e in self._entries)]))

    def mask(self, rows: Positions) -> Mask:
        mask = np.zeros(len(self.lines), bool)
        mask[rows] = True
        return mask

    def _enter(
        self, rows: Positions, reason: str, column: Cells | None, faulty: bool, whole_row: bool
    ) -> None:
        if not len(rows):
            return
        entry = pd.DataFrame({ROW: rows, "reason": reason, "faulty": faulty, "detail": ""})
        if column is not None:
            if (errors := column.errors()[rows]).any():  # whatever a reader made of them
                entry.loc[errors, ["reason", "faulty"]] = "spreadsheet error", True
            shown = column.take(rows).rewrite(lambda text: f"{column.header[:60]}: {quoted(text)}")
            entry["detail"] = _text(shown.categorical())
        self._entries.append(entry.assign(whole_row=whole_row))

    def _quarantine(self, barren: Mask) -> pd.DataFrame:
        """``barren`` rows gave no record: their first bad cell, if any, is the reason."""
        self._enter(np.flatnonzero(barren & ~self.explained()), "no value", None, False, True)
        if not self._entries:
            return QUARANTINE.empty()
        entries = pd.concat(self._entries, ignore_index=True)
        entries = entries[entries["whole_row"] | self.live[entries[ROW]]]
        entries = entries.sort_values(ROW, kind="stable", ignore_index=True)
        rows = entries.pop(ROW)
        entries["whole_row"] |= barren[rows] & ~rows.duplicated()
        file_rows = rows if self._file_rows is None else self._file_rows[rows]
        cells = [
            column.distinct.take(column.codes[file_rows]).cast(pa.large_string())
            for column in self._columns
        ]
        text = pc.binary_join_element_wise(*cells, pa.scalar(self._delimiter, pa.large_string()))
        text = pc.utf8_slice_codeunits(text, 0, _LONGEST_TEXT)
        quarantine = QUARANTINE.conform(
            entries.assign(
                file=self._origin.name,
                line=self.lines[rows],
                date=self._dates[rows],
                text=pd.array(text, dtype="str"),
            )
        )
        QUARANTINE.validate(quarantine)
        return quarantine

    def _validated(self, records: pd.DataFrame, contract: Table) -> pd.DataFrame:
        if records.empty:
            return contract.empty()
        columns = {
            name: _text(values.array) if values.dtype == "category" else values.array
            for name, values in records.items()
            if name != ROW
        }
        columns["source_file"] = _text(
            Cells.constant(self._origin.name, len(records)).categorical()
        )
        columns["source_line"] = self.lines[records[ROW].to_numpy()]
        rows = contract.conform(pd.DataFrame(columns, copy=False))
        contract.validate(rows)
        return rows

    def _nothing_usable(self, faults: pd.DataFrame) -> Exception:
        reason = faults["reason"].mode()[0]
        first = faults[faults["reason"] == reason].iloc[0]
        return self._origin.refusal(
            f"none of its {len(self.lines):,} rows can be used. The commonest fault is "
            f'"{reason}", as on line {first["line"]}: {first["detail"] or quoted(first["text"])}. '
            "Mend the file, or describe it under [[sources]] in migratrix.toml."
        )


def _keep(records: pd.DataFrame, rows: Mask) -> pd.DataFrame:
    return records if rows.all() else records[rows]


def _repeats(records: pd.DataFrame) -> Mask:
    """Most files have none, which their texts and dates alone soon show."""
    telling = [
        pa.chunked_array(pa.array(values.cat.codes if values.dtype == "category" else values))
        for _, values in records.select_dtypes(["category", "datetime"]).items()
    ]
    if telling and distinct_rows(telling):
        return np.zeros(len(records), bool)
    return np.asarray(records.duplicated().to_numpy())


def _text(values: pd.Categorical) -> pd.api.extensions.ExtensionArray:
    texts, codes = values.categories.astype("str").array, values.codes
    if len(codes) and (codes == codes[0]).all():
        return repeated(pd.Series(texts.take(codes[:1])), len(codes)).array
    return texts.take(codes)
