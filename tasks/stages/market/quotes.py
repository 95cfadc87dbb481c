"""A day's rated CDS quotes and bonds as one frame, and their form for the library."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from migratrix.cds import Contracts, standard_contracts
from migratrix.errors import ModelError
from migratrix.market import BondQuotes, CdsQuotes
from migratrix.market.bonds import LONGEST_YEARS, YEAR_DAYS
from migratrix.market.quotes import Quotes
from migratrix.scales import RatingScale
from schemas.inputs.prices import TWICE_A_YEAR
from schemas.settings.risk_neutral import RiskNeutralSettings
from tasks.stage import StageInputs
from tasks.stages.cds.discounting import discounting
from tasks.stages.market.ratings import RATED

CDS_FRAMES = ("cds.cds_curves", "cds.cds_spreads", "rates")

_ROUNDING = 1e-9


def rated_cds(inputs: StageInputs, scale: RatingScale) -> pd.DataFrame:
    """A row for each quote with a live rating. ``left_out`` is empty for those to be fitted."""
    curves = inputs["cds.cds_curves"][["curve_id", "recovery", "quote_date"]]
    curves = curves[curves["recovery"] < 1]  # the others have no spread, and cds_models says so
    spreads = inputs["cds.cds_spreads"][["curve_id", "tenor_years", "par_spread_bp"]]
    quotes = spreads.merge(curves, on="curve_id").rename(
        columns={"curve_id": "instrument_id", "quote_date": "date", "par_spread_bp": "spread_bp"}
    )
    return _with_ratings(quotes, "cds", inputs, scale)


def rated_bonds(inputs: StageInputs, scale: RatingScale) -> pd.DataFrame:
    """The same for bonds, without those that cannot be priced."""
    bonds = inputs["bonds"].rename(columns={"bond_id": "instrument_id"})
    twice = bonds["frequency_unknown"] & (inputs.settings.cds.currency in TWICE_A_YEAR)
    bonds = bonds.assign(
        coupons_per_year=bonds["coupons_per_year"].mask(twice, 2),
        tenor_years=(bonds["maturity"] - bonds["date"]).dt.days / YEAR_DAYS,
        recovery=inputs.settings.cds.recovery,
        currency_assumed=bonds["currency"] == "",
    )
    dirty = bonds["clean_price"] + bonds["accrued"].fillna(0).clip(upper=0)
    priced = (bonds["spread_bp"].notna() | (dirty > 0)) & (bonds["tenor_years"] < LONGEST_YEARS)
    bonds = bonds[priced].drop(columns=["rating", "currency", "sector"])
    return _with_ratings(bonds, "bond", inputs, scale)


def _with_ratings(
    quotes: pd.DataFrame, instrument: str, inputs: StageInputs, scale: RatingScale
) -> pd.DataFrame:
    names = inputs[RATED]
    names = names[(names["instrument"] == instrument) & names["rating"].isin(scale.grades)]
    rows = quotes.merge(names, on="instrument_id")
    return rows.assign(left_out=_left_out(rows, inputs.settings.risk_neutral))


def _left_out(rows: pd.DataFrame, settings: RiskNeutralSettings) -> np.ndarray:
    ends = settings.min_tenor_years - _ROUNDING, settings.max_tenor_years + _ROUNDING
    reasons = {
        "tiers": ~rows["senior"],
        "tenor": ~rows["tenor_years"].between(*ends),
        "instruments": ~rows["instrument"].isin(settings.instruments),
    }
    return np.select(list(reasons.values()), list(reasons), "")


class Market:
    """One currency's discounting and conventions. The stage declares rates and the cds settings."""

    def __init__(self, inputs: StageInputs, currency: str, scale: RatingScale) -> None:
        self._settings, self._as_of, self._scale = inputs.settings.cds, inputs.as_of, scale
        self.rates = discounting(inputs["rates"], currency, self._settings, self._as_of)
        self._contracts = cache(self._new_contracts)

    def contracts(self, tenors: ArrayLike, trade_date: date | None = None) -> Contracts:
        return self._contracts(tuple(np.unique(tenors).tolist()), trade_date or self._as_of)

    def quotes(self, rows: pd.DataFrame) -> list[tuple[pd.DataFrame, Quotes]]:
        """The rows by kind and date, since each quote is priced as of its own day."""
        parts = []
        for (instrument, day), part in rows.groupby(["instrument", "date"]):
            if instrument == "bond":
                parts.append((part, self._bonds(part, day.date())))
                continue
            try:
                parts.append((part, self._cds(part, day.date())))
            except ModelError:  # tenors such as 5 and 5.1 years can fall on one maturity
                by_tenor = part.groupby("tenor_years")
                parts += [(each, self._cds(each, day.date())) for _, each in by_tenor]
        return parts

    def _new_contracts(self, tenors: tuple[float, ...], trade_date: date) -> Contracts:
        return standard_contracts(
            tenors,
            self.rates.curve,
            convention=self._settings.convention,
            trade_date=trade_date,
            currency=self.rates.currency,
        )

    def _cds(self, rows: pd.DataFrame, day: date) -> Quotes:
        return CdsQuotes(
            self.contracts(rows["tenor_years"], day),
            ratings=rows["rating"],
            tenors=rows["tenor_years"],
            spreads=rows["spread_bp"] / 1e4,
            recovery=rows["recovery"],
            scale=self._scale,
        )

    def _bonds(self, rows: pd.DataFrame, day: date) -> Quotes:
        return BondQuotes(
            self.rates.curve,
            day,
            ratings=rows["rating"],
            maturities=rows["maturity"],
            coupons=rows["coupon"],
            coupons_per_year=rows["coupons_per_year"],
            clean_prices=rows["clean_price"],
            accrued=rows["accrued"],
            spreads=rows["spread_bp"] / 1e4,
            recovery=self._settings.recovery,
            scale=self._scale,
        )
