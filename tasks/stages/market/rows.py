"""A risk-neutral fit as the rows of its tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from migratrix.cds import Contracts
from migratrix.market import RiskNeutralFit
from migratrix.market.quotes import Quotes
from migratrix.matrices import TransitionMatrix
from schemas.tables.market import SPECTRA
from tasks.stages.market.historical import Historical

# A bond's maturity is seldom a whole number of years.
_TENOR_MARGIN_YEARS = 0.25
_DESCRIPTIONS = ["instrument", "instrument_id", "tenor_years", "rating", "rating_source"]


def parameters(fit: RiskNeutralFit) -> pd.DataFrame:
    values = {"x0": 1.0, **fit.parameters, "kappa": fit.clock.kappa, "objective": fit.objective}
    return pd.DataFrame({"name": list(values), "value": list(values.values())})


def distances(fit: RiskNeutralFit, parts: Sequence[tuple[pd.DataFrame, Quotes]]) -> pd.DataFrame:
    table = pd.concat(
        rows[[*_DESCRIPTIONS, "recovery", "left_out"]].assign(
            market_spread_bp=rows["spread_bp"].fillna(pd.Series(1e4 * quotes.spreads, rows.index)),
            model_spread_bp=1e4 * fit.spreads(quotes),
        )
        for rows, quotes in parts
    ).sort_index()
    market, model = table["market_spread_bp"], table["model_spread_bp"]
    return table.assign(
        distance_bp=market - model, log_distance=np.log(market.where(market > 0) / model)
    )


def curves(
    fit: RiskNeutralFit, contracts: Contracts, recovery: float, fitted: pd.DataFrame
) -> pd.DataFrame:
    grades, tenors = fit.model.scale.grades, fitted["tenor_years"]
    names = fitted.drop_duplicates(["instrument", "instrument_id"])["rating"].value_counts()
    covered = (contracts.tenors >= tenors.min() - _TENOR_MARGIN_YEARS) & (
        contracts.tenors <= tenors.max() + _TENOR_MARGIN_YEARS
    )
    table = fit.curves(contracts, recovery).to_frame()
    return table.assign(
        maturity_years=np.tile(contracts.maturities, len(grades)),
        recovery=recovery,
        names=table["rating"].map(names).fillna(0),
        extrapolated=~np.outer(fit.spanned, covered).ravel(),
    )


def pd_ratios(matrices: Sequence[TransitionMatrix], history: Historical) -> pd.DataFrame:
    grades, horizons = matrices[0].scale.grades, [matrix.years for matrix in matrices]
    observed = [history.generator.transition_matrix(years) for years in horizons]
    market, past = (
        pd.Series(np.column_stack([matrix.default_probabilities for matrix in each]).ravel())
        for each in (matrices, observed)
    )
    return pd.DataFrame(
        {
            "rating": np.repeat(grades, len(horizons)),
            "horizon_years": np.tile(horizons, len(grades)),
            "market_pd": market,
            "historical_pd": past,
            "ratio": market / past.where(past > 1e-300),
            "historical_segment": history.segment,
        }
    )


def spectra(fit: RiskNeutralFit) -> pd.DataFrame:
    values = [getattr(fit.spectra, name) for name in SPECTRA]
    return pd.DataFrame(
        {
            "spectrum": np.repeat(SPECTRA, [len(each) for each in values]),
            "rank": np.concatenate([np.arange(len(each)) + 1 for each in values]),
            "relative_value": np.concatenate(values),
        }
    )


def leeway(fit: RiskNeutralFit) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "rating": fit.model.scale.grades,
            "migration_leeway": fit.leeway.migration,
            "spread_leeway": fit.leeway.spread,
            "volatility_leeway": fit.leeway.volatility,
            "pinned": fit.leeway.pinned,
        }
    )
