"""Each convention's legs, on a grid with every date that matters to it."""

from datetime import date

import numpy as np
from numpy.polynomial.legendre import leggauss

from migratrix.arrays import Floats
from migratrix.cds.discount import DiscountCurve
from migratrix.cds.legs import Legs
from migratrix.cds.schedule import DAYS_A_YEAR, Periods, years_from

_QUARTER = 0.25
_ACT_360 = DAYS_A_YEAR / 360
# The standard model accrues half a day more on default than the time that has passed.
_HALF_DAY = 0.5 / DAYS_A_YEAR
_GAUSS_POINTS, _GAUSS_WEIGHTS = leggauss(8)
# Intervals double in length after each knot, where a high hazard spends the survival quickly.
_GRADING = 2.0 ** np.arange(-11, -1)


def quarterly_legs(maturities: Floats, discount: DiscountCurve) -> Legs:
    times = np.union1d(np.arange(_QUARTER, maturities[-1], _QUARTER), maturities)
    protection, annuity = np.zeros((2, len(times), len(maturities)))
    for contract, maturity in enumerate(maturities):
        dates = np.append(np.arange(_QUARTER, maturity, _QUARTER), maturity)
        rows, factors = np.searchsorted(times, dates), discount.discount(dates)
        protection[rows, contract] = -np.diff(factors, append=0)
        annuity[rows, contract] = -factors * np.diff(dates, prepend=0)
    return Legs(times, protection, annuity, -annuity.sum(axis=0))


def continuous_legs(maturities: Floats, discount: DiscountCurve) -> Legs:
    quarters = np.arange(0, maturities[-1], _QUARTER)
    times, lengths = _integration_grid(np.append(quarters, maturities), maturities, discount)
    annuity = -(lengths * discount.discount(times))[:, None] * (times[:, None] < maturities)
    protection = _protection_at_default(times, lengths, maturities, discount)
    return Legs(times, protection, annuity, -annuity.sum(axis=0))


def isda_legs(
    trade_date: date, periods: list[Periods], knots: Floats, discount: DiscountCurve, settled: float
) -> Legs:
    """Survival is observed at the end of each day, and the trade date ends at time zero.

    ``settled`` is the discount factor to the day of cash settlement.
    """
    last_days = [years_from(trade_date, each.last_days) for each in periods]
    maturities = np.array([days[-1] for days in last_days])
    times, lengths = _integration_grid(np.concatenate(last_days), knots, discount)
    factors, forwards = discount.discount(times), discount.forward_rate(times)

    annuity, riskless = np.zeros((len(times), len(periods))), np.empty(len(periods))
    for contract, (each, ends) in enumerate(zip(periods, last_days, strict=True)):
        opens = np.append(years_from(trade_date, each.starts[0] - 1), ends[:-1])
        paid = discount.discount(years_from(trade_date, each.payments))
        coupons = _ACT_360 * (ends - opens) * paid
        riskless[contract] = coupons.sum() + _ACT_360 * opens[0] * settled
        # Default pays the premium accrued, g = (t - origin) D. By parts, ∫ g dF = [g F] - ∫ g' F.
        origins, rows = opens - _HALF_DAY, np.searchsorted(times, ends)
        live = slice(rows[-1])
        accrued = times[live] - origins[np.searchsorted(ends, times[live])]
        weights = annuity[:, contract]
        weights[live] = (forwards[live] * accrued - 1) * factors[live] * lengths[live]
        weights[rows] += (ends - origins) * factors[rows]
        weights[rows[:-1]] -= _HALF_DAY * factors[rows[:-1]]
        weights *= _ACT_360
        weights[rows] -= coupons
    protection = _protection_at_default(times, lengths, maturities, discount)
    return Legs(times, protection, annuity, riskless)


def _integration_grid(
    dates: Floats, knots: Floats, discount: DiscountCurve
) -> tuple[Floats, Floats]:
    """Times and Gauss-Legendre weights. The dates themselves are on the grid, with weight zero."""
    graded = np.add.outer(np.append(0, knots), _GRADING).ravel()
    edges = np.unique(np.concatenate([[0], dates, knots, graded, discount.times]))
    edges = edges[edges <= dates.max()]
    half = np.diff(edges)[:, None] / 2
    times = np.hstack([edges[:-1, None] + half * (1 + _GAUSS_POINTS), edges[1:, None]])
    order = np.argsort(times, axis=None, kind="stable")  # rounding can disorder a tiny interval
    return times.ravel()[order], (half * np.append(_GAUSS_WEIGHTS, 0)).ravel()[order]


def _protection_at_default(
    times: Floats, lengths: Floats, maturities: Floats, discount: DiscountCurve
) -> Floats:
    """By parts, ∫ D dF = D(T) F(T) + ∫ f D F dt, with f the forward rate."""
    factors = discount.discount(times)
    density = lengths * factors * discount.forward_rate(times)
    weights: Floats = density[:, None] * (times[:, None] < maturities)
    rows = np.searchsorted(times, maturities)
    weights[rows, np.arange(len(maturities))] += factors[rows]
    return weights
