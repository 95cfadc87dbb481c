"""Dates of the standard CDS contract."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from migratrix.arrays import Floats, Ints
from migratrix.cds.calendars import WEEKDAYS, business_days

Dates = NDArray[np.datetime64]

DAYS_A_YEAR = 365  # curves run on ACT/365F
_DAY = np.timedelta64(1, "D")
_SEMI_ANNUAL_ROLL_FROM = date(2015, 12, 20)
_SETTLEMENT_DAYS = 3
_MARCH = 2  # months are counted from January 1970


@dataclass(frozen=True)
class Periods:
    """One contract's premium periods. Each accrues from its start to its last day, inclusive."""

    starts: Dates
    last_days: Dates
    payments: Dates


def maturity_dates(trade_date: date, tenors: Floats) -> Dates:
    """A tenor of whole quarters ends on an IMM date. Any other is taken as the time to maturity."""
    months = _month_of_no_tenor(np.datetime64(trade_date, "D"))
    standard = _twentieth(months + np.round(12 * tenors).astype(np.int64))
    days = np.maximum(np.round(DAYS_A_YEAR * tenors), 1).astype(np.int64)
    return np.where(4 * tenors % 1 == 0, standard, np.datetime64(trade_date, "D") + days)


def tenors_to(trade_dates: Dates, maturities: Dates) -> Floats:
    """The tenors to which ``maturity_dates`` gives these maturities."""
    trades, ends = trade_dates.astype("datetime64[D]"), maturities.astype("datetime64[D]")
    months = _last_imm_month(ends)
    quarters = (months - _month_of_no_tenor(trades)) / 12
    years = (ends - trades) / _DAY / DAYS_A_YEAR
    years += 1e-6 * (4 * years % 1 == 0)  # or it would be taken for whole quarters
    return np.where((ends == _twentieth(months)) & (quarters > 0), quarters, years)


def zero_month_maturities(trade_dates: Dates) -> Dates:
    """For half of the year, this date has already passed."""
    return _twentieth(_month_of_no_tenor(trade_dates.astype("datetime64[D]")))


def premium_periods(trade_date: date, maturities: Dates, calendar: str = WEEKDAYS) -> list[Periods]:
    """From the last coupon date on or before the day after the trade, to each maturity."""
    step_in = np.datetime64(trade_date, "D") + _DAY
    first, last = (int(_last_imm_month(day)) for day in (step_in, maturities.max()))
    months = np.arange(first - 3, last + 1, 3)
    coupon_dates = _following(_twentieth(months), calendar)
    coupon_dates = coupon_dates[np.searchsorted(coupon_dates, step_in, side="right") - 1 :]
    periods = []
    for maturity, last_payment in zip(maturities, _following(maturities, calendar), strict=True):
        starts = coupon_dates[: max(1, int(np.searchsorted(coupon_dates, maturity)))]
        last_days = np.append(starts[1:] - _DAY, maturity)
        periods.append(Periods(starts, last_days, np.append(starts[1:], last_payment)))
    return periods


def settlement_date(trade_date: date, calendar: str = WEEKDAYS) -> np.datetime64:
    """When the upfront and the accrued premium change hands."""
    day, days = np.datetime64(trade_date, "D"), business_days(calendar)
    return np.busday_offset(day, _SETTLEMENT_DAYS, roll="backward", busdaycal=days)


def years_from(trade_date: date, days: Dates | np.datetime64) -> Floats:
    return np.asarray((days - np.datetime64(trade_date, "D")) / _DAY / DAYS_A_YEAR)


def _month_of_no_tenor(trades: Dates | np.datetime64) -> Ints:
    """The month from which tenors are counted: a quarter after the last roll."""
    roll = _last_imm_month(trades)
    return roll + 3 - (roll - _MARCH) % 6 * (trades >= np.datetime64(_SEMI_ANNUAL_ROLL_FROM))


def _last_imm_month(day: Dates | np.datetime64) -> Ints:
    """The month of the last 20 March, June, September or December on or before this day."""
    month = (day - 19 * _DAY).astype("datetime64[M]").astype(np.int64)
    return np.asarray(month - (month - _MARCH) % 3)


def _twentieth(months: Ints) -> Dates:
    return np.asarray(months.astype("datetime64[M]").astype("datetime64[D]") + 19 * _DAY)


def _following(days: Dates, calendar: str) -> Dates:
    return np.busday_offset(days, 0, roll="forward", busdaycal=business_days(calendar))
