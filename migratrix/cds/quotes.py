"""Conversions between the three ways of quoting a CDS.

Arrays are (curves, tenors), as fractions, with NaN where there is no quote. An upfront is clean:
the buyer pays it at cash settlement and is paid the accrued premium back.
"""

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats
from migratrix.cds.blocks import chunks
from migratrix.cds.bootstrap import Bootstrap, bootstrap_hazards
from migratrix.cds.contracts import Contracts
from migratrix.errors import ModelError


def upfronts_from_conventional(
    contracts: Contracts, spreads: ArrayLike, coupons: ArrayLike, recovery: ArrayLike
) -> Floats:
    """Each contract's upfront on its coupon, under the flat hazard that has this par spread.

    NaN where no hazard has that spread.
    """
    spreads, recovery = curve_arrays(contracts, spreads, recovery)
    annuities = _flat_annuities(contracts, spreads, np.zeros_like(spreads), recovery)
    excess = spreads - _like(spreads, coupons)
    return np.asarray(excess * annuities / contracts.settlement_discount)


def conventional_from_upfronts(
    contracts: Contracts, upfronts: Floats, coupons: Floats, recovery: Floats
) -> Floats:
    """The reverse of ``upfronts_from_conventional``."""
    coupons = np.where(np.isnan(upfronts), np.nan, coupons)
    annuities = _flat_annuities(contracts, coupons, upfronts, recovery)
    return np.asarray(coupons + upfronts * contracts.settlement_discount / annuities)


def upfronts_from_par_spreads(
    contracts: Contracts, spreads: Floats, coupons: Floats, recovery: Floats
) -> Floats:
    """The reverse of ``par_spreads_from_upfronts``."""
    annuities = np.empty_like(spreads)
    for part in chunks(len(spreads)):
        curves = _hazards(contracts, spreads[part], np.zeros_like(spreads[part]), recovery[part])
        annuities[part] = np.where(curves.above_reach, np.nan, curves.annuities)
    return np.asarray((spreads - coupons) * annuities / contracts.settlement_discount)


def par_spreads_from_upfronts(
    contracts: Contracts, upfronts: ArrayLike, coupons: ArrayLike, recovery: ArrayLike
) -> Floats:
    """Par spreads on the piecewise hazard curve that prices all of a curve's upfronts.

    A par quote may stand among them, as an upfront of zero with its spread as the coupon. NaN
    where an upfront is more than any hazard gives, or so low that its par spread is negative.
    """
    upfronts, recovery = curve_arrays(contracts, upfronts, recovery)
    coupons = np.where(np.isnan(upfronts), np.nan, _like(upfronts, coupons))
    spreads = np.empty_like(upfronts)
    for part in chunks(len(upfronts)):
        curves = _hazards(contracts, coupons[part], upfronts[part], recovery[part])
        annuities = np.where(curves.above_reach, np.nan, curves.annuities)
        spreads[part] = coupons[part] + upfronts[part] * contracts.settlement_discount / annuities
    return np.where(upfronts == 0, coupons, np.where(spreads >= 0, spreads, np.nan))


def curve_arrays(
    contracts: Contracts, quotes: ArrayLike, recovery: ArrayLike
) -> tuple[Floats, Floats]:
    """Quotes as (curves, tenors) and recoveries as (curves,)."""
    quotes = np.atleast_2d(np.asarray(quotes, dtype=float))
    if quotes.shape[1:] != contracts.tenors.shape or not len(quotes):
        raise ModelError(
            f"Quotes must have a row for each curve and {len(contracts.tenors)} columns, one for "
            f"each tenor; their shape is {quotes.shape}."
        )
    if np.shape(recovery) not in ((), (1,), (len(quotes),)):
        raise ModelError("Give one recovery, or one for each curve.")
    return quotes, np.broadcast_to(np.asarray(recovery, dtype=float), len(quotes))


def _like(quotes: Floats, coupons: ArrayLike) -> Floats:
    try:
        return np.broadcast_to(np.asarray(coupons, dtype=float), quotes.shape)
    except ValueError:
        raise ModelError("Give one coupon, or an array that broadcasts to the quotes.") from None


def _flat_annuities(
    contracts: Contracts, coupons: Floats, upfronts: Floats, recovery: Floats
) -> Floats:
    """Every quote is a curve of its own."""
    row, tenor = np.nonzero(~np.isnan(coupons))
    annuities = np.full(coupons.shape, np.nan)
    for part in chunks(len(row)):
        cells, own = (row[part], tenor[part]), (np.arange(len(row[part])), tenor[part])
        alone = np.full((len(row[part]), coupons.shape[1]), np.nan)
        alone[own] = coupons[cells]
        flat = _hazards(contracts, alone, upfronts[row[part]], recovery[row[part]])
        met = ~(flat.below_reach | flat.above_reach)
        annuities[cells] = np.where(met, flat.annuities, np.nan)[own]
    return annuities


def _hazards(
    contracts: Contracts, coupons: Floats, upfronts: Floats, recovery: Floats
) -> Bootstrap:
    recovery = np.where((recovery >= 0) & (recovery < 1), recovery, np.nan)
    with np.errstate(all="ignore"):  # an absurd quote comes out as NaN
        return bootstrap_hazards(contracts, coupons=coupons, upfronts=upfronts, recovery=recovery)
