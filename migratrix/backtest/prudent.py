"""Upper bounds on PDs where defaults are few (Pluto and Tasche, 2011)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import betaincc, ndtr, ndtri

from migratrix.arrays import Floats
from migratrix.backtest.ordering import with_pds
from migratrix.errors import ModelError
from migratrix.matrices import TransitionMatrix

_FACTOR = np.linspace(-7, 7, 561)
_WEIGHTS = np.exp(-(_FACTOR**2) / 2) / np.exp(-(_FACTOR**2) / 2).sum()


def most_prudent_pds(
    issuers: ArrayLike,
    defaults: ArrayLike,
    *,
    confidence: float = 0.9,
    asset_correlation: float = 0.0,
) -> Floats:
    """For grades best first, each pooled with all worse ones. NaN where that pool is empty.

    The bound is the PD at which so few defaults have a chance of 1 - ``confidence``, when issuers
    share one Gaussian factor.
    """
    held, lost = np.asarray(issuers, np.float64), np.asarray(defaults, np.float64)
    if held.ndim != 1 or held.shape != lost.shape or not ((lost >= 0) & (lost <= held)).all():
        raise ModelError(
            "Give each grade's issuers and defaults, with no more defaults than those."
        )
    if not (0 < confidence < 1 and 0 <= asset_correlation < 1):
        raise ModelError("The confidence and the asset correlation are fractions below 1.")

    def bound(pool: float, events: float) -> float:
        def excess(threshold: float) -> float:
            shifted = threshold - np.sqrt(asset_correlation) * _FACTOR
            pds = ndtr(shifted / np.sqrt(1 - asset_correlation))
            return float(_WEIGHTS @ betaincc(events + 1, pool - events, pds)) - (1 - confidence)

        if events >= pool:
            return 1.0 if pool else np.nan
        return float(ndtr(brentq(excess, ndtri(1e-300), 40.0, xtol=1e-10)))

    return np.array(list(map(bound, held[::-1].cumsum(), lost[::-1].cumsum())))[::-1]


def most_prudent_matrix(
    observed: TransitionMatrix,
    sizes: Floats,
    *,
    confidence: float,
    asset_correlation: float,
    years_observed: float,
) -> TransitionMatrix:
    """The observed matrix with those bounds for PDs. Each year observed has its own factor."""
    bounds = most_prudent_pds(
        sizes,
        sizes * observed.default_probabilities,
        confidence=confidence,
        asset_correlation=asset_correlation / max(years_observed, 1.0),
    )
    if observed.years < 1:
        # Days past due rise by one bucket a month, so the better ones default by way of the worse.
        first = np.append(np.flatnonzero(observed.default_probabilities), np.flatnonzero(sizes)[-1])
        bounds[: first[0]] = 0.0
    return replace(observed, values=with_pds(observed.values, np.nan_to_num(bounds)))
