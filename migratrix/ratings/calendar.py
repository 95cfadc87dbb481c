"""Dates as day numbers, and the dates on which cohorts open and close."""

from datetime import date
from enum import StrEnum

import numpy as np
import pandas as pd

from migratrix.arrays import Ints, NarrowInts
from migratrix.errors import ModelError

DAYS_A_YEAR = 365.25


class CohortAnchor(StrEnum):
    """Where the grid of cohort dates is pinned."""

    YEAR_END = "year-end"  # on 31 December
    LAST_RECORD = "last-record"  # on the last day of observation


def day_number(day: date) -> int:
    """Days since 1970-01-01."""
    return day.toordinal() - date(1970, 1, 1).toordinal()


def to_date(day: int) -> date:
    return date.fromordinal(int(day) + date(1970, 1, 1).toordinal())


def as_date(day: date | str) -> date:
    """A plain date from a date, a timestamp or ISO text."""
    try:
        return date.fromisoformat(day) if isinstance(day, str) else to_date(day_number(day))
    except ValueError as error:
        raise ModelError(f"{day!r} is not a date such as 2017-09-26.") from error


def day_numbers(dates: pd.Series) -> Ints:
    """From dates, timestamps or ISO text. Other text is refused: 03/04 can be read two ways."""
    if not pd.api.types.is_datetime64_any_dtype(dates):
        codes, distinct = pd.factorize(dates, use_na_sentinel=False)
        parsed = pd.to_datetime(distinct.astype("str"), format="ISO8601", errors="coerce")
        if parsed.hasnans:
            raise ModelError(
                f"Column {dates.name} holds {distinct[parsed.isna()][0]!r}, which is not an ISO "
                "date. Convert it first, with pandas.to_datetime(..., format=...)."
            )
        by_row: Ints = day_numbers(pd.Series(parsed))[codes]
        return by_row
    if dates.hasnans:
        raise ModelError(f"Column {dates.name} has rows without a date.")
    moments = dates.dt.tz_localize(None).to_numpy()
    days: Ints = moments.view(np.int64) // (
        np.timedelta64(1, "D") // np.timedelta64(1, dates.dt.unit)
    )
    return days


def distinct_days(days: NarrowInts) -> Ints:
    """Ascending, without a sort."""
    first = int(days.min())
    present = np.zeros(days.max() - first + 1, dtype=np.bool_)
    present[days - first] = True
    return np.flatnonzero(present) + first


def places_among(calendar: Ints, days: NarrowInts) -> NarrowInts:
    """``searchsorted`` for days within the calendar's span, by way of a table."""
    by_day = np.searchsorted(calendar, np.arange(calendar[0], calendar[-1] + 1)).astype(np.int32)
    places: NarrowInts = by_day[days - int(calendar[0])]
    return places


def month_numbers(days: Ints) -> Ints:
    """Months since January 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def months_before(day: date, months: Ints) -> Ints:
    """The same day of earlier months. A month's last day gives last days."""
    month = month_numbers(np.array([day_number(day)]))
    last_days: Ints = first_days(month - months + 1) - 1
    if first_days(month + 1)[0] - 1 == day_number(day):
        return last_days
    return np.minimum(first_days(month - months) + day.day - 1, last_days)


def years_before(day: date, years: int) -> date:
    return to_date(months_before(day, np.array([12 * min(years, day.year - 1)]))[0])


def cohort_days(start: date, end: date, anchor: CohortAnchor | str, months: int = 12) -> Ints:
    """The ascending dates, ``months`` apart, that lie from start to end."""
    if months not in (1, 2, 3, 4, 6, 12):
        raise ModelError(f"A period must divide the year into whole months; {months} does not.")
    pin = date(end.year, 12, 31) if CohortAnchor(anchor) is CohortAnchor.YEAR_END else end
    days = months_before(pin, np.arange(0, 12 * (end.year - start.year + 1), months))[::-1]
    return days[(days >= day_number(start)) & (days <= day_number(end))]


def snapshot_days(start: date, end: date, seen: Ints, months: int) -> Ints | None:
    """The cohort days of a history that is ``seen`` on one day of each period, or else None.

    Such a snapshot stands for its period, whichever day it bears, so the last one closes a cohort.
    """
    periods = month_numbers(seen) // months
    if not np.diff(periods).all():
        return None
    days = cohort_days(start, end, CohortAnchor.YEAR_END, months)
    quiet = month_numbers(np.array([day_number(end)])) // months - periods[-1]
    due = months_before(to_date(seen[-1]), -months * quiet)[0]
    return np.union1d(days, [day_number(end)]) if due <= day_number(end) else days
