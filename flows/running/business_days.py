"""The dates that a backfill or a scheduled run publishes."""

from collections.abc import Container
from datetime import date, timedelta
from typing import Literal

Every = Literal["business-day", "month-end", "year-end"]

_DAY = timedelta(1)


def latest_today() -> date:
    """It may already be tomorrow where the data comes from."""
    return date.today() + _DAY


def dates_between(first: date, last: date, every: Every, holidays: Container[date]) -> list[date]:
    """Both ends count. Months and years end on their last calendar day, business day or not."""
    days = (first + timedelta(offset) for offset in range((last - first).days + 1))
    match every:
        case "business-day":
            return [day for day in days if _is_business_day(day, holidays)]
        case "month-end":
            return [day for day in days if (day + _DAY).day == 1]
        case "year-end":
            return [day for day in days if (day.month, day.day) == (12, 31)]


def business_day_before(day: date, count: int, holidays: Container[date]) -> date:
    """``count`` business days before ``day``; with 0, the last one on or before it."""
    for _ in range(max(count, 1)):
        day -= _DAY * bool(count)
        while not _is_business_day(day, holidays):
            day -= _DAY
    return day


def _is_business_day(day: date, holidays: Container[date]) -> bool:
    return day.weekday() < 5 and day not in holidays
