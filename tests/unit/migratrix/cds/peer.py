"""QuantLib's ISDA standard model, on the standard contract."""

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

CALENDAR, CURVE_DAYS, PREMIUM_DAYS = ql.WeekendsOnly(), ql.Actual365Fixed(), ql.Actual360()


def period(tenor):
    return ql.Period(round(12 * tenor), ql.Months)


def rule(trade_date):
    semi_annual = trade_date.isoformat() >= "2015-12-20"
    return ql.DateGeneration.CDS2015 if semi_annual else ql.DateGeneration.CDS


class QuantLibDay:
    """One trade date and discount curve, whose points must fall on whole days."""

    def __init__(self, trade_date, discount):
        self.today, self.rule = ql.Date.from_date(trade_date), rule(trade_date)
        ql.Settings.instance().evaluationDate = self.today
        days = [0, *(round(365 * time) for time in discount.times), 365 * 101]
        factors = discount.discount(np.array(days) / 365).tolist()
        self.discount = ql.YieldTermStructureHandle(
            ql.DiscountCurve([self.today + day for day in days], factors, CURVE_DAYS)
        )

    def _terms(self, tenor, recovery):
        dates = (0, CALENDAR, ql.Quarterly, ql.Following, self.rule)
        return (period(tenor), *dates, PREMIUM_DAYS, float(recovery), self.discount)

    def live_curve(self, tenors, recovery):
        """Par spread quotes to set, and the curve that is bootstrapped from them when read."""
        isda = (True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
        quotes = [ql.SimpleQuote(0.01) for _ in tenors]
        helpers = [
            ql.SpreadCdsHelper(ql.QuoteHandle(quote), *self._terms(tenor, recovery), *isda)
            for tenor, quote in zip(tenors, quotes, strict=True)
        ]
        curve = ql.PiecewiseFlatHazardRate(self.today, helpers, CURVE_DAYS)
        curve.enableExtrapolation()
        return quotes, curve

    def bootstrap(self, tenors, spreads, recovery):
        quoted = {t: s for t, s in zip(tenors, spreads, strict=True) if not np.isnan(s)}
        quotes, curve = self.live_curve(quoted, recovery)
        for quote, spread in zip(quotes, quoted.values(), strict=True):
            quote.setValue(float(spread))
        return curve

    def hazard_curve(self, knots, hazards):
        dates = [self.today + round(365 * knot) for knot in (0, *knots)]
        return ql.HazardRateCurve(dates, [hazards[0], *hazards], CURVE_DAYS)

    def swap(self, tenor, coupon, recovery, curve):
        maturity = ql.cdsMaturity(self.today, period(tenor), self.rule)
        rolls = (CALENDAR, ql.Following, ql.Unadjusted, self.rule, False)
        schedule = ql.Schedule(self.today, maturity, period(0.25), *rolls)
        swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, ql.Following, PREMIUM_DAYS, True, True,
            self.today, ql.Date(), None, ql.Actual360(True), True, self.today,
        )  # fmt: skip
        handle = ql.DefaultProbabilityTermStructureHandle(curve)
        swap.setPricingEngine(ql.IsdaCdsEngine(handle, recovery, self.discount))
        return swap

    def conventional(self, tenor, coupon, upfront, recovery):
        """The par spread of the flat hazard at which the contract has this upfront."""

        def swap(hazard):
            flat = ql.FlatHazardRate(self.today, ql.makeQuoteHandle(hazard), CURVE_DAYS)
            return self.swap(tenor, coupon, recovery, flat)

        return swap(
            brentq(lambda h: swap(h).fairUpfront() - upfront, 1e-6, 9, xtol=1e-14)
        ).fairSpread()
