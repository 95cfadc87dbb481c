"""Business days of the financial centres that contracts and swaps are tied to."""

from datetime import date
from functools import cache

import numpy as np

from migratrix.errors import ModelError

WEEKDAYS = "none"
# ISDA's rates files call Tokyo TYO. The other names are those of the holidays package.
_MARKETS = {"TYO": "XJPX", "LON": "XLON", "TARGET": "XECB", "USGS": "USGS"}
# The New York calendar of ISDA's model has one holiday, Juneteenth.
_NEW_YORK = "NYM"
CALENDARS = (WEEKDAYS, _NEW_YORK, *_MARKETS)
_YEARS = range(1990, 2100)


@cache
def business_days(calendar: str) -> np.busdaycalendar:
    """Monday to Friday, less the holidays from 1990 to 2099."""
    if calendar not in CALENDARS:
        raise ModelError(f"The calendar {calendar} is not one of {', '.join(CALENDARS)}.")
    closed: list[date] = []
    if calendar != WEEKDAYS:
        import holidays

        days = holidays.financial_holidays(_MARKETS.get(calendar, "XNYS"), years=_YEARS)
        closed = [day for day in days if calendar != _NEW_YORK or (day.month == 6 and day.day > 17)]
    return np.busdaycalendar(holidays=np.array(closed, "datetime64[D]"))


def contract_calendar(currency: str) -> str:
    """ISDA's standard model observes holidays only for yen contracts."""
    return "TYO" if currency.upper() == "JPY" else WEEKDAYS
