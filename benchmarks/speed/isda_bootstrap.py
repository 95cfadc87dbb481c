"""A day's piecewise hazard curves under ISDA's standard model, beside QuantLib."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import QuantLib as ql

from benchmarks.cds_curves import DAY, DISCOUNT, TENORS, Curves, contracts, days
from benchmarks.comparison import Comparison, cpu_timed, require
from migratrix.arrays import Floats
from migratrix.cds import Model, fit_curves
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
