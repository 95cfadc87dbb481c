"""Discount curves from deposits, swaps and overnight-index swaps, as ISDA's standard model has it.

One curve both projects and discounts, and its forward rate is constant between instruments.
"""

import re
from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, cast

import numpy as np

from migratrix.arrays import Floats
from migratrix.cds.calendars import WEEKDAYS, business_days
from migratrix.cds.discount import DiscountCurve
from migratrix.cds.schedule import DAYS_A_YEAR, Dates, years_from
from migratrix.errors import ModelError

InstrumentKind = Literal["deposit", "swap", "ois"]
Roll = Literal["modifiedfollowing", "following", "preceding"]

DAY_COUNTS = ("ACT/360", "ACT/365", "30/360", "30E/360")
# An instrument that needs a forward rate outside these is mistyped, or in another unit.
_LOWEST_FORWARD, _HIGHEST_FORWARD = -0.1, 0.5
_SHORTEST_STUB = timedelta(7)


@dataclass(frozen=True)
class SwapTerms:
    """The conventions of a fixed leg."""

    day_count: str  # one of DAY_COUNTS; ACT/365 is the fixed one
    months: int = 0  # between payments; 0 for a single payment
    calendar: str = WEEKDAYS
    spot_days: int = 2  # business days from the trade to the start
    payment_days: int = 0  # business days from the end of a period to its payment
    end_of_month: bool = False  # a start on a month's last business day keeps to month ends
    roll: Roll = "modifiedfollowing"


def _isda(
    deposits: str, swaps: str, months: int, calendar: str = WEEKDAYS, spot_days: int = 2
) -> dict[str, SwapTerms]:
    return {
        "deposit": SwapTerms(deposits, 0, calendar, spot_days),
        "swap": SwapTerms(swaps, months, calendar, spot_days),
    }


def _ois(day_count: str, calendar: str, spot_days: int, payment_days: int) -> dict[str, SwapTerms]:
    return {"ois": SwapTerms(day_count, 12, calendar, spot_days, payment_days, end_of_month=True)}


# Deposits and swaps are as in ISDA's rates files, and overnight swaps as they are traded.
STANDARD_TERMS = {
    "USD": _isda("ACT/360", "30/360", 6) | _ois("ACT/360", "USGS", 2, 2),
    "EUR": _isda("ACT/360", "30/360", 12) | _ois("ACT/360", "TARGET", 2, 1),
    "GBP": _isda("ACT/365", "ACT/365", 6, spot_days=0) | _ois("ACT/365", "LON", 0, 0),
    "JPY": _isda("ACT/360", "ACT/365", 6, "TYO") | _ois("ACT/365", "TYO", 2, 2),
    "CHF": _isda("ACT/360", "30/360", 12) | _ois("ACT/360", WEEKDAYS, 2, 2),
    "CAD": _isda("ACT/365", "ACT/365", 6, spot_days=0) | _ois("ACT/365", WEEKDAYS, 1, 1),
    "AUD": _isda("ACT/365", "ACT/365", 6, spot_days=1) | _ois("ACT/365", WEEKDAYS, 1, 2),
}


@dataclass(frozen=True)
class RateInstrument:
    """A deposit or swap and its par rate, a fraction. Unset, the dates follow from the terms."""

    kind: InstrumentKind
    tenor: str  # such as 1D, 2W, 18M or 5Y; 1D is overnight, from the trade date
    rate: float
    terms: SwapTerms
    start: date | None = None
    maturity: date | None = None

    @classmethod
    def standard(
        cls, kind: InstrumentKind, currency: str, tenor: str, rate: float
    ) -> "RateInstrument":
        return cls(kind, tenor, rate, standard_terms(kind, currency))

    @property
    def name(self) -> str:
        return f"{self.tenor} {'overnight-index swap' if self.kind == 'ois' else self.kind}"

    def periods(self, trade_date: date) -> tuple[Dates, Dates]:
        """The dates between which it accrues, and the date of each period's payment."""
        terms, days = self.terms, business_days(self.terms.calendar)
        count, unit = _tenor(self.tenor)
        trade = np.datetime64(trade_date, "D")
        spot = 0 if (count, unit) == (1, "D") else terms.spot_days
        first = np.busday_offset(trade, spot, "preceding" if spot else "following", busdaycal=days)
        start = self.start or cast(date, first.item())
        by_month = unit in "MY"
        end = _months_after(start, count) if by_month else start + timedelta(count)
        roll = terms.roll if by_month else "following"
        # A file may state the maturity before or after it is moved to a business day.
        if self.maturity not in (None, np.busday_offset(end, 0, roll, busdaycal=days).item()):
            end, terms = self.maturity or end, replace(terms, end_of_month=False)
        ends, step = [end], terms.months
        while step and (day := _months_after(end, -step * len(ends))) > start + _SHORTEST_STUB:
            ends.append(day)
        following = cast(date, np.busday_offset(start, 1, "preceding", busdaycal=days).item())
        if terms.end_of_month and by_month and following.month != start.month:
            ends = [day.replace(day=monthrange(day.year, day.month)[1]) for day in ends]
        moved = np.busday_offset(np.array(ends[::-1], "datetime64[D]"), 0, roll, busdaycal=days)
        payments = np.busday_offset(moved, terms.payment_days, busdaycal=days)
        return np.append(np.datetime64(start, "D"), moved), payments


def standard_terms(kind: InstrumentKind, currency: str) -> SwapTerms:
    if currency.upper() not in STANDARD_TERMS:
        raise ModelError(
            f"The swap conventions of {currency} are not known, only those of "
            f"{', '.join(STANDARD_TERMS)}. Give zero rates or discount factors."
        )
    return STANDARD_TERMS[currency.upper()][kind]


def swap_curve(trade_date: date, instruments: Iterable[RateInstrument]) -> DiscountCurve:
    """The curve from the trade date on which each instrument is at par.

    It has a point at each instrument's last payment.
    """
    dated = [(each, *each.periods(trade_date)) for each in instruments]
    if not dated:
        raise ModelError("A swap curve needs a deposit or a swap.")
    times, exponents, before = [0.0], [0.0], "the trade date"
    for instrument, accruals, payments in sorted(dated, key=lambda item: item[2][-1]):
        paid = years_from(trade_date, payments)
        if paid[-1] <= times[-1] or accruals[-1] <= accruals[0]:
            raise ModelError(
                f"The {instrument.name} ends on {payments[-1]}, no later than its start or "
                f"{before}. Correct it, or leave it out."
            )
        fixed = instrument.rate * _year_fractions(accruals, instrument.terms.day_count)
        forward = _forward(times, exponents, years_from(trade_date, accruals), paid, fixed)
        if forward is None:
            raise ModelError(
                f"No forward rate from {_LOWEST_FORWARD:.0%} to {_HIGHEST_FORWARD:.0%} after "
                f"{before} puts the {instrument.name} at par at {instrument.rate:.4%}. Check those "
                "rates and their units."
            )
        exponents.append(exponents[-1] + forward * (paid[-1] - times[-1]))
        times.append(paid[-1])
        before = f"the {instrument.name}"
    return DiscountCurve(np.array(times[1:]), np.array(exponents[1:]) / times[1:])


def _forward(
    times: list[float], exponents: list[float], accruals: Floats, paid: Floats, fixed: Floats
) -> float | None:
    """The rate after the last point at which the floating leg is worth the fixed one."""
    from scipy.optimize import brentq

    dates = np.concatenate([accruals, paid])
    known, beyond = np.interp(dates, times, exponents), np.maximum(dates - times[-1], 0)

    def value(forward: float) -> float:
        accruing, paying = np.split(known + forward * beyond, [len(accruals)])
        return float((np.expm1(np.diff(accruing)) - fixed) @ np.exp(-paying))

    if not value(_LOWEST_FORWARD) < 0 < value(_HIGHEST_FORWARD):
        return None
    return float(brentq(value, _LOWEST_FORWARD, _HIGHEST_FORWARD, xtol=1e-16))


def _tenor(tenor: str) -> tuple[int, str]:
    """A count of months, or for D and W of days, and the unit."""
    if not (found := re.fullmatch(r"(\d{1,5})([DWMY])", tenor.upper())):
        raise ModelError(f"{tenor!r} is not a tenor such as 1D, 2W, 18M or 5Y.")
    return int(found[1]) * {"W": 7, "Y": 12}.get(found[2], 1), found[2]


def _months_after(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _year_fractions(dates: Dates, day_count: str) -> Floats:
    if day_count not in DAY_COUNTS:
        raise ModelError(f"The day count {day_count} is not one of {', '.join(DAY_COUNTS)}.")
    if day_count.startswith("ACT"):
        return np.asarray(
            np.diff(dates).astype(float) / (360 if day_count == "ACT/360" else DAYS_A_YEAR)
        )
    months = dates.astype("datetime64[M]")
    days = (dates - months).astype(float) + 1
    first = np.minimum(days[:-1], 30)
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(days[1:], 30), days[1:])
    return np.asarray((30 * np.diff(months).astype(float) + last - first) / 360)
