"""For each kind of input, the rows that a date sees. Only files that can matter are opened."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cached_property, partial

import numpy as np
import pandas as pd

from migratrix.arrays import Ints
from schemas.settings import Settings
from schemas.settings.sources import source_for
from tasks.ingest.jumps import hundredfold_jumps
from tasks.selection import freshness
from tasks.selection.corrections import corrected
from tasks.selection.exposures import newest_snapshots
from tasks.selection.overlaps import last_word_on_each_row, last_word_on_each_table, pooled_ratings
from tasks.selection.shelf import Chosen, Days, Shelf
from tasks.selection.snapshots import as_panels, with_closing_rows
from tasks.stage import Diagnostic
from tasks.store.frames import in_order, only
from tasks.store.lake import LakeFile, known_on

Rule = Callable[[date], Chosen]

# A curve that is no longer quoted is reported for this long after it was last fitted.
_DAYS_REPORTED = 30

# Spreads that all lie within this factor of each other cannot hold a hundredfold jump.
_WORTH_A_LOOK = 25


def rule_for(shelf: Shelf, settings: Settings) -> Rule:
    if not shelf.files:
        return lambda _: shelf.nothing
    match shelf.kind:
        case "ratings":
            return _History(shelf, settings)
        case "quotes" | "bonds":
            return partial(_newest_prices, shelf, settings.cds.max_quote_age_days)
        case "rates":
            return partial(_newest_curves, shelf, settings.cds.max_quote_age_days)
        case "cycle":
            return partial(_ended_periods, shelf)
        case "macro":
            return partial(_series_and_scenarios, shelf)
        case "exposures":
            return partial(newest_snapshots, shelf)
        case _:
            return partial(_valid_tables, shelf)


class _History:
    """Every rating known on the date. Sorted once, and chosen once for days with no news."""

    def __init__(self, shelf: Shelf, settings: Settings) -> None:
        self._shelf = shelf
        self._of_one_date = [
            file.name
            for file in shelf.files
            if file.span
            and file.span[0] == file.span[1]
            and source_for(file.name, settings.sources).panel is None
        ]
        self._last: tuple[tuple[int, int], Chosen] | None = None

    @cached_property
    def _everything(self) -> tuple[pd.DataFrame, pd.Series]:
        shelf = self._shelf
        rows = shelf.sorted(shelf.joined(map(shelf.rows, shelf.files)))
        return rows, known_on(rows)

    def __call__(self, as_of: date) -> Chosen:
        rows, known = self._everything
        visible = known <= pd.Timestamp(as_of)
        files = self._shelf.begun_by(as_of)
        extent = int(visible.sum()), len(files)  # both only grow with the date
        if self._last is None or self._last[0] != extent:
            seen, notes = as_panels(rows if visible.all() else rows[visible], self._of_one_date)
            kept, overlaps = pooled_ratings(with_closing_rows(seen, files))
            kept = kept.reset_index(drop=True)
            self._last = extent, Chosen(kept, files, (), notes + overlaps, _newest_date(kept))
        return self._last[1]


def _newest_prices(shelf: Shelf, max_age_days: int, as_of: date) -> Chosen:
    """Each curve's or bond's newest date, unless that is too old."""
    oldest = as_of - timedelta(min(max_age_days, 36_500))
    since = oldest - timedelta(_DAYS_REPORTED)
    files = [file for file in shelf.begun_by(as_of) if file.last_date >= since]
    recent = shelf.joined(shelf.known(file, as_of, since) for file in files)
    if recent.empty:
        newest, source = _newest_of_all(shelf, as_of)
        files += [file for file in source if file not in files]
        notes = freshness.none_recent(shelf.kind, as_of, newest, max_age_days) if newest else []
        return Chosen(shelf.nothing.rows, files, notes, newest=newest)
    key = shelf.table.key_names
    codes, names = pd.factorize(recent[next(name for name in key if name != "date")], sort=True)
    days = recent["date"].to_numpy("datetime64[D]")
    last_days = _last_of_each(days, codes, len(names))
    latest = days == last_days[codes]
    live = only(recent, latest & (days >= np.datetime64(oldest)))
    kept, overlaps = last_word_on_each_row(shelf.kind, live, key)
    kept = shelf.sorted(kept)
    notes = freshness.of_prices(shelf.kind, as_of, names, last_days, max_age_days)
    if shelf.kind == "quotes":
        days_before = _last_of_each(days[~latest], codes[~latest], len(names))
        before = days == days_before[codes]
        spreads = recent["spread_bp"].to_numpy()[latest | before]
        if np.fmax.reduce(spreads) >= _WORTH_A_LOOK * np.fmin.reduce(spreads):
            notes += _unit_jumps(kept, only(recent, before), key)
    return Chosen(kept, files, notes, overlaps, last_days.max().item())


def quote_history(shelf: Shelf, window_days: int | None, as_of: date) -> Chosen:
    """The five-year spreads of a window that ends on the date, if the settings ask for one."""
    if window_days is None:
        return shelf.nothing
    since = as_of - timedelta(window_days)
    files = [file for file in shelf.begun_by(as_of) if file.last_date >= since]
    rows = shelf.joined(
        only(known, ((known["tenor_years"] == 5) & (known["spread_bp"] > 0)).to_numpy())
        for known in (shelf.known(file, as_of, since) for file in files)
    )
    kept, _ = last_word_on_each_row(shelf.kind, rows, shelf.table.key_names)
    return Chosen(shelf.sorted(kept), files)


def _last_of_each(days: Days, groups: Ints, count: int) -> Days:
    last = np.full(count, np.datetime64("NaT", "D"))
    np.fmax.at(last, groups, days)
    return last


def _unit_jumps(quotes: pd.DataFrame, before: pd.DataFrame, key: list[str]) -> list[Diagnostic]:
    """Ingest sees one file at a time, and so misses a change of units between daily files."""
    before, _ = last_word_on_each_row("quotes", before, key)
    series = ["curve_id", "tenor_years"]
    pairs = pd.concat([before, quotes], ignore_index=True)[["date", *series, "spread_bp"]]
    jumps = hundredfold_jumps(pairs, series, "spread_bp")
    if jumps.empty:
        return []
    first = jumps.iloc[0]
    message = (
        f"{len(jumps):,} quotes moved about a hundredfold or more since the date before, such as "
        f"{first['curve_id']} at {first['tenor_years']:g} years, from {first['before']:g} to "
        f"{first['spread_bp']:g} bp. They were fitted as they are: check the files' units."
    )
    return [Diagnostic("", "quotes.hundredfold_jump", "warning", message, len(jumps))]


def _newest_of_all(shelf: Shelf, as_of: date) -> tuple[date | None, list[LakeFile]]:
    newest, source = None, []
    for file in _newest_first(shelf, as_of):
        if newest and file.last_date <= newest:
            break
        found = _newest_date(shelf.known(file, as_of))
        if found and (newest is None or found > newest):
            newest, source = found, [file]
    return newest, source


def _newest_curves(shelf: Shelf, max_age_days: int, as_of: date) -> Chosen:
    """Each currency's newest curve, else its undated one; and a swap curve not much older."""
    files = []
    parts: list[pd.DataFrame] = []
    swap_files: list[pd.DataFrame] = []
    newest: dict[str, date] = {}
    newest_swaps: dict[str, date] = {}
    grace = timedelta(min(max_age_days, 36_500))

    def outdated(currency: str, day: date, of_swaps: bool) -> bool:
        lag = newest.get(currency, date.min) - day
        return newest_swaps.get(currency, day) > day or lag > grace if of_swaps else lag.days > 0

    for file in _newest_first(shelf, as_of):
        of_swaps = file.layout.endswith("swap rates")
        if file.currencies and all(outdated(c, file.last_date, of_swaps) for c in file.currencies):
            continue
        files.append(file)
        rows = _newest_of_each(shelf.known(file, as_of), "currency", "date")
        (swap_files if of_swaps else parts).append(rows)
        for currency, when in rows.groupby("currency")["date"].max().dropna().items():
            for days in (newest, newest_swaps) if of_swaps else (newest,):
                days[currency] = max(when.date(), days.get(currency, date.min))
    rows = _newest_of_each(shelf.joined(parts), "currency", "date")
    kept, overlaps = last_word_on_each_table(shelf.kind, rows, ["currency"])
    if swap_files:
        rows = _newest_of_each(shelf.joined(swap_files), "currency", "date")
        oldest = pd.to_datetime(rows["currency"].map(newest)) - grace
        rows = rows[~(rows["date"] < oldest)]
        overnight = rows.assign(ois=rows["kind"] == "ois_rate")
        swaps, more = last_word_on_each_table(shelf.kind, overnight, ["currency", "ois"])
        kept, overlaps = shelf.joined([kept, swaps.drop(columns="ois")]), overlaps or more
    notes = freshness.of_rates(as_of, newest, max_age_days)
    return Chosen(shelf.sorted(kept), files, notes, overlaps, max(newest.values(), default=None))


def _valid_tables(shelf: Shelf, as_of: date) -> Chosen:
    """Each segment's newest valid table, its rows in the order of its grades."""
    rows = shelf.joined(shelf.known(file, as_of) for file in shelf.files)
    rows = _newest_of_each(rows, "segment", "valid_from")
    kept, overlaps = last_word_on_each_table(shelf.kind, rows, ["segment"])
    kept = kept.sort_values("segment", kind="stable", ignore_index=True)
    return Chosen(kept, shelf.files, (), overlaps)


def _ended_periods(shelf: Shelf, as_of: date) -> Chosen:
    """Each period that has ended, whole from one file. A series may go on in another file."""
    period = ["segment", "period_months", "period_end"]
    rows = shelf.joined(shelf.known(file, as_of) for file in shelf.files)
    rows = _newest_of_each(rows, period[:2], "valid_from")
    kept, overlaps = last_word_on_each_table(shelf.kind, rows, period)
    return Chosen(in_order(kept, period), shelf.files, (), overlaps)


def _series_and_scenarios(shelf: Shelf, as_of: date) -> Chosen:
    """Observed values up to the date, and the paths of named scenarios beyond it too."""
    rows = shelf.joined(map(shelf.rows, shelf.files))
    forecast = rows.assign(date=rows["date"].mask(rows["scenario"] != ""))
    rows = corrected(shelf.kind, rows[~(known_on(forecast) > pd.Timestamp(as_of))])
    kept, overlaps = last_word_on_each_row(shelf.kind, rows, shelf.table.key_names)
    return Chosen(shelf.sorted(kept), shelf.files, (), overlaps)


def _newest_first(shelf: Shelf, as_of: date) -> list[LakeFile]:
    return sorted(shelf.begun_by(as_of), key=lambda file: file.last_date, reverse=True)


def _newest_of_each(rows: pd.DataFrame, name: str | list[str], when: str) -> pd.DataFrame:
    """Undated rows count only where their group has no dated ones."""
    newest = rows.groupby(name)[when].transform("max")
    return rows[(rows[when] == newest) | newest.isna()]


def _newest_date(rows: pd.DataFrame) -> date | None:
    return rows["date"].max().date() if len(rows) else None
