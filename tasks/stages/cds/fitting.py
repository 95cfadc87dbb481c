"""The cds stage: fits every model to every live curve."""

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.cds import (
    Contracts,
    CurveFits,
    Model,
    fit_curves,
    par_spreads_from_upfronts,
    standard_contracts,
    upfronts_from_conventional,
)
from migratrix.cds.blocks import chunks
from migratrix.cds.quotes import conventional_from_upfronts, upfronts_from_par_spreads
from migratrix.cds.results import joined
from migratrix.errors import ModelError
from schemas.settings.cds import CdsSettings
from tasks import cores
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.cds.curves import Batch, Columns, DayCurves
from tasks.stages.cds.discounting import Discounting, discounting
from tasks.stages.cds.notes import note_curves, note_fits
from tasks.stages.cds.rows import CdsRows, Parts

_FEW_CURVES = 20  # with fewer, a second process costs more than it saves


def fit_cds(inputs: StageInputs, output: StageOutput) -> None:
    settings = inputs.settings.cds
    day = DayCurves(inputs["quotes"], settings, inputs.as_of)
    rates = {
        currency: discounting(inputs["rates"], currency, settings, inputs.as_of)
        for currency in sorted(set(day.columns["currency"]))
    }
    rows = CdsRows(day, settings)
    rows.add_curves(rates)
    rows.add_unfitted(np.flatnonzero(day.defaulted), "defaulted", "The name has defaulted.")

    def fit(batch: Batch) -> Parts:
        own = CdsRows(day, settings)
        try:
            _fit_batch(batch, day, rates[batch.currency], settings, own)
        except ModelError as error:
            own.add_unfitted(batch.curves, "failed", str(error))
        return own.parts

    batches = list(day.live_batches())
    for parts in cores.each(fit, batches, small=len(day.defaulted) < _FEW_CURVES):
        rows.extend(parts)

    tables = rows.tables()
    for name, columns in tables.items():
        output.add(name, columns, convention=settings.convention)
    for used in rates.values():
        used.report(output, settings, inputs.as_of)
        ends = [batch.tenors[-1] for batch in batches if batch.currency == used.currency]
        used.report_reach(output, max(ends, default=0.0))
    note_curves(output, day, settings)
    note_fits(output, tables["cds_models"], settings)


def _fit_batch(
    batch: Batch, day: DayCurves, rates: Discounting, settings: CdsSettings, rows: CdsRows
) -> None:
    contracts = standard_contracts(
        batch.tenors,
        rates.curve,
        convention=settings.convention,
        trade_date=batch.quote_date,
        currency=batch.currency,
    )
    forms = _every_form(batch, contracts, day.columns["recovery"][batch.curves])
    spreads_bp = forms["par_spread_bp"]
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
    recovery = day.columns["recovery"][curves]

    def fit(block: slice) -> dict[Model, CurveFits]:
        return fit_curves(
            contracts,
            spreads_bp[block] / 1e4,
            recovery[block],
            models=settings.models,
            negative_hazard=settings.negative_hazard,
        )

    blocks = cores.each(fit, chunks(len(curves)))
    rows.add_spreads(curves, contracts, {name: form[usable] for name, form in forms.items()})
    for model in blocks[0]:
        fits = joined([block[model] for block in blocks])
        rows.add_fits(curves, contracts, spreads_bp, model.value, fits)


def _every_form(batch: Batch, contracts: Contracts, recovery: Floats) -> Columns:
    """Each quote as a par spread and, on its coupon, as an upfront and a conventional spread.

    NaN where it cannot be converted.
    """
    kinds, spreads_bp = batch.quotes["quote_type"], batch.quotes["spread_bp"]
    par, conventional = kinds == "par", kinds == "conventional"
    coupons, par_bp = batch.quotes["coupon_bp"] / 1e4, spreads_bp
    upfronts = np.where(kinds == "upfront", batch.quotes["upfront"], np.nan)
    if (conventional | (kinds == "upfront")).any():
        flat = np.where(conventional, spreads_bp / 1e4, np.nan)
        converted = upfronts_from_conventional(contracts, flat, coupons, recovery)
        upfronts = np.where(conventional, converted, upfronts)
        spreads = par_spreads_from_upfronts(
            contracts, np.where(par, 0, upfronts), np.where(par, par_bp / 1e4, coupons), recovery
        )
        par_bp = np.where(par, spreads_bp, 1e4 * spreads)
    if (par & ~np.isnan(coupons)).any():
        converted = upfronts_from_par_spreads(contracts, par_bp / 1e4, coupons, recovery)
        upfronts = np.where(par, converted, upfronts)
    unquoted = np.where(conventional, np.nan, upfronts)
    flat_bp = 1e4 * conventional_from_upfronts(contracts, unquoted, coupons, recovery)
    return {
        "quote_type": kinds,
        "par_spread_bp": par_bp,
        "coupon_bp": batch.quotes["coupon_bp"],
        "upfront": upfronts,
        "conventional_spread_bp": np.where(conventional, spreads_bp, flat_bp),
    }


STAGE = Stage(
    "cds",
    fit_cds,
    needs=("quotes",),
    skip_reason="No CDS quotes within cds.max_quote_age_days of this date in inbox/quotes.",
    uses=("rates",),
    settings=("cds",),
    dated=lambda _: True,
)
