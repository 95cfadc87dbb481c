"""The periods of a supplied cycle, and which span of time each default rate covers."""

import re

import numpy as np
import pandas as pd

from tasks.ingest.grid import Numbers
from tasks.ingest.headers import Role, squashed, words
from tasks.ingest.languages import times_in_english
from tasks.ingest.layouts.grades import is_summary
from tasks.ingest.origin import quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, observation_dates
from tasks.ingest.values.numbers import row_numbers
from tasks.ingest.values.periods import (
    are_month_starts,
    last_days,
    read_periods,
    require_periods,
    spacing_months,
)
from tasks.ingest.values.tenors import tenors_in

LENGTH = Role("period_months", "periodmonths months")
DEFAULT_RATE = Role(
    "default_rate", "defaultrate dr odr pd", like="default.*(rate|freq)", unlike="loss|given"
)
DEFAULTS = Role(
    "defaults",
    "defaults default totaldefaults ndefaults numberofdefaults defaulters",
    like="^defaults",
)
_OVER_A_YEAR = re.compile(
    r"trailing|rolling|\b(ltm|ttm|p a|annual|yearly"
    r"|(12|twelve) m(onths?)?|(1|one) y(ear)?)\b"
)
_HIGHEST_USUAL = 0.2  # a typical default rate over a year, even of a subprime book


def periods_of(table: FileTable) -> tuple[Dates, Numbers]:
    column = require_periods(table)
    table.ledger.set_aside(column.where(is_summary), "summary row", column, faulty=False)
    if periods := read_periods(table, column):
        ends, months = periods  # a year may go by its last month, as 2001-12
        step = spacing_months(ends[table.ledger.live & (months == 1)]) or 1
        return ends, np.where(months == 1, step, months)
    dates = observation_dates(table, column)
    live = dates[table.ledger.live]
    if lengths := table.find(LENGTH):
        months = row_numbers(table, lengths).values
        table.ledger.set_aside(~np.isin(months, range(1, 13)), "value is out of range", lengths)
    elif length := table.source.period_months or spacing_months(live) or 12 * (not len(live)):
        months = np.full(len(table), float(length))
    else:
        raise table.origin.refusal(
            "its dates do not show how long a period is.",
            setting='period_months = "<1, 3, 6 or 12>"',
        )
    if are_month_starts(live) and "end" not in squashed(column.header):
        message = "Dates on the first of a month were moved to their period's last day."
        table.origin.note("periods", message)
        return last_days(dates, months), months
    return dates, months


def over_their_periods(
    table: FileTable, ends: Dates, months: Numbers, rates: Numbers
) -> tuple[Numbers, Numbers]:
    """A monthly or quarterly series often gives the rate of the year that ends on each date."""
    ledger, stated = table.ledger, table.source.period_months
    if not ledger.live.any():
        return months, rates
    header = (table.used.get(DEFAULT_RATE.name) or table.used[DEFAULTS.name])[0]
    said = times_in_english(words(f"{header} {table.title}"))
    to_date = re.search(r"\b(ytd|year to date)\b", words(header)) and months[ledger.live].min() < 12
    if to_date or min(tenors_in(header)[0], default=0) > 1:
        raise table.origin.refusal(
            f"{quoted(header)} covers more than one period. Give each period's own defaults."
        )
    last = ends[ledger.live].max().astype("datetime64[M]")
    before = (last - ends.astype("datetime64[M]")).astype(np.int64)
    in_order = pd.Series(rates[ledger.live]).groupby(ends[ledger.live]).sum().to_numpy()
    grows = len(in_order) > 7 and (np.diff(in_order) > 0).all() and in_order[-1] > 4 * in_order[0]
    named = table.stated(DEFAULT_RATE.name) or table.stated(DEFAULTS.name)
    if (grows or re.search(r"\b[ck]um(ul\w+)?\b", words(header))) and not named:
        role = DEFAULT_RATE if DEFAULT_RATE.name in table.used else DEFAULTS
        table.origin.ask(
            f"{quoted(header)} looks cumulative. Give each period's own defaults instead.",
            setting=f'columns.{role.name} = "<{header}, if they already are>"',
        )
    if re.search("annuali[sz]", said) and (not stated or stated < 12):
        table.origin.note("annualised", "The rates are annualised, so each was cut to its period.")
        return months, 1 - (1 - rates.clip(0, 1)) ** (months / 12)
    if stated and LENGTH.name not in table.used:
        if stated < months[ledger.live].max():
            table.origin.cannot_obey("period_months", "the file's own periods are longer")
        elif stated > min(months[ledger.live].min(), spacing_months(ends[ledger.live]) or 12):
            ledger.set_aside(before % stated != 0, "overlaps another period", faulty=False)
            return np.full(len(table), float(stated)), rates
    elif (step := months[ledger.live].max()) < 12 and LENGTH.name not in table.used:
        high = "rating" not in table.used and np.median(in_order) * 12 / step > _HIGHEST_USUAL
        if _OVER_A_YEAR.search(said) or (high and DEFAULT_RATE.name in table.used):
            table.origin.ask(
                f"its rates may be over the year that ends on each date, or over {step:g} months.",
                setting=f'period_months = "<12 or {step:g}>"',
            )
    return months, rates
