"""Years, quarters and months (2001, 2001Q3, 2001-09), each of which stands at its last day."""

import re
from collections.abc import Sequence

import numpy as np

from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import Role, english, squashed, words
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.roles import DATE
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, could_be_date, month_number

PERIOD = Role(
    DATE.name,
    DATE.names
    + " periodenddate period timeperiod yearmonth yyyymm yearquarter year fyear quarter month time",
    like=DATE.like,
    unlike=DATE.unlike,
)
_YEAR = r"(?P<year>(?:19|2[01])\d\d)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:fy )?{_YEAR}(?:\.0)?",
        rf"{_YEAR} (?P<unit>[qhm]) (?P<part>\d\d?)",
        rf"(?P<unit>[qhm]) (?P<part>\d\d?) {_YEAR}",
        rf"(?P<part>\d) (?P<unit>[qh]) {_YEAR}",
        rf"{_YEAR} ?(?P<part>\d\d)",
        rf"{_YEAR} (?P<part>\d|[a-z]{{3,9}})",
        rf"(?P<part>\d\d?|[a-z]{{3,9}}) {_YEAR}",
    )
]
_MONTHS = {"m": 1, "q": 3, "h": 6}
_PARTS = {frozenset(map(str, range(1, n + 1))): x for n, x in ((4, "quarter"), (12, "month"))}
_DAY = np.timedelta64(1, "D")


def _period(text: str) -> tuple[int, int]:
    """Months from January 1970 to the period's last, and its length; zeros if it is no period."""
    for form in _FORMS:
        if found := form.fullmatch(words(text)):
            fields = found.groupdict()
            part = fields.get("part", "1")
            length = _MONTHS[fields.get("unit", "m")] if "part" in fields else 12
            last = length * (int(part) if part.isdecimal() else month_number(part) or 0)
            if 1 <= last <= 12:
                return (int(fields["year"]) - 1970) * 12 + last - 1, length
    return 0, 0


def part_of_year(header: str) -> int:
    """The last month of a header such as Q1, Mar or M03; 0 for any other."""
    last, length = _period(f"1970 {header}")
    return last + 1 if length in (1, 3) else 0


def is_period(text: str) -> bool:
    return _period(text)[1] > 0


def period_column(table: FileTable) -> Cells | None:
    """The column of dates or periods. A year is joined with any quarter, month or day."""
    column = table.find(DATE) or table.find(PERIOD)
    beside = {squashed(english(other.header)): other for other in table.columns}
    year = beside.get("year") or beside.get("fyear")
    if column is None or year is None:
        return column
    if column is not year:  # a "period" may be only the year's part, such as M01
        parts = len(column.distinct) < 20 and column.matching(r"^[MQH]\d\d?$").any()
        table.used[DATE.name] += [year.header] * bool(parts)
        return year.join(column, " ") if parts else column
    table.used[DATE.name] += [
        beside[x].header for x in ("quarter", "qtr", "month", "day") if x in beside
    ]
    if month := beside.get("month"):
        column = column.join(month.rewrite(lambda text: text.zfill(2)), "-")
        day = beside.get("day")
        return column.join(day.rewrite(lambda text: text.zfill(2)), "-") if day else column
    if quarter := beside.get("quarter") or beside.get("qtr"):
        return column.join(quarter.rewrite(lambda text: text.upper().lstrip("Q")), "Q")
    return column


def require_periods(table: FileTable) -> Cells:
    """Of a time series: by its header, else the only column of dates or periods."""
    if not table.candidates(PERIOD) and table.stated(PERIOD.name) is None:
        dated = [c for c in dated_columns(table, table.unaccounted()) if not _is_an_index(c)]
        if len(dated) == 1 and not re.search(DATE.unlike, squashed(dated[0].header)):
            table.assign(PERIOD.name, dated[0])
    if (column := period_column(table)) is None:
        raise table.lacks(PERIOD.name)
    spans = [re.fullmatch(r"\d\d(\d\d)[/-](\d\d)", text) for text in column.texts[:3]]
    fiscal = len(spans) > 1 and all(x and int(x[2]) == (int(x[1]) + 1) % 100 for x in spans)
    if fiscal or (spans and column.matching(r"^\d{1,3}$").all()):
        what = "a financial year" if fiscal else "a period's number"
        raise table.origin.refusal(
            f"{quoted(column.texts[0])} seems to be {what}. Date each by its last day.",
            place=column.place,
        )
    if column.matching(r"^\d{4}$").all() and len(column.distinct) < len(table):
        _ask_about_parts_of_years(table, column)
    return column


def _ask_about_parts_of_years(table: FileTable, years: Cells) -> None:
    for column in table.unaccounted():
        unit = _PARTS.get(frozenset(column.texts))
        if unit and table.is_unknown(column) and not years.determines(column):
            name = table.reference(column)
            table.origin.ask(
                f"it may number each year's {unit}s. If not, choose its rows with where.",
                place=column.place,
                setting=f'symbols.{name} = "<{unit}, if it does>"',
            )
            table.excuse(column, "asked about")


def is_dated(text: str, origin: Origin) -> bool:
    return could_be_date(text, origin) or is_period(text)


def dated_columns(table: FileTable, columns: Sequence[Cells]) -> list[Cells]:
    return table.holding(lambda text: is_dated(text, table.origin), columns)


def _is_an_index(column: Cells) -> bool:
    """Its values may stand near 2000 too, but do not count up."""
    texts = [text for text in column.distinct[:50].to_pylist() if re.search(r"\d", text)]
    return all(map(str.isdecimal, texts)) and {*np.abs(np.diff([*map(float, texts)]))} != {1}


def read_periods(table: FileTable, column: Cells) -> tuple[Dates, Numbers] | None:
    """Each row's last day and length in months, or None unless the column is mostly periods."""
    if table.source.date_format:
        return None
    sample = column.distinct[:200].to_pylist()
    if 2 * sum(map(is_period, sample)) <= sum(bool(re.search(r"\d", t)) for t in sample):
        return None
    last, length = column.map(_period, np.int64).T
    table.ledger.set_aside(length == 0, "unreadable date", column)
    table.origin.note("periods", f"Each period in {column.place} stands at its last day.")
    return month_ends(last.astype("datetime64[M]")), length.astype(float)


def month_ends(months: Dates) -> Dates:
    following = months.astype("datetime64[M]") + np.timedelta64(1, "M")
    return np.asarray(following - _DAY, "datetime64[ms]")


def spacing_months(dates: Dates) -> int | None:
    """The months between the closest two dates, where no two share a month."""
    gaps = np.diff(np.unique(dates).astype("datetime64[M]")).astype(int)
    return int(gaps.min()) if len(gaps) and gaps.min() in (1, 3, 6, 12) else None


def are_month_starts(dates: Dates) -> bool:
    return bool(len(dates) and (dates == dates.astype("datetime64[M]")).all())


def last_days(firsts: Dates, months: Numbers | int) -> Dates:
    """No quarter or year starts in March, June, September or December: that month is its last.

    Any other month is the period's first, as FRED dates it, long before its value can be known.
    """
    starts = firsts.astype("datetime64[M]")
    later = np.where(starts.astype(np.int64) % 3 == 2, 0, np.nan_to_num(months).clip(1, 12) - 1)
    return month_ends(starts + later.astype(np.int64).astype("timedelta64[M]"))
