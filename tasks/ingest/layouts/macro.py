"""Macroeconomic series and scenario paths: a column for each series, or a row for each value."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from schemas.inputs import MACRO
from tasks.ingest.accounting import Identity
from tasks.ingest.grid import Cells, Mask, Numbers, is_missing
from tasks.ingest.headers import Role, squashed, words
from tasks.ingest.layouts import sideways
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.misshapen import filled_down
from tasks.ingest.origin import quoted
from tasks.ingest.questions import choice, toml_text
from tasks.ingest.reading import Reading
from tasks.ingest.roles import KNOWN_AT
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, known_at, read_dates
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.periods import (
    PERIOD,
    are_month_starts,
    dated_columns,
    last_days,
    month_ends,
    part_of_year,
    read_periods,
    require_periods,
    spacing_months,
)

SERIES = Role("series", "series seriesid seriesname variable indicator indicatorname")
VALUE = Role("value", "value obsvalue observation")
SCENARIO = Role("scenario", "scenario scenarioname")
_HISTORY = re.compile(
    r"(h?i?st[oó]ri\w+|history|actuals?|obs?serv\w+|outturn"
    r"|reali[sz]\w+|r[eé][ea]l|ist)( data| values)?"
)
_PATH = re.compile(
    r"\b(base ?(line|case)|basis(?! ?p)\w*|adverse|severe|(up|down)side|(opt|pess)imist\w*|forecast"
    r"|projection|prognose|(best|worst) case)\b"
)
_NO_VALUE = (-99, -99.9, -99.99, -999, -999.9, -9999, -99999, 999, 9999, 99999)
_ROW_NUMBER = re.compile(r"|Unnamed: \d+")
_WEIGHT = re.compile(r"(scenario )?(probability|weight)")
_LONGEST_PATH = np.timedelta64(6 * 366, "D")


def read_macro(table: FileTable) -> Reading:
    sideways.turn_series(table, SERIES.name, VALUE.name)
    column = require_periods(table)
    scenarios = _scenarios(table)
    for other in table.unaccounted():
        weight = _WEIGHT.fullmatch(words(other.header)) and scenarios.determines(other)
        if weight or (PERIOD.rank(other.header) is not None and column.determines(other)):
            table.excuse(other, "as it describes the scenario or the date")
    periods = read_periods(table, column)
    dates = periods[0] if periods else _dates(table, column, on_path=~scenarios.equals(""))
    _ask_about_history(table, scenarios, dates)
    if table.is_open(SCENARIO.name):
        scenarios = Cells.constant(_name_as_a_path(table, dates[table.ledger.live]), len(table))
    rows: dict[str, Any] = {
        ROW: np.arange(len(table)),
        "scenario": scenarios.map(str, object),
        "date": dates,
    }
    rows |= known_at(table)
    parts = [
        rows | labels | {"value": _values(table, cells)}
        for cells, labels in _series(table, column, dates)
    ]
    stacked = {  # row by row
        name: np.column_stack([np.broadcast_to(part[name], len(table)) for part in parts]).ravel()
        for name in parts[0]
    }
    kept = table.ledger.live[stacked[ROW]] & ~np.isnan(stacked["value"])
    records = pd.DataFrame({name: values[kept] for name, values in stacked.items()})
    if periods:
        records = _at_one_frequency(table, records, periods[1])
    if "known_at" not in rows and records.duplicated(list(MACRO.key_names)).any():
        finding = "values are given again under other dates here. Is it the day each became known?"
        for other in dated_columns(table, table.unaccounted())[: table.is_open(KNOWN_AT.name)]:
            table.ask_whether(other, KNOWN_AT.name, finding)
    if not periods and "end" not in squashed(column.header):
        records = _at_period_ends(table, records)
    layout = "long series" if SERIES.name in table.used else "wide series"
    identity = Identity(["scenario", "series"], along="date", value="value", unbroken=True)
    return table.close(records, MACRO, layout, MACRO.key_names, identity)


def _values(table: FileTable, cells: Cells) -> Numbers:
    """Far beyond all the others, -999 stands for no value."""
    numbers, live = read_numbers(table, cells), table.ledger.live
    table.ledger.leave_out(numbers.unreadable, "unreadable number", cells)
    codes, sizes = np.isin(numbers.values, _NO_VALUE), np.abs(numbers.values)
    codes &= sizes > 5 * np.fmax.reduce(sizes[live & ~codes], initial=0)
    table.ledger.leave_out(codes, "a code for no value", cells)
    return np.where(codes, np.nan, numbers.values)


def _scenarios(table: FileTable) -> Cells:
    """Each row's path, or nothing for an observed value. Any header may stand over paths' names."""
    if table.find(SCENARIO) is None and table.stated(SCENARIO.name) is None:
        for column in table.unaccounted():
            labels = [label for label in map(words, column.texts[:50]) if label]
            paths = sum(bool(_PATH.search(label)) and len(label) < 30 for label in labels)
            past = sum(bool(_HISTORY.fullmatch(label)) for label in labels)
            if paths + past and 2 * (paths + past) >= len(labels) > past:
                finding = "it seems to tell scenarios from observed values."
                table.ask_whether(column, SCENARIO.name, finding)
                table.assign(SCENARIO.name, column)
                break
    names = table.text(SCENARIO)
    if SCENARIO.name in table.used:
        names = filled_down(names, table.ledger.live) if len(names.distinct) > 2 else names
        names = table.translated(names)
    return names.rewrite(lambda x: "" if _HISTORY.fullmatch(x.lower()) else x)


def _ask_about_history(table: FileTable, scenarios: Cells, dates: Dates) -> None:
    """Under any name, values that end before every other path starts are the observed ones."""
    live = table.ledger.live
    if len(scenarios.distinct) < 2 or not live.any() or scenarios.equals("")[live].any():
        return
    name = scenarios[np.flatnonzero(live)[dates[live].argmin()]]
    own, others = (dates[live & (scenarios.equals(name) == same)] for same in (True, False))
    stated = name in table.source.peek("symbols").values() or _PATH.search(words(name))
    if len(others) and own.max() < others.min() and not stated:
        table.origin.ask(
            f"{quoted(name)} ends before the other paths start, so it may be what was observed.",
            place=scenarios.place,
            setting=choice(f"symbols.{toml_text(name)}", ['"actual"', toml_text(name)]),
        )


def _name_as_a_path(table: FileTable, dates: Dates) -> str:
    """Read as observed, a few future years would lie unused beyond the as-of date."""
    said = words(f"{table.origin.stem} {table.title}")
    named = _PATH.search(said) and not any(map(_HISTORY.fullmatch, said.split()))
    if not (named and len(dates) and np.ptp(dates) <= _LONGEST_PATH):
        return ""
    message = (
        "Its name or title is a scenario's, so it was read as one path, named as the file is. If "
        'its values were observed, add columns.scenario = "" under [[sources]].'
    )
    table.origin.note("scenario", message)
    return table.origin.stem


def _dates(table: FileTable, column: Cells, *, on_path: Mask) -> Dates:
    """Unlike an observation, a path runs into the future."""
    earliest = np.datetime64(f"{date.today().year - 40}-01-01", "ms")
    dates = read_dates(
        table, column, not_before=np.where(on_path, earliest, np.datetime64("NaT", "ms"))
    )
    table.ledger.set_aside(np.isnat(dates), "no date", column)
    return dates


def _series(table: FileTable, periods: Cells, dates: Dates) -> list[tuple[Cells, dict[str, Any]]]:
    """Each column of values, with the series, and any scenario or dates, that its header gives."""
    turned = "across" in table.origin.notes  # then a row is a series, and must be named
    name: Any = table.origin.stem
    if names := table.require(SERIES) if turned else table.find(SERIES):
        names = filled_down(names, table.ledger.live)
        table.ledger.set_aside(names.absent(), "no series name", names)
        name = names.map(str, object)
    months = [(c, month) for c in table.unaccounted() if (month := part_of_year(c.header))]
    if len(months) > 3 and periods.matching(r"^\d{4}$")[table.ledger.live].all():
        table.used[VALUE.name] = [column.header for column, _ in months]
        before = dates.astype("datetime64[M]") - np.timedelta64(12, "M")
        return [(c, {"series": name, "date": month_ends(before + month)}) for c, month in months]
    if names:
        return [(table.require(VALUE), {"series": name})]
    others = [
        column
        for column in table.stated(VALUE.name) or table.unaccounted()
        if not _ROW_NUMBER.fullmatch(column.header) and PERIOD.rank(column.header) is None
    ]
    numeric = [column for column in others if _is_numeric(table, column)]
    if not numeric:
        raise table.lacks(VALUE.name)
    table.used[VALUE.name] = [column.header for column in numeric]
    labels = [_scenario_in(column.header) for column in numeric]
    if SCENARIO.name in table.used or len({x["series"] for x in labels}) == len(labels):
        labels = [{"series": column.header} for column in numeric]
    return list(zip(numeric, labels, strict=True))


def _scenario_in(header: str) -> dict[str, str]:
    """As in "GDP (adverse)"."""
    spaced = header.replace("_", " ")
    path = re.search(rf"(?i)(severely )?{_PATH.pattern}|\b(?P<past>actual|historical)\b", spaced)
    if not path or not (rest := (header[: path.start()] + header[path.end() :]).strip(" _-:,()")):
        return {"series": header}
    return {"series": rest, "scenario": "" if path["past"] else path[0]}


def _is_numeric(table: FileTable, column: Cells) -> bool:
    numbers = column.matching(r"^\PL*\d") & ~column.matching(r"\d[-/]\d+[-/]\d") & table.ledger.live
    return bool(2 * numbers.sum() >= (~column.where(is_missing) & table.ledger.live).sum())


def _at_one_frequency(table: FileTable, records: pd.DataFrame, months: Numbers) -> pd.DataFrame:
    """A year's figure among a series' quarters would pass for that of its last quarter."""
    lengths = pd.Series(months[records[ROW]], records.index)
    if lengths.nunique() > 1:
        shortest = lengths.groupby([records["series"], records["scenario"]]).transform("min")
        longer = table.ledger.mask(records[ROW][lengths > shortest].to_numpy())
        kept = table.ledger.mask(records[ROW][lengths == shortest].to_numpy())
        table.ledger.set_aside(longer & ~kept, "a longer period than the series' others")
        return records[lengths == shortest]
    return records


def _at_period_ends(table: FileTable, records: pd.DataFrame) -> pd.DataFrame:
    """Each series and path has a step of its own. A lone value takes that of its series."""
    written = records["date"].to_numpy()
    dates, whole = written.copy(), records.groupby("series").indices
    for (series, _), rows in records.groupby(["series", "scenario"]).indices.items():
        months = spacing_months(written[rows]) or spacing_months(written[whole[series]])
        if months and are_month_starts(written[rows]):
            dates[rows] = last_days(written[rows], months)
            table.origin.note(
                "periods", "Dates on the first of a month were moved to their period's last day."
            )
    return records.assign(date=dates)


READER = Reader(read_macro, (PERIOD, SERIES, VALUE, SCENARIO, KNOWN_AT))
