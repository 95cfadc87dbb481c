"""The newest snapshot of a book that a date can see."""

from datetime import date
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from tasks.selection.overlaps import last_word_on_each_row
from tasks.selection.shelf import Chosen, Shelf
from tasks.stage import Diagnostic
from tasks.store.frames import in_order
from tasks.store.lake import LakeFile

_OLDEST_DAYS = 35  # a monthly book is never older


class _Snapshot(NamedTuple):
    day: date
    file: LakeFile
    rows: pd.DataFrame

    def replaces(self, file: LakeFile, day: date) -> bool:
        """So books may come in files and on dates of their own, and a portfolio can run off."""
        return self.day > day and not set(self.file.portfolios).isdisjoint(file.portfolios)


def newest_snapshots(shelf: Shelf, as_of: date) -> Chosen:
    """A file is replaced by a later one that shares a portfolio with it, if only the blank one."""
    files = sorted(shelf.begun_by(as_of), key=_last_date, reverse=True)
    opened: list[_Snapshot] = []
    for file in files:
        if not any(other.replaces(file, _last_date(file)) for other in opened):
            opened += _newest(shelf, file, as_of)
    live = [s for s in opened if not any(other.replaces(s.file, s.day) for other in opened)]
    used, rows = [each.file for each in live], shelf.joined(each.rows for each in live)
    if len(used) > 1:
        rows = _apart_by_portfolio(rows)
    rows, overlaps = last_word_on_each_row(shelf.kind, rows, ["exposure_id"])
    overlaps += _undated([each.file for each in live if each.day == date.min])
    if len(rows) and (last := next((file for file in files if file not in used), None)):
        overlaps += _doubts(shelf.known(last, as_of), last, rows)
    days = [each.day for each in live if each.day > date.min]
    notes = [_age(as_of, min(days))] if days else []
    return Chosen(in_order(rows, ["exposure_id"]), used, notes, overlaps, max(days, default=None))


def _newest(shelf: Shelf, file: LakeFile, as_of: date) -> list[_Snapshot]:
    rows = shelf.known(file, as_of)
    if pd.notna(day := rows["date"].max()):
        rows = rows[rows["date"] == day]
    if rows["known_at"].notna().any():  # a row given again later is a correction
        rows = rows.sort_values("known_at", na_position="first", kind="stable")
        rows = rows.drop_duplicates("exposure_id", keep="last")
    return [_Snapshot(date.min if pd.isna(day) else day.date(), file, rows)] * bool(len(rows))


def _apart_by_portfolio(rows: pd.DataFrame) -> pd.DataFrame:
    """A loan is not in two portfolios on one date, so those files count their ids afresh."""
    named = rows.loc[rows["portfolio"] != "", ["date", "exposure_id", "portfolio"]]
    shared = named.drop_duplicates().duplicated(["date", "exposure_id"], keep=False)
    ids = rows["exposure_id"]
    clash = ids.isin(ids[shared.index[shared]]) & (rows["portfolio"] != "")
    return rows.assign(exposure_id=ids.mask(clash, rows["portfolio"] + "/" + ids))


def _undated(files: list[LakeFile]) -> list[Diagnostic]:
    for one, other in combinations(files, 2):
        if not set(one.portfolios).isdisjoint(other.portfolios):
            message = (
                f"{one.name} and {other.name} have no dates, so both count. If one is an older "
                "snapshot, give each its date; if they are separate books, their portfolio."
            )
            return [Diagnostic("", "exposures.undated", "warning", message)]
    return []


def _doubts(replaced: pd.DataFrame, file: LakeFile, rows: pd.DataFrame) -> list[Diagnostic]:
    message = f"{file.name} was taken to be replaced by a later snapshot, "
    if len(replaced) and not replaced["exposure_id"].isin(rows["exposure_id"]).any():
        message += (
            "but they share no exposure. If it is another book, give the files a column of "
            "portfolios, or the same date."
        )
    elif gone := set(replaced["portfolio"].unique()) - {"", *rows["portfolio"].unique()}:
        message += f"which lacks the portfolio {min(gone)}. Add it, unless it has run off."
    else:
        return []
    return [Diagnostic("", "exposures.replaced", "warning", message)]


def _age(as_of: date, oldest: date) -> Diagnostic:
    age = (as_of - oldest).days
    message = f"The oldest exposures in use are of {oldest}, {age:,} days before this date."
    if age <= _OLDEST_DAYS:
        return Diagnostic("", "exposures.age_days", "info", message, age)
    message += " Add a newer snapshot, or remove the file of a book that has run off."
    return Diagnostic("", "exposures.age_days", "warning", message, age)


def _last_date(file: LakeFile) -> date:
    """A file with no dates counts only until a dated one comes."""
    return file.last_date if file.span else date.min
