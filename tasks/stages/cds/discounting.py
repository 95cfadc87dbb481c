"""Chooses the discount curve of a currency, for every stage that prices against the market."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import cast

import numpy as np
import pandas as pd

from migratrix.cds import DiscountCurve, RateInstrument, SwapTerms, swap_curve
from migratrix.cds.swaps import InstrumentKind, standard_terms
from migratrix.errors import ModelError
from schemas.inputs.prices import INSTRUMENTS
from schemas.settings.cds import CdsSettings
from tasks.stage import StageOutput

# In order of preference, where a curve is given in more than one form.
_NAMES = {
    "ois_rate": "overnight-index swap rates",
    "swap_rate": "deposit and swap rates",
    "discount_factor": "discount factors",
    "zero_rate": "zero rates",
    "par_yield": "par yields",
}
_BUILDERS = {
    "discount_factor": DiscountCurve.from_discount_factors,
    "zero_rate": DiscountCurve.from_zero_rates,
    "par_yield": DiscountCurve.from_par_yields,
}


@dataclass(frozen=True)
class Discounting:
    currency: str
    curve: DiscountCurve
    is_flat_rate: bool  # the fallback, cds.flat_rate
    rates_date: date | None = None
    source: str = ""  # in words: the files, and anything assumed in reading them
    faults: str = ""  # why better rates that were supplied could not be used
    instruments: tuple[RateInstrument, ...] = ()  # of a swap curve

    def report(self, output: StageOutput, settings: CdsSettings, as_of: date) -> None:
        """Say which curve was used, and its age. Selection has warned of one that is too old."""
        segment = f"market={self.currency}"
        flat = f"A flat rate of {settings.flat_rate:.2%} (cds.flat_rate) was used"
        if self.is_flat_rate:
            message = (
                f"This market has no discount curve. {flat}. Add its currency's swap rates to "
                "inbox/rates, such as ISDA's rates file."
            )
            message = f"{self.faults}{flat} instead." if self.faults else message
            output.note(segment, "flat_rate", "warning", message, settings.flat_rate)
            return
        if self.faults:
            message = f"{self.faults}The {self.source}, were used instead."
            output.note(segment, "unusable_rates", "warning", message)
        if self.rates_date is None:
            message = f"Discounted with the {self.source}, which have no date."
            output.note(segment, "rates_age_days", "info", message)
        else:
            age = (as_of - self.rates_date).days
            message = f"Discounted with the {self.source}, dated {self.rates_date}."
            output.note(segment, "rates_age_days", "info", message, age)

    def report_reach(self, output: StageOutput, longest_years: float) -> None:
        """Warn if most of the longest contract or bond lies beyond the curve's last point."""
        last = float(self.curve.times[-1])
        if not self.is_flat_rate and last < longest_years / 2:
            message = (
                f"The newest {self.currency} discount curve ends at {last:.3g} years, but quotes "
                f"run to {longest_years:.3g}. Its last forward rate, "
                f"{self.curve.forward_rate(last):.2%}, was used for the rest. Add longer rates to "
                "inbox/rates."
            )
            output.note(f"market={self.currency}", "short_rates", "warning", message, last)


def discounting(
    rates: pd.DataFrame, currency: str, settings: CdsSettings, as_of: date
) -> Discounting:
    """The currency's best curve that can be built from these rows, or else the flat rate."""
    faults = ""
    for form, rows in _forms(rates, currency, settings):
        files = ", ".join(sorted(set(rows["source_file"])))
        source = f"{currency} {_NAMES[form]} in {files}"
        if not rows["currency"].iloc[0]:
            source += " (currency assumed from cds.currency)"
        day = None if rows["date"].hasnans else rows["date"].iloc[0].date()
        instruments: list[RateInstrument] = []
        try:
            if form in _BUILDERS:
                points = np.unique(rows[["tenor_years", "value"]].to_numpy(), axis=0)
                curve = _BUILDERS[form](*points.T)
            else:
                instruments = _instruments(rows, currency)
                curve = swap_curve(day or as_of, instruments)
        except ModelError as error:
            faults += f"The {source} cannot be used. {error} "
            continue
        source += f", out to {curve.times[-1]:.3g} years"
        return Discounting(currency, curve, False, day, source, faults, tuple(instruments))
    return Discounting(currency, DiscountCurve.flat(settings.flat_rate), True, faults=faults)


def _forms(
    rates: pd.DataFrame, currency: str, settings: CdsSettings
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each form of the currency's curve, best first. Selection has dropped old swap curves."""
    stated = rates["currency"].to_numpy()
    own = (stated == currency) | ((stated == "") & (currency == settings.currency))
    kinds = rates["kind"].to_numpy()
    forms = np.where(kinds == "deposit_rate", "swap_rate", kinds)
    order = rates["date"].to_numpy().astype(np.int64)  # no date sorts before every date
    of_swaps = np.isin(kinds, list(INSTRUMENTS))
    for family in (own & of_swaps, own & ~of_swaps):
        if family.any():
            family &= order == order[family].max()
            if (named := family & (stated == currency)).any():
                family = named
            for form in _NAMES:
                if (rows := family & (forms == form)).any():
                    yield form, rates[rows]


def _instruments(rows: pd.DataFrame, currency: str) -> list[RateInstrument]:
    instruments = []
    columns = ["kind", "tenor_years", "value", "terms"]
    for kind, years, rate, text in rows[columns].drop_duplicates().itertuples(index=False):
        stated = json.loads(text or "{}")
        dates = {n: date.fromisoformat(stated.pop(n)) for n in ("start", "maturity") if n in stated}
        instrument = cast("InstrumentKind", INSTRUMENTS[kind])
        # ISDA's files state all that its model uses, which has no delay before a payment.
        complete = "start" in dates and stated.keys() >= {"day_count", "roll"}
        if complete and ("months" in stated or instrument == "deposit"):
            terms = SwapTerms(**stated)
        else:
            terms = replace(standard_terms(instrument, currency), **stated)
        instruments.append(RateInstrument(instrument, _tenor(years), rate, terms, **dates))
    return instruments


def _tenor(years: float) -> str:
    months, days = round(12 * years), round(365 * years)
    if months and abs(12 * years - months) < 0.05:
        return f"{months}M" if months % 12 else f"{months // 12}Y"
    return f"{days}D" if days % 7 else f"{days // 7}W"
