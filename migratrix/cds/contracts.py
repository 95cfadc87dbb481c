"""A day's CDS contracts in one currency. Each convention reduces to a grid with leg weights."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats, read_only
from migratrix.cds.calendars import contract_calendar
from migratrix.cds.conventions import continuous_legs, isda_legs, quarterly_legs
from migratrix.cds.discount import DiscountCurve
from migratrix.cds.legs import Legs, condensed
from migratrix.cds.schedule import (
    Dates,
    maturity_dates,
    premium_periods,
    settlement_date,
    years_from,
)
from migratrix.errors import ModelError

# Fixed, so that a curve's grid does not depend on the tenors of the curves beside it.
_SMOOTH_PANEL_YEARS = 32.0


class Convention(StrEnum):
    ISDA = "isda"
    """The market's standard model: IMM dates, ACT/360, and accrual on default."""

    QUARTERLY = "quarterly"
    """Premium and protection are paid at each quarter's end, with no accrual on default."""

    CONTINUOUS = "continuous"
    """Premium is paid continuously, and protection at default."""


@dataclass(frozen=True, eq=False)
class Contracts:
    """One contract for each tenor, shortest first. Times are in years from the trade date."""

    convention: Convention
    tenors: Floats
    maturities: Floats
    knots: Floats  # where the piece of a stepped curve that each contract fixes ends
    quadrature: Legs  # on every date that matters, from which the smaller grids are drawn
    maturity_dates: Dates | None = None
    accrued_days: int = 0  # of premium, paid back to the buyer at settlement
    settlement_discount: float = 1.0  # to the day on which an upfront is paid

    @cached_property
    def legs(self) -> Legs:
        """For smooth survival curves, such as a rating's: a few dozen times."""
        panels = np.arange(1, np.ceil(self.knots[-1] / _SMOOTH_PANEL_YEARS) + 1)
        return condensed(self.quadrature, panels * _SMOOTH_PANEL_YEARS, nodes=32, offset=0.1)

    @cached_property
    def fine_legs(self) -> Legs:
        """For curves whose hazard may also jump at the knots, and for the last digits."""
        return condensed(self.quadrature, self.knots, nodes=64, offset=0.005)


def standard_contracts(
    tenors: ArrayLike,
    discount: DiscountCurve,
    *,
    convention: Convention | str = Convention.ISDA,
    trade_date: date | None = None,
    currency: str = "",
) -> Contracts:
    """The contracts of these tenors, in years. The discount curve starts on the trade date.

    Under isda, contracts in JPY observe Tokyo's holidays, and all others only weekends.
    """
    tenors = read_only(np.atleast_1d(tenors))
    if not (tenors.ndim == 1 and tenors.size and np.isfinite(tenors).all()):
        raise ModelError("Tenors must be a list of years.")
    if not (np.diff(tenors, prepend=0) > 0).all():
        raise ModelError("Tenors must be positive and increasing.")
    convention = Convention(convention)
    if convention is Convention.ISDA:
        if trade_date is None:
            raise ModelError("The isda convention needs a trade date.")
        day = date(trade_date.year, trade_date.month, trade_date.day)  # drops any time of day
        return _isda_contracts(tenors, discount, day, contract_calendar(currency))
    build = quarterly_legs if convention is Convention.QUARTERLY else continuous_legs
    return Contracts(convention, tenors, tenors, tenors, build(tenors, discount))


def _isda_contracts(
    tenors: Floats, discount: DiscountCurve, trade_date: date, calendar: str
) -> Contracts:
    dates = maturity_dates(trade_date, tenors)
    periods = premium_periods(trade_date, dates, calendar)
    maturities = years_from(trade_date, dates)
    # As in QuantLib, a contract's piece of the curve runs to the day after its last payment.
    knots = years_from(trade_date, np.array([each.payments[-1] + 1 for each in periods]))
    if (crowded := np.flatnonzero(maturities[1:] <= knots[:-1])).size:
        first, second = crowded[0], crowded[0] + 1
        raise ModelError(
            f"Traded on {trade_date}, the {tenors[first]:g}y and {tenors[second]:g}y contracts "
            f"mature on {dates[first]} and {dates[second]}, so they cannot share a curve. "
            "Leave one out."
        )
    settled = discount.discount(years_from(trade_date, settlement_date(trade_date, calendar)))
    return Contracts(
        Convention.ISDA,
        tenors,
        maturities,
        knots,
        isda_legs(trade_date, periods, knots, discount, float(settled)),
        maturity_dates=dates,
        accrued_days=(trade_date - periods[0].starts[0].item()).days + 1,
        settlement_discount=float(settled),
    )
