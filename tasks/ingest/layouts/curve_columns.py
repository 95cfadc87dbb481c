"""Finding the dates and tenors of a curve, whether of CDS quotes or of rates."""

import math
import re

import numpy as np

from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import Role, named_positions, squashed
from tasks.ingest.origin import quoted
from tasks.ingest.questions import choice, toml_text
from tasks.ingest.roles import DATE, MATURITY, TENOR
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, could_be_date
from tasks.ingest.values.tenors import (
    PER_YEAR,
    any_tenor_like,
    bare_per_year,
    cell_tenor,
    header_tenor,
    holds_dates,
)

START = Role("start", "spotdate startdate start forwardstart fwdstart")
_SPOT_YEARS = 7 / 365
_BARE_NUMBER = re.compile(r"(\d{0,3}[.,])?\d{1,3}")  # four digits are a year
_YEAR = re.compile(r"(?<!\d)(?:19|2[01])\d\d")
_ROLL_YEARS = 0.6  # a standard contract may end this long after its tenor

Points = list[tuple[float, Cells]]  # a tenor is NaN where each row has its own


def find_dates_by_value(table: FileTable) -> None:
    """Where no header names the date, the one unexplained column of dates is it."""

    def suits(column: Cells) -> bool:
        texts = filter(None, column.distinct[:3].to_pylist())
        dates = all(could_be_date(text, table.origin) for text in texts) and holds_dates(column)
        return dates and not re.search(DATE.unlike, squashed(column.header))

    table.adopt(DATE, suits)


def tenor_column(table: FileTable) -> Cells | None:
    """By its header, else the one other column in which nearly every cell is a tenor."""
    if (column := table.find(TENOR)) is not None or table.stated(TENOR.name) is not None:
        return column
    found = [
        column
        for column in table.unaccounted()
        if len(column.distinct) < 1000
        and column.matching(r"\d *\pL").mean() > 0.5
        and np.isfinite(column.map(lambda text: cell_tenor(text)[0], float)).mean() > 0.5
    ]
    plain = [c for c in found if not c.where(lambda text: cell_tenor(text)[1]).any()]
    column = table.only(TENOR.name, plain or sorted(found, key=lambda c: len(c[0]))[:1])
    if column is not None:
        table.assign(TENOR.name, column)
    return table.find(TENOR)


def require_fit_with_maturities(table: FileTable, years: Numbers, dates: Dates) -> None:
    """A tenor may be the contract's first, or in another unit, and not the time that is left."""
    for column in table.candidates(MATURITY) if table.stated(TENOR.name) is None else ():
        # By their years alone, so that a column that is not used need not be readable.
        ends = column.map(lambda text: (_YEAR.findall(text) or [math.nan])[0], float) + 0.5
        left = ends - 1970 - (dates - np.datetime64("1970")) / np.timedelta64(1, "D") / 365.25
        gaps = (np.abs(left - years) - 0.02 * years)[table.ledger.live & ~np.isnan(left + years)]
        if len(gaps) and holds_dates(column) and np.median(gaps) > 0.5 + _ROLL_YEARS:
            finding = "its dates do not fit the tenors. Should they be used in their place?"
            table.ask_whether(column, TENOR.name, finding)


def set_aside_later_starts(table: FileTable) -> None:
    """Five years from five years hence is not the five-year point."""
    for column in table.candidates(START):
        later = column.where(lambda text: cell_tenor(text)[0] > _SPOT_YEARS)
        table.ledger.set_aside(later, "starts later", column, faulty=False)
        if later.any():
            table.excuse(column, "but to find forward starts")


def ask_which_family(
    table: FileTable, role: str, families: list[list[Cells]], hint: str = ""
) -> None:
    """Each family has a column for each of its tenors, and any of them could be the values."""
    choices = [_selector(table, [column.header for column in family]) for family in families]
    examples = " or ".join(quoted(family[0].header) for family in families[:6])
    table.origin.ask(
        f"columns like {examples} could be the {role}s.{hint}",
        place=f"line {table.header_line}",
        setting=choice(f"columns.{role}", choices),
    )
    for column in (column for family in families[1:] for column in family):
        table.excuse(column, "asked about")


def one_for_each_tenor(table: FileTable, role: str, points: Points) -> dict[float, Cells]:
    """Where two columns that differ have one tenor, the user must choose."""
    rivals: dict[float, list[Cells]] = {}
    for years, column in points:
        rivals.setdefault(math.nan if math.isnan(years) else years, []).append(column)
    for columns in rivals.values():
        table.only(role, columns)
    if rivals:
        table.used[role] = [columns[0].header for columns in rivals.values()]
    return {years: columns[0] for years, columns in rivals.items()}


def _selector(table: FileTable, headers: list[str]) -> str:
    """A glob that matches these headers and no others, else their list."""
    for digits in ("*", "[0-9]*"):
        glob = any_tenor_like(headers[0], digits)
        if [table.headers[at] for at in named_positions(glob, table.headers)] == headers:
            return toml_text(glob)
    return f"[{', '.join(map(toml_text, headers))}]"


def name_bare_tenors(table: FileTable, value: Role) -> None:
    """Give a unit to headers such as 0.5, 1 and 5, where nothing else could be a tenor or value."""
    bare = [at for at, header in enumerate(table.headers) if _BARE_NUMBER.fullmatch(header)]
    named = any(
        header_tenor(header) or TENOR.rank(header) is not None or value.rank(header) is not None
        for header in table.headers
    )
    if len(bare) < 2 or named:
        return
    numbers = np.array([float(table.headers[at].replace(",", ".")) for at in bare])
    per_year = bare_per_year(table, numbers, "", f"line {table.header_line}")
    unit = next(unit for unit, times in PER_YEAR.items() if times == per_year)
    for at, number in zip(bare, numbers, strict=True):
        table.rename(at, f"{number:g}{unit.upper()}")
