"""Telling a panel, in which a gap is a withdrawal, from a list of rating actions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tasks.ingest.grid import Cells, Positions
from tasks.ingest.layouts.rating_timeline import Timeline
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates

_PERIODS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
_FEWEST_STEPS = 20  # below this, a handful of yearly reviews could pass for a panel
_ROWS_JUDGED = 100_000


def calendar_prefix(agency: str) -> str:
    """Of the calendars of month-ends, which any file on the same dates continues."""
    return f"{agency}: each "


def period_months(days: Dates) -> int:
    """The length of a period, where all these distinct days are one usual length apart; else 0."""
    lengths = np.unique(np.round(np.diff(days.astype("datetime64[D]")).astype(int) / 30.44))
    return int(lengths[0]) if len(lengths) == 1 and lengths[0] in _PERIODS else 0


def calendar_of(agency: str, days: Dates, otherwise: str) -> str:
    """A panel's name for its regular dates; ``otherwise`` where they are not month-ends."""
    next_days, months = days + np.timedelta64(1, "D"), period_months(days)
    if not months or (next_days != next_days.astype("datetime64[M]")).any():
        return f"{agency}: {otherwise}"
    phase = int(days[-1].astype("datetime64[M]").astype(int)) % months + 1
    return f"{calendar_prefix(agency)}{_PERIODS[months]}, ending with month {phase}"


@dataclass(frozen=True)
class Rhythm:
    """How issuers' rows follow one another on the calendar of all the dates seen."""

    days: Dates
    steps: int
    consecutive: float  # share of steps that go to the very next date
    unchanged: float  # share of steps that repeat the rating

    @classmethod
    def of(
        cls, issuers: Positions, dates: Dates, symbols: Positions, days: Dates | None = None
    ) -> Self:
        """``days`` are all the distinct dates in order, where these rows are only a sample."""
        days = np.unique(pd.unique(dates)) if days is None else days
        periods = np.searchsorted(days, dates)
        order = np.argsort(issuers.astype(np.int64) * len(days) + periods, kind="stable")
        gaps = np.diff(periods[order])
        steps = (np.diff(issuers[order]) == 0) & (gaps > 0)
        count = int(steps.sum())
        return cls(
            days.astype("datetime64[D]"),
            count,
            (steps & (gaps == 1)).sum() / count if count else 1.0,
            (steps & (np.diff(symbols[order]) == 0)).sum() / count if count else 1.0,
        )

    @property
    def months(self) -> int:
        return period_months(self.days)

    @property
    def repeats(self) -> bool:
        return bool(self.steps and self.consecutive >= 0.9 and self.unchanged >= 0.5)

    def verdict(self, agency: str, otherwise: str, *, tape: bool = False) -> tuple[str, str]:
        """For rows that repeat: their calendar, empty unless they are a panel, and why."""
        if not self.months or (self.steps < _FEWEST_STEPS and not tape):
            return "", (
                f"The {agency} rows may be a panel, but are too few or too irregular to tell. They "
                "were read as rating actions, so an issuer that drops out keeps its last rating."
            )
        return calendar_of(agency, self.days, otherwise), (
            f"The {agency} rows repeat each issuer's rating every {_PERIODS[self.months]}, so they "
            "were read as a panel: a blank or a missing period is a withdrawal."
        )


def panel_calendars(
    table: FileTable,
    timeline: Timeline,
    agencies: Cells,
    symbols: Cells,
    *,
    compustat: bool,
    tape: bool,
) -> Cells:
    """The name of each row's calendar of periods; empty for a rating action.

    A ``tape`` has balances, exit codes or numbered periods, and so needs less to prove a panel.
    """
    if table.source.panel is not None:
        return agencies.rewrite(
            lambda agency: f"{agency}: {table.source.match}" * bool(table.source.panel)
        )
    sample, calendars = timeline.sample(_ROWS_JUDGED), {}
    for code, agency in enumerate(agencies.texts):
        own = timeline.live & (agencies.codes == code)
        if not own.any():
            continue
        rows = own & sample.live
        rows = np.flatnonzero(rows if rows.sum() > _ROWS_JUDGED / 10 else own)
        days = np.unique(pd.unique(timeline.dates if own.all() else timeline.dates[own]))
        rhythm = Rhythm.of(timeline.series[rows], timeline.dates[rows], symbols.codes[rows], days)
        calendars[agency] = (
            _compustat_calendar(table, rhythm)
            if compustat
            else _calendar(table, agency, rhythm, tape)
        )
    return agencies.rewrite(lambda agency: calendars.get(agency, ""))


def _compustat_calendar(table: FileTable, rhythm: Rhythm) -> str:
    if rhythm.steps < _FEWEST_STEPS or rhythm.consecutive >= 0.5:
        return "Compustat"
    table.origin.note(
        "panel",
        "The columns are Compustat's, but most issuers skip periods, as in an extract of changes. "
        "The rows were read as rating actions, so a gap is not a withdrawal.",
        "warning",
        setting="panel = false",
    )
    return ""


def _calendar(table: FileTable, agency: str, rhythm: Rhythm, tape: bool) -> str:
    if not (
        rhythm.repeats or (tape and rhythm.months and rhythm.steps and rhythm.consecutive >= 0.9)
    ):
        return ""
    calendar, finding = rhythm.verdict(agency, table.origin.name, tape=tape)
    table.origin.note(
        f"panel:{agency}",
        finding,
        "info" if calendar or rhythm.steps < _FEWEST_STEPS else "warning",
        setting=f"panel = {'true' if calendar else 'false'}",
    )
    return calendar
