"""The cds stage: fits every model to every live curve."""

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.cds import (
    Contracts,
    fit_curves,
    par_spreads_from_upfronts,
    standard_contracts,
    upfronts_from_conventional,
)
from migratrix.errors import ModelError
from schemas.settings.cds import CdsSettings
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.cds.curves import Batch, DayCurves
from tasks.stages.cds.discounting import Discounting, discounting
from tasks.stages.cds.notes import note_curves, note_fits
from tasks.stages.cds.rows import CdsRows


def fit_cds(inputs: StageInputs, output: StageOutput) -> None:
    settings = inputs.settings.cds
    day = DayCurves(inputs["quotes"], settings, inputs.as_of)
    rates = {
        currency: discounting(inputs["rates"], currency, settings)
        for currency in sorted(set(day.columns["currency"]))
    }
    rows = CdsRows(day, settings)
    rows.add_curves(rates)
    rows.add_unfitted(np.flatnonzero(day.defaulted), "defaulted", "The name has defaulted.")
    longest = dict.fromkeys(rates, 0.0)
    for batch in day.live_batches():
        longest[batch.currency] = max(longest[batch.currency], batch.tenors[-1])
        try:
            _fit_batch(batch, day, rates[batch.currency], settings, rows)
        except ModelError as error:
            rows.add_unfitted(batch.curves, "failed", str(error))

    tables = rows.tables()
    for name, columns in tables.items():
        output.add(name, columns, convention=settings.convention)
    for used in rates.values():
        used.report(output, settings, inputs.as_of)
        used.report_reach(output, longest[used.currency])
    note_curves(output, day, settings)
    note_fits(output, tables["cds_models"], settings)


def _fit_batch(
    batch: Batch, day: DayCurves, rates: Discounting, settings: CdsSettings, rows: CdsRows
) -> None:
    contracts = standard_contracts(
        batch.tenors, rates.curve, convention=settings.convention, trade_date=batch.quote_date
    )
    spreads_bp = _par_spreads_bp(batch, contracts, day.columns["recovery"][batch.curves])
    lost = np.isnan(spreads_bp) & ~pd.isna(batch.quotes["quote_type"])
    usable = ~lost.any(axis=1)
    reasons = [
        f"The quote at {batch.tenors[tenor]:g}y has no par spread: no hazard gives its price, with "
        "its coupon and recovery. Check their units and the sign of the upfront."
        for tenor in lost[~usable].argmax(axis=1)
    ]
    rows.add_unfitted(batch.curves[~usable], "failed", np.array(reasons, dtype=object))
    if not usable.any():
        return
    curves, spreads_bp = batch.curves[usable], spreads_bp[usable]
    fits = fit_curves(
        contracts,
        spreads_bp / 1e4,
        day.columns["recovery"][curves],
        models=settings.models,
        negative_hazard=settings.negative_hazard,
    )
    rows.add_spreads(curves, contracts, spreads_bp, batch.quotes["quote_type"][usable])
    for model, fit in fits.items():
        rows.add_fits(curves, contracts, spreads_bp, model.value, fit)


def _par_spreads_bp(batch: Batch, contracts: Contracts, recovery: Floats) -> Floats:
    """Whatever form each quote came in. NaN for one that cannot be converted."""
    kinds, spreads_bp = batch.quotes["quote_type"], batch.quotes["spread_bp"]
    par, conventional = kinds == "par", kinds == "conventional"
    if not (conventional | (kinds == "upfront")).any():
        return spreads_bp
    coupons = np.where(par, spreads_bp, batch.quotes["coupon_bp"]) / 1e4
    converted = upfronts_from_conventional(
        contracts, np.where(conventional, spreads_bp / 1e4, np.nan), coupons, recovery
    )
    upfronts = np.select([par, conventional], [0, converted], batch.quotes["upfront"])
    spreads = par_spreads_from_upfronts(contracts, upfronts, coupons, recovery)
    return np.where(par, spreads_bp, 1e4 * spreads)


STAGE = Stage(
    "cds",
    fit_cds,
    needs=("quotes",),
    skip_reason="No CDS quotes within cds.max_quote_age_days of this date in inbox/quotes.",
    uses=("rates",),
    settings=("cds",),
    dated=lambda _: True,
)
