"""The reference grade's median CDS curve, and the intensity fitted to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migratrix.cds import Cir, CurveFits, FitStatus, Intensity, Model, fit_curves
from migratrix.errors import ModelError
from migratrix.market.intensity_fit import fit_cir_given_sigma
from migratrix.market.intensity_paths import cir_parameters
from tasks.stages.market.quotes import Market


@dataclass(frozen=True)
class Reference:
    rows: pd.DataFrame  # of the reference_curves table
    recovery: float
    intensity: Cir
    bootstrap: Intensity
    remark: str  # about the intensity's parameters
    doubts: list[str]

    @property
    def rmse_bp(self) -> float:
        errors = self.rows["model_spread_bp"] - self.rows["market_spread_bp"]
        return float(np.sqrt((errors**2).mean()))

    def parameters(self) -> dict[str, float]:
        names = ("kappa", "theta", "sigma", "lambda0")
        values = dict(zip(names, cir_parameters(self.intensity), strict=True))
        return values | {"recovery": self.recovery, "rmse_bp": self.rmse_bp}

    def default_probability(self, years: float) -> float:
        """From the bootstrap, so that the CIR fit's error does not pass into the calibration."""
        return 1 - float(self.bootstrap.survival(years).item())


def reference_curve(quotes: pd.DataFrame, market: Market, min_volatility: float) -> Reference:
    """Thinly quoted tenors are dropped: the median of other names would put a kink in the curve."""
    by_tenor = quotes.groupby("tenor_years", as_index=False).agg(
        curves=("spread_bp", "size"), market_spread_bp=("spread_bp", "median")
    )
    rows = by_tenor[by_tenor["curves"] >= by_tenor["curves"].max() / 2]
    recovery = float(np.median(quotes.drop_duplicates("instrument_id")["recovery"]))
    contracts, spreads = (
        market.contracts(rows["tenor_years"]),
        rows["market_spread_bp"].to_numpy() / 1e4,
    )
    fits = fit_curves(contracts, spreads, recovery, models=[Model.CIR, Model.PIECEWISE])
    for fit in fits.values():
        if fit.status[0] == FitStatus.FAILED:
            raise ModelError(f"The reference rating's median curve has no fit. {fit.message[0]}")

    intensity = Cir(**{name: each.value[0] for name, each in fits[Model.CIR].parameters.items()})
    bounded = [name for name, each in fits[Model.CIR].parameters.items() if each.at_bound[0]]
    remark = f"Its {' and '.join(bounded)} ended at a bound." if bounded else ""
    least_sigma = min_volatility * float(np.sqrt(spreads.mean() / (1 - recovery)))
    if cir_parameters(intensity)[2] < least_sigma:
        intensity = fit_cir_given_sigma(contracts, spreads, recovery, least_sigma)
        remark = (
            f"The curve's shape shows too little volatility, so {min_volatility:.0%} a year was "
            "assumed (stochastic_generator.min_volatility)."
        )
    fitted = contracts.legs.par_spreads(intensity.survival(contracts.legs.times), recovery)
    rows = rows.assign(model_spread_bp=1e4 * fitted)
    bootstrap = fits[Model.PIECEWISE].intensity
    return Reference(rows, recovery, intensity, bootstrap, remark, _doubts(fits))


def _doubts(fits: dict[Model, CurveFits]) -> list[str]:
    doubts = [fit.message[0] for fit in fits.values() if fit.status[0] != FitStatus.OK]
    if fits[Model.CIR].too_few_quotes[0]:
        doubts.append("It has too few tenors to determine the intensity's four parameters.")
    return doubts
