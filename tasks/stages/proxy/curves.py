"""Stage proxy: each currency's proxy curves, implied ratings and errors on held-out names."""

import numpy as np
import pandas as pd

from migratrix.cds import FitStatus, Model, fit_curves
from migratrix.errors import ModelError
from migratrix.proxy import fit_proxy_curves, held_out_errors, relative_values
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.market.quotes import CDS_FRAMES, Market
from tasks.stages.market.ratings import NONE_RATED, RATED, market_scale
from tasks.stages.proxy import notes


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, scale = inputs.settings.proxy, market_scale(inputs.settings)

    def fit(currency: str, quotes: pd.DataFrame) -> None:
        segment, senior = f"market={currency}", quotes[quotes["senior"]]
        rated = senior[senior["rating"].isin(scale.grades)]
        if rated["entity"].nunique() < settings.min_names or rated["rating"].nunique() < 2:
            notes.note_skipped(output, segment, rated, settings)
            return
        with output.attempt(segment, "fit"):
            fewest = min(settings.min_group_names, settings.min_names)
            proxy = fit_proxy_curves(senior, scale=scale, min_names=fewest)
            curves = proxy.to_frame()
            curves = curves.assign(
                rank=curves["rating"].map(scale.grades.index),
                **_bootstrapped(
                    curves, Market(inputs, currency, scale), inputs.settings.cds.recovery
                ),
            )
            implied = relative_values(proxy, senior)
            errors = held_out_errors(
                senior, folds=settings.folds, seed=settings.seed, scale=scale, min_names=fewest
            )
            output.add("proxy_curves", curves, segment=segment)
            output.add("implied_ratings", implied, segment=segment)
            output.add("proxy_errors", errors.reset_index(), segment=segment)
            notes.note_names(output, segment, quotes, implied)
            notes.note_curves(output, segment, curves)
            notes.note_errors(output, segment, errors)

    output.by_group(cds_cross_section(inputs), "currency", fit)


def cds_cross_section(inputs: StageInputs) -> pd.DataFrame:
    """Every live quote as a par spread, with its name's rating, sector and region."""
    ratings = inputs[RATED].rename(columns={"instrument_id": "curve_id"})
    names = ratings[ratings["instrument"] == "cds"].merge(
        inputs["cds.cds_curves"][["curve_id", "entity", "region"]], on="curve_id"
    )
    spreads = inputs["cds.cds_spreads"].rename(columns={"par_spread_bp": "spread_bp"})
    spreads = spreads.loc[spreads["spread_bp"] > 0, ["curve_id", "tenor_years", "spread_bp"]]
    return spreads.merge(names, on="curve_id")


def _bootstrapped(curves: pd.DataFrame, market: Market, recovery: float) -> dict[str, object]:
    """Survival, where a curve is free of negative hazards. Each curve's rows are by tenor."""
    tenors = curves["tenor_years"].unique()
    try:
        contracts = market.contracts(tenors)
    except ModelError:  # two of the tenors mature together
        return {"survival": np.nan, "status": FitStatus.FAILED.value}
    spreads = curves["spread_bp"].to_numpy().reshape(-1, len(tenors)) / 1e4
    fits = fit_curves(contracts, spreads, recovery, models=[Model.PIECEWISE])[Model.PIECEWISE]
    survival = fits.intensity.survival(contracts.maturities)
    return {
        "survival": np.where((fits.status == FitStatus.OK)[:, None], survival, np.nan).ravel(),
        "status": fits.status.repeat(len(tenors)),
    }


STAGE = Stage(
    "proxy",
    _run,
    needs=(RATED,),
    skip_reason=NONE_RATED,
    uses=CDS_FRAMES,
    settings=("proxy", "cds", "ratings"),
    dated=lambda _: True,
)
