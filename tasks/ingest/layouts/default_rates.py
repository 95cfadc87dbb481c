"""Cumulative default rates: ratings down and horizons across, the reverse, or a row for each."""

import math
import re

import numpy as np
import pandas as pd

from migratrix.scales import AGENCY_NOTCHES, DEFAULT, WITHDRAWN
from schemas.inputs import DEFAULT_RATES
from tasks.ingest.grid import Cells, Locator, Numbers
from tasks.ingest.headers import Role, english, header_locator, words
from tasks.ingest.languages import times_in_english
from tasks.ingest.layouts.default_rate_checks import checked
from tasks.ingest.layouts.grades import is_summary, live_grades, table_symbols
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.misshapen import NOT_DATA
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.reading import Reading
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.numbers import NumberColumn, read_numbers, usable_cells
from tasks.ingest.values.symbols import Symbols
from tasks.ingest.values.tenors import bare_per_year, header_tenor, read_tenors

GRADE = Role(
    "rating", "rating grade fromrating from initialrating ratingcategory", like="^rating|rating$"
)
HORIZON = Role(
    "horizon_years", "horizonyears horizon timehorizon years year tenor term horizonmonths months t"
)
RATE = Role(
    "cumulative_pd",
    "cumulativepd cumulativedefaultrate cumpd cdr defaultrate defaultprobability pd rate value",
    like="cum.*(pd|default)",
)
_ROLES = (GRADE, HORIZON, RATE)
_SPECULATIVE = AGENCY_NOTCHES[AGENCY_NOTCHES.index("B+") :]
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")
_CUMULATIVE = re.compile(r"[ck]umul|\bcum")
_NOT_CUMULATIVE = re.compile(
    r"\b(margina\w+|conditional|forward|incremental|hazard|survival|annuali[sz]ed)\b"
)
_ANOTHER_MEASURE = re.compile(
    r"expected loss|loss rates?|\bspreads|per (1.?000|thousand)|(per |pro)mille"
)
_LATER_SPAN = re.compile(r"(?i)^(years? )?[1-9]\d? ?[-–] ?\d\d? ?(y\w*)?$")
_SHORTEST, _LONGEST = 0.001, 100

# A column of rates, with the rating and the horizon of each of its rows.
Part = tuple[Cells, Cells, Numbers]


def read_default_rates(table: FileTable) -> Reading:
    said = words(" ".join([table.title, *table.headers, *table.remarks, table.origin.stem]))
    found = None if _CUMULATIVE.search(said) else _NOT_CUMULATIVE.search(said)
    found = found or _ANOTHER_MEASURE.search(words(table.title))
    if found := found or next(filter(None, map(_LATER_SPAN.search, table.headers)), None):
        raise table.origin.refusal(
            f"it says {quoted(found[0])}, so these are not cumulative default rates. Convert them."
        )
    parts, grades = _parts(table)
    table.used[RATE.name] = [rates.header for rates, _, _ in parts]
    numbers = [read_numbers(table, rates) for rates, _, _ in parts]
    _account_for_other_numbers(table, numbers)
    frames = []
    for (_, labels, years), number, values in zip(
        parts, numbers, units.in_unit(table, numbers, _measure(table, grades, numbers)), strict=True
    ):
        frame = pd.DataFrame(
            {
                ROW: np.arange(len(table)),
                "rating": labels.map(grades.get, object),
                "horizon_years": years,
                "cumulative_pd": usable_cells(table, number, values, (values < 0) | (values > 1)),
            }
        )
        frames.append(frame[table.ledger.live].dropna())
    records = pd.concat(frames, ignore_index=True)
    ranks = records["rating"].map({grade: rank for rank, grade in enumerate(grades.values())})
    records = records.iloc[np.lexsort((records["horizon_years"], ranks))]
    records = checked(table, records).assign(
        segment=table.source.segment or "", valid_from=pd.Timestamp(table.source.valid_from)
    )
    return table.close(records, DEFAULT_RATES, "cumulative default rates", DEFAULT_RATES.key_names)


def _parts(table: FileTable) -> tuple[list[Part], dict[str, str]]:
    """The columns of rates, and the grade of each label, best first."""
    first = next((column for column in table.columns if table.is_filled(column)), table.columns[0])
    labels, horizons = table.find(GRADE), table.find(HORIZON)
    if labels is not None and horizons is not None:
        grades = _row_grades(table, labels)
        years = _row_horizons(table, horizons)
        return [(table.require(RATE), labels, years)], grades
    others = [c for c in table.columns if c.header and c is not (labels or horizons or first)]
    symbols = table_symbols(table)
    own = horizons is not None and all(map(symbols.on_own_scale, (c.header for c in others)))
    if not own and (across := _header_horizons(table, others)):
        labels = labels or horizons or first
        table.used = {GRADE.name: [labels.header]}
        if 2 * labels.matching(r"^\d*[.,]\d+").sum() > len(table):
            raise table.lacks(GRADE.name)
        grades = _row_grades(table, labels)
        return [(rates, labels, np.full(len(table), years)) for rates, years in across], grades
    if labels is not None and (rates := table.find(RATE)):
        if not (stated := table.source.horizon_years):
            raise table.origin.refusal(
                "it gives one rate for each rating, and no horizon. How many years does it cover?",
                setting='horizon_years = "<the number of years>"',
            )
        return [(rates, labels, np.full(len(table), stated))], _row_grades(table, labels)
    grades = live_grades(table, [column.header for column in others])
    if labels is not None or not grades:
        raise table.lacks(HORIZON.name, "head each column with its horizon, such as 1, 2, 3")
    table.used[HORIZON.name] = [(horizons or first).header]
    years = _row_horizons(table, horizons or first)
    return [
        (rates, Cells.constant(rates.header, len(table)), years)
        for rates in others
        if rates.header in grades
    ], grades


def _header_horizons(table: FileTable, columns: list[Cells]) -> list[tuple[Cells, float]]:
    spelt = {column.header: column.header.replace(",", ".") for column in columns}
    bare = {header: float(text) for header, text in spelt.items() if _NUMBER.fullmatch(text)}
    per_year = 1.0
    if bare:
        said, place = english(f"{table.title} {table.headers[0]}"), f"line {table.header_line}"
        per_year = _quarters(table, said) or bare_per_year(
            table, np.array([*bare.values()]), said, place
        )
    years = [
        bare[c.header] / per_year if c.header in bare else _years_in(c.header) for c in columns
    ]
    found = [(c, y) for c, y in zip(columns, years, strict=True) if _SHORTEST <= y <= _LONGEST]
    if 2 * len({span for _, span in found}) <= len(found):
        found = [(c, y) for c, y in found if _CUMULATIVE.search(words(c.header))] or found
    if 2 * len({span for _, span in found}) <= len(found) > 2:
        raise table.origin.refusal(
            "each horizon heads several columns. List all but one set under ignore, by position.",
            place=f"line {table.header_line}",
        )
    return found


def _years_in(header: str) -> float:
    if parts := re.fullmatch(r"(?:q|quarter) (\d\d?)|(\d\d?) (?:q|quarters?)", english(header)):
        return int(parts[1] or parts[2]) / 4
    spelt = (header, times_in_english(words(header)), english(header))
    return next((found[0] for text in spelt if (found := header_tenor(text))), math.nan)


def _row_horizons(table: FileTable, column: Cells) -> Numbers:
    if _quarters(table, english(column.header)):
        column = column.rewrite(lambda text: f"{3 * int(text)}M" if text.isdecimal() else text)
    return read_tenors(table, column, _SHORTEST, _LONGEST)


def _quarters(table: FileTable, said: str) -> int:
    """Four, if bare numbers count quarters."""
    named = re.search(r"\bquarters?\b", said) and not re.search(r"year|month|\d{4}", said)
    return 4 * bool(named and not units.stated_unit(table, "tenor", main=False))


def _row_grades(table: FileTable, labels: Cells) -> dict[str, str]:
    ledger = table.ledger
    ledger.set_aside(labels.equals(""), NOT_DATA, faulty=False)
    ledger.set_aside(labels.where(is_summary), "summary row", labels, faulty=False)
    if ledger.live.any() and labels.matching(r"^(19|20)\d\d")[ledger.live].all():
        raise table.origin.refusal(
            "its rows are cohorts of a year each, not ratings. Give one row for each rating.",
            place=labels.place,
        )
    grades = live_grades(table, labels.take(ledger.live).texts)
    symbols = table_symbols(table)
    ended = labels.where(lambda label: symbols.on_agency_scale(label) in (DEFAULT, WITHDRAWN))
    ungraded = ~labels.among(list(grades))
    ledger.set_aside(ungraded & ended, "row of default or withdrawal", faulty=False)
    ledger.set_aside(ungraded, "unknown rating symbol", labels)
    return grades


def _measure(table: FileTable, grades: dict[str, str], rates: list[NumberColumn]) -> units.Measure:
    """Rates all below one could be percent, unless they include B or worse.

    Investment grades that start at one or more are as likely in basis points, or counts.
    """
    low = any((rate.values[table.ledger.live] < 1).any() for rate in rates)
    too_high = not low and any(grade.startswith(("AA", "BBB")) for grade in grades.values())
    speculative = any(grade in _SPECULATIVE for grade in grades.values())
    return units.Measure(
        "probability",
        {
            "percent": lambda s: s.high <= 100 and (s.high > 1 or not speculative),
            "decimal": lambda s: s.high <= 1,
            "bp": lambda s: s.high > 100 or too_high,
        },
    )


def _account_for_other_numbers(table: FileTable, rates: list[NumberColumn]) -> None:
    """Beside one column of rates, another that starts with it and then outgrows it is its sum."""
    if len(rates) == 1 and table.stated(RATE.name) is None:
        for column in table.unaccounted():
            gaps = (read_numbers(table, column).values - rates[0].values)[table.ledger.live]
            if (gaps >= 0).all() and (gaps == 0).any() and gaps.any():
                table.only(RATE.name, [column, rates[0].cells])
    lost = [
        quoted(column.header)
        for column in table.unused()
        if not is_summary(column.header) and column.matching(r"^\d*[.,]\d+ ?%?$").any()
    ]
    if lost:
        message = (
            f"Columns headed {', '.join(lost[:5])} name no horizon or rating, and were left out. "
            "Correct their headers, or list them under ignore."
        )
        table.origin.note("unused_columns", message, "warning")


def _locator(origin: Origin) -> Locator:
    symbols = Symbols(origin.symbols)

    def heads_a_column(cell: str) -> bool:
        timed = cell.isdecimal() or (re.search(r"\d", cell) and _years_in(cell) > 0)
        return bool(timed or header_tenor(cell) or symbols.on_agency_scale(cell))

    # A row of whole numbers scores one more than a header whose corner is empty.
    by_name = header_locator(_ROLES, origin, heads_a_column, slack=1)

    def is_of_rates(row: list[str]) -> bool:
        first, *rest = [cell for cell in row if cell] or [""]
        numbers = all(re.fullmatch(r"[\d.,]+ ?%?", cell) for cell in rest)
        return bool(rest and numbers and symbols.on_agency_scale(first))

    return lambda rows: by_name([[""] * len(row) if is_of_rates(row) else row for row in rows])


READER = Reader(read_default_rates, _ROLES, own_locator=_locator)
