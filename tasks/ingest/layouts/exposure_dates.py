"""A book's dates: that of the snapshot, and when each loan began and ends."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import Role
from tasks.ingest.questions import choice, either
from tasks.ingest.roles import MATURITY
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import (
    Dates,
    could_be_date,
    observation_dates,
    read_dates,
    title_date,
)
from tasks.ingest.values.tenors import tenor_years

# A loan has many dates, so only these few names can date the snapshot.
DATE = Role(
    "date",
    "reportingdate reportdate asofdate asof snapshotdate positiondate valuationdate businessdate "
    "periodend monthend stichtag date",
    unlike="matur|orig|start|end|birth|default|pay|review|rating|next|last",
)
ORIGINATION_DATE = Role(
    "origination_date",
    "originationdate origdate dateoforigination initialrecognitiondate startdate disbursementdate "
    "issuedate opendate",
)
_MATURITY = replace(MATURITY, like="maturitydate|dateofmaturity|expirydate", unlike="orig")
LIFE = Role(
    "maturity_years",
    "maturityyears maturitymonths remainingterm ttm restlaufzeit",
    like="^(rem(aining)?|residual|effective)(term|life|maturity|tenor|years|months)|tomaturity"
    "|^maturity(in)?(years|yrs|months|days)|^(term|years|months)(remaining|left)",
    unlike="date|bucket|band",
)
_OF_THE_PAST = re.compile(r"(?i)review|birth|updat|creat|modif|last.?(rating|valuation|contact)")
_LONGEST_USUAL = 30  # years
DATES = (DATE, _MATURITY, ORIGINATION_DATE)


def snapshot_dates(table: FileTable, ids: Cells | None) -> Dates:
    column = table.find(DATE)
    if column is None and table.source.date is None and not (column := title_date(table)):
        message = "It has no date, so it counts on every date until a dated file replaces it."
        table.origin.note("undated", message)
        return np.full(len(table), np.datetime64("NaT", "ms"))
    dates = observation_dates(table, column)
    sizes = pd.Series(dates[table.ledger.live]).value_counts().sort_index()
    recur = ids is not None and 5 * (len(table) - len(ids.distinct)) >= sizes.sum() - sizes.max()
    if column and len(sizes) > 1 and not recur and table.stated(DATE.name) is None:
        table.origin.ask(
            f"it has {len(sizes):,} dates, but the same exposures do not recur on them. If they "
            f"date snapshots, only the {sizes.iloc[-1]:,} rows of the last would count.",
            place=column.place,
            setting=choice("columns.date", ['""', table.reference(column)]),
        )
    return dates


def maturities(table: FileTable, snapshots: Dates) -> dict[str, object]:
    """As dates, or as the years or months that are left."""
    column = table.find(_MATURITY)
    if (
        column
        and column.matching(r"^\d{1,3}([.,]\d+)? ?\pL*$").sum() > (~column.absent()).sum() / 2
    ):
        left: Cells | None = column
    else:
        left = table.find(LIFE)
    found: dict[str, object] = (
        {} if column is left else {"maturity": loan_dates(table, _MATURITY, snapshots)}
    )
    if left is None:
        return found
    years = tenor_years(table, left)
    if "units:tenor" in table.origin.notes and (years[table.ledger.live] > _LONGEST_USUAL).any():
        table.origin.ask(
            "its times have no unit, and some would be very long in years.",
            place=left.place,
            setting=either("units.tenor", ["months", "years"]),
        )
    table.ledger.set_aside(np.isnan(years) & ~left.where(is_missing), "unreadable maturity", left)
    return {**found, "maturity_years": years}


def loan_dates(table: FileTable, role: Role, snapshots: Dates | None = None) -> Dates:
    if (column := table.find(role)) is None:
        return np.full(len(table), np.datetime64("NaT", "ms"))
    if snapshots is not None:  # so that a two-digit year can lie ahead
        snapshots = np.where(np.isnat(snapshots), np.datetime64("2000-01-01", "ms"), snapshots)
    return read_dates(table, column, not_before=snapshots)


def ask_about_other_dates(table: FileTable) -> None:
    """An assumed maturity must not stand in for one that the file gives under another name."""
    if not table.is_open(MATURITY.name) or LIFE.name in table.used:
        return
    unfilled = " or the ".join(role.name for role in DATES if table.is_open(role.name))
    others = [c for c in table.unaccounted() if not _OF_THE_PAST.search(c.header)]
    for column in table.holding(lambda text: could_be_date(text, table.origin), others):
        table.ask_whether(column, MATURITY.name, f"it holds dates, so it could be the {unfilled}.")
