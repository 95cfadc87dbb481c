"""Where a file of rates has its points: a column for each tenor, or a row."""

import re
from datetime import date
from operator import sub

import numpy as np
import pandas as pd

from schemas.inputs.prices import INSTRUMENTS
from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import Role, squashed, words
from tasks.ingest.layouts.curve_columns import (
    Points,
    ask_which_family,
    one_for_each_tenor,
    require_fit_with_maturities,
    set_aside_later_starts,
)
from tasks.ingest.layouts.rate_kinds import kind_in
from tasks.ingest.roles import DATE, MATURITY, TENOR
from tasks.ingest.table import FileTable
from tasks.ingest.values.currencies import currency_in
from tasks.ingest.values.dates import (
    DATE_IN_TEXT,
    Dates,
    could_be_date,
    observation_dates,
    read_dates,
    title_date,
)
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.tenors import bare_per_year, header_tenor, holds_dates, tenor_years

RATE = Role(
    "rate",
    "discountfactor df discount zerorate zero spotrate spot paryield parrate swaprate par rate "
    "yield value mid midrate marketrate marketquote quote pxlast last "
    "taux tasa taxa tasso zins zinssatz rente",
    like=r"discountfactor|^(taux|ta[sx]a|tasso)zero|(zero|spot|par).*(rate|yield)"
    r"|^(interest|riskfree|discount)rate"
    r"|(ois|swap)(mid)?(rate|quote)?s?$",
    unlike="forward|type|date|bid|ask|offer|dv01|duration|spread|change|chg",
)
LONGEST = 200
_NUMBERED = re.compile(r"(\D+) (\d{1,3})")
_PAPER = re.compile("t?(bill|note|bond)s?")
_YEAR = np.timedelta64(365, "D")


def tenor_in_header(header: str) -> tuple[float, str] | None:
    """With the header's other words. FRED's and H.15's series have their own ways."""
    if h15 := re.fullmatch(r"riflgfc([my]) (\d+) n b", words(header)):
        return int(h15[2]) / (12 if h15[1] == "m" else 1), ""
    fred = re.fullmatch(r"(dgs|dswp) (\d+)", words(header))
    found = (float(fred[2]), fred[1]) if fred else header_tenor(header)
    return found if found and found[0] <= LONGEST and "display" not in found[1] else None


def tenor_columns(table: FileTable) -> dict[float, Cells]:
    """Of one curve. Where headers show several, the user must choose."""
    stated = table.stated(RATE.name)
    families: dict[str, Points] = {}
    for column in stated or table.columns:
        if tenor := tenor_in_header(column.header):
            families.setdefault("" if stated else tenor[1], []).append((tenor[0], column))
    if stated and len(stated) > 1 and not families:
        families[""] = _numbered(table, stated)
    points = [point for members in families.values() for point in members]
    if len(points) == 1 and any(not holds_dates(c) for c in table.filled_candidates(TENOR)):
        return {}  # as in "Swap rate against 6M", beside a column of tenors
    # Deposits and swaps make one curve, as do bills, notes and bonds.
    kinds = {
        "" if kind_in(name) in INSTRUMENTS else _PAPER.sub("", squashed(name)) for name in families
    }
    codes = set(map(currency_in, families)) - {None}
    shared = sum(len(dict(members)) for members in families.values()) > len(dict(points))
    # A deposit and a swap may well share the tenor of one year.
    if sorted(map(kind_in, families)) == ["deposit_rate", "swap_rate"]:
        points = [*dict(sorted(points, key=lambda p: kind_in(p[1].header), reverse=True)).items()]
    elif shared or len(kinds) > 1 or len(codes) > 1:
        columns = [[column for _, column in each] for each in families.values()]
        ask_which_family(table, RATE.name, columns, " Or list all the headers of one curve.")
        points = next(iter(families.values()))
    return one_for_each_tenor(table, RATE.name, points)


def _numbered(table: FileTable, columns: list[Cells]) -> Points:
    """Columns that the settings name, such as Y01 and Y02, where only a number tells them apart."""
    found = [m for column in columns if (m := _NUMBERED.fullmatch(words(column.header)))]
    if len(found) < len(columns) or len({each[1] for each in found}) > 1:
        return []
    numbers = np.array([float(each[2]) for each in found])
    years = numbers / bare_per_year(table, numbers, found[0][1], f"line {table.header_line}")
    return list(zip(years, columns, strict=True))


def _is_dated(table: FileTable) -> bool:
    return bool(table.find(DATE) or table.source.date or title_date(table))


def curve_dates(table: FileTable) -> Dates:
    if _is_dated(table):
        return observation_dates(table)
    message = "The curve has no date, so it applies to every date."
    if days := [
        day for day in re.findall(DATE_IN_TEXT, table.title) if could_be_date(day, table.origin)
    ]:
        table.origin.note("undated", f"{message} If it is of {days[0]}, set date.", "warning")
    else:
        table.origin.note("undated", message)
    return np.full(len(table), np.datetime64("NaT", "ms"))


def long_points(table: FileTable, rates: Cells, tenor: Cells | None) -> tuple[Dates, Numbers]:
    """Each row's curve date and tenor. Tenors from dates are days over 365."""
    if tenor is not None and not holds_dates(tenor):
        years = tenor_years(table, tenor, kind_in)
        readable = (years >= 0) & (years <= LONGEST)
        dates = _one_curves_date(table, tenor, np.where(readable, years, np.nan))
        table.ledger.set_aside(tenor.matching("(?i)^[ts]/?n$"), "starts later", tenor, faulty=False)
        set_aside_later_starts(table)
        table.ledger.set_aside(~readable, "unreadable tenor", tenor)
        require_fit_with_maturities(table, years, dates)
        return dates, years
    table.used.pop(TENOR.name, None)
    maturity = table.find(MATURITY) if tenor is None else table.only(MATURITY.name, [tenor])
    if maturity is not None and _is_dated(table):
        dates = observation_dates(table)
        ends = read_dates(table, maturity, not_before=dates)
    else:
        maturity = table.find(DATE) if maturity is None else maturity
        if maturity is None:
            raise table.lacks(TENOR.name)
        stated = _stated_date(table)
        start = np.datetime64(stated or "1970-01-01", "ms")
        ends = read_dates(table, maturity, not_before=np.full(len(table), start))
        dates = np.full(len(table), start if stated else _anchor(table, ends, rates))
    years = (ends - dates) / _YEAR
    table.ledger.set_aside(~((years >= 0) & (years <= LONGEST)), "unreadable tenor", maturity)
    return dates, years


def _one_curves_date(table: FileTable, tenor: Cells, years: Numbers) -> Dates:
    """Dates that grow with the tenor are the points' own, and not those of as many curves."""
    column, rows = table.find(DATE), table.ledger.live & ~np.isnan(years)
    count = 0 if column is None else len(column.take(rows).distinct)
    if column is None or count <= max(rows.sum() / 2, 1) or not np.ptp(years[rows]):
        return curve_dates(table)
    earliest = np.full(len(table), np.datetime64("1970-01-01", "ms"))
    days = read_dates(table, column, not_before=earliest)
    rows &= ~np.isnat(days)
    starts = days[rows].astype("datetime64[D]") - np.round(365 * years[rows]).astype(int)
    # Months of 30 days, and years of 360, leave this much.
    if not rows.any() or np.ptp(starts).astype(int) > 10 + 6 * years[rows].max():
        if rows.sum() > 2 and len(np.unique(days[rows])) == rows.sum() and not table.stated("date"):
            table.origin.ask(
                "every row has another date, so each would be a curve of one point.",
                place=column.place,
                setting='date = "<the curve\'s date>"\ncolumns.date = ""',
            )
        return curve_dates(table)
    table.excuse(column, "as it dates the points")
    del table.used[DATE.name]
    if tenor.matching(r"(?i)\d ?[my]")[rows].all():  # months and years are the calendar's
        back = [pd.DateOffset(months=round(12 * span)) for span in years[rows]]
        counted = np.array([*map(sub, pd.to_datetime(days[rows]), back)], "datetime64[D]")
        starts = min(counted, starts, key=np.ptp)
    stated = _stated_date(table)
    start = stated or starts[years[rows].argmin()].item()
    if not stated and not np.ptp(starts):
        message = f"The dates are those of one curve's points, which by its tenors is of {start}."
        table.origin.note("curve_date", message)
    elif not stated:
        table.origin.ask(
            "its dates are those of one curve's points, and it does not say the curve's own date.",
            place=column.place,
            setting=f'date = "<the curve\'s date>"  # about {start}',
        )
    return table.ledger.dated(np.full(len(table), np.datetime64(start, "ms")))


def _stated_date(table: FileTable) -> date | None:
    """By the settings, else the title."""
    if table.source.date or not len(table) or (titled := title_date(table)) is None:
        return table.source.date
    day: date | None = read_dates(table, titled)[0].astype("datetime64[D]").item()
    return day


def _anchor(table: FileTable, ends: Dates, factors: Cells) -> np.datetime64:
    """A curve given by date starts where its discount factor is one."""
    dated = table.ledger.live & ~np.isnat(ends)
    if dated.any():
        first = np.flatnonzero(dated)[ends[dated].argmin()]
        if read_numbers(table, factors).values[first] == 1:
            start: np.datetime64 = ends[first]
            day = start.astype("datetime64[D]")
            message = f"The curve is of {day}, where its discount factor is 1."
            table.origin.note("curve_date", message)
            return start
    raise table.origin.refusal(
        "it has no tenors, and if its dates are maturities it does not say when the curve starts.",
        setting='date = "<the curve\'s date>"  # or columns.tenor = "<its header>"',
    )
