"""A day's piecewise hazard curves under ISDA's standard model, beside QuantLib."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.cds_curves import DAY, DISCOUNT, TENORS, Curves, contracts, days
from benchmarks.comparison import Comparison, cpu_timed, require
from migratrix.arrays import Floats
from migratrix.cds import Model, fit_curves
from schemas.inputs import INPUTS
from schemas.settings import Settings
from tasks.stages.cds import fitting
from tasks.stages.runner import StageTables
from tests.unit.migratrix.cds.peer import QuantLibDay


def measure() -> Iterator[Comparison]:
    for curves in days():
        ours, seconds = cpu_timed(partial(_ours, curves), best_of=3)
        theirs, peer_seconds = cpu_timed(partial(_quantlibs, curves))
        solved = ~np.isnan(theirs[:, 0])
        gap = np.abs(ours - theirs)[solved].max()
        require(solved.mean() > 0.95 and gap < 1e-7, f"Survival differs by {gap:.1e}.")
        yield Comparison(
            f"ISDA bootstrap of {curves.name}",
            f"QuantLib {ql.__version__}, helpers reused",
            seconds,
            peer_seconds,
            f"Survival within {gap:.0e} on the {solved.sum():,} curves that QuantLib solves",
            times_faster=10,
        )
        tables, seconds = cpu_timed(partial(_stage, _frames(curves)), best_of=3)
        gap = np.nanmax(np.abs(_survival(tables) - theirs))
        require(gap < 1e-7, f"The stage's survival differs by {gap:.1e}.")
        yield Comparison(
            f"The `cds` stage with only `piecewise`, from frames to checked tables: {curves.name}",
            f"QuantLib {ql.__version__}'s bootstrap alone",
            seconds,
            peer_seconds,
            f"Published survival within {gap:.0e}",
            times_faster=20,
        )


def _frames(curves: Curves) -> dict[str, pd.DataFrame]:
    curve, tenor = cells = np.nonzero(~np.isnan(curves.spreads))
    names = [f"NAME{number:05d}" for number in curve]
    same = {"date": pd.Timestamp(DAY), "currency": "USD", "source_file": "day", "source_line": 1}
    quotes = {
        "curve_id": names,
        "entity": names,
        "tenor_years": TENORS[tenor],
        "quote_type": "par",
        "spread_bp": 1e4 * curves.spreads[cells],
        "recovery": curves.recovery[curve],
    }
    rates = {"kind": "zero_rate", "tenor_years": DISCOUNT.times, "value": DISCOUNT.zero_rates}
    return {
        kind: INPUTS[kind].conform(pd.DataFrame(columns | same))
        for kind, columns in (("quotes", quotes), ("rates", rates))
    }


def _stage(frames: dict[str, pd.DataFrame]) -> StageTables:
    settings = Settings.model_validate({"cds": {"models": ["piecewise"]}})
    return StageTables.validated(fitting.STAGE.output(frames, settings, DAY).arrow())


def _survival(tables: StageTables) -> Floats:
    rows = tables.frame("cds_survival")
    wide = rows.pivot(index="curve_id", columns="horizon_years", values="survival")
    return wide[TENORS].to_numpy()


def _ours(curves: Curves) -> Floats:
    fits = fit_curves(contracts(), curves.spreads, curves.recovery, models=[Model.PIECEWISE])
    return fits[Model.PIECEWISE].intensity.survival(TENORS)


def _quantlibs(curves: Curves) -> Floats:
    """Helpers hold their recovery, so there is one set for each recovery and choice of tenors."""
    market, built = QuantLibDay(DAY, DISCOUNT), {}
    survival = np.full(curves.spreads.shape, np.nan)
    for row, (spreads, recovery) in enumerate(zip(curves.spreads, curves.recovery, strict=True)):
        quoted = ~np.isnan(spreads)
        if (key := (recovery, quoted.tobytes())) not in built:
            built[key] = market.live_curve(TENORS[quoted], recovery)
        quotes, curve = built[key]
        for quote, spread in zip(quotes, spreads[quoted].tolist(), strict=True):
            quote.setValue(spread)
        try:
            survival[row] = [curve.survivalProbability(time) for time in TENORS.tolist()]
        except RuntimeError:  # a hazard that is negative, or above its cap of one
            del built[key]
    return survival
