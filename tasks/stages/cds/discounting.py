"""Chooses the discount curve of a currency, for every stage that prices against the market."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from migratrix.cds import DiscountCurve
from migratrix.errors import ModelError
from schemas.settings.cds import CdsSettings
from tasks.stage import StageOutput

# In order of preference, where a curve is given in more than one form.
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
    fault: str = ""  # why the rates that were supplied could not be used

    def report(self, output: StageOutput, settings: CdsSettings, as_of: date) -> None:
        """Say which curve was used, and its age. Selection has warned of one that is too old."""
        segment = f"market={self.currency}"
        flat = f"A flat rate of {settings.flat_rate:.2%} (cds.flat_rate) was used"
        if self.fault:
            message = f"The {self.source} cannot be used. {self.fault} {flat} instead."
            output.note(segment, "flat_rate", "warning", message, settings.flat_rate)
        elif self.is_flat_rate:
            message = f"There is no {self.currency} discount curve in inbox/rates. {flat}."
            output.note(segment, "flat_rate", "warning", message, settings.flat_rate)
        elif self.rates_date is None:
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


def discounting(rates: pd.DataFrame, currency: str, settings: CdsSettings) -> Discounting:
    """The currency's newest curve among these rows, or else the flat rate."""
    flat = DiscountCurve.flat(settings.flat_rate)
    stated = rates["currency"].to_numpy()
    rows = np.flatnonzero((stated == currency) | ((stated == "") & (currency == settings.currency)))
    if not len(rows):
        return Discounting(currency, flat, is_flat_rate=True)

    dates = rates["date"].to_numpy().astype("datetime64[D]")
    order = dates[rows].astype(np.int64)  # no date sorts before every date
    rows = rows[order == order.max()]
    if (stated[rows] == currency).any():
        rows = rows[stated[rows] == currency]
    kinds = rates["kind"].to_numpy()
    kind = next(kind for kind in _BUILDERS if kind in kinds[rows])
    rows = rows[kinds[rows] == kind]

    files = ", ".join(sorted(set(rates["source_file"].to_numpy()[rows])))
    source = f"{currency} {kind.replace('_', ' ')}s in {files}"
    if not stated[rows[0]]:
        source += " (currency assumed from cds.currency)"
    points = np.column_stack([rates["tenor_years"].to_numpy(), rates["value"].to_numpy()])[rows]
    try:
        curve = _BUILDERS[kind](*np.unique(points, axis=0).T)
    except ModelError as error:
        return Discounting(currency, flat, is_flat_rate=True, source=source, fault=str(error))
    source += f", out to {curve.times[-1]:.3g} years"
    return Discounting(currency, curve, False, dates[rows[0]].item(), source)
