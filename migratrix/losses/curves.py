"""Cumulative PDs at any horizon, from those at a few."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats
from migratrix.errors import ModelError


@dataclass(frozen=True)
class PdCurves:
    """One grade's cumulative PDs, of shape (scenarios, horizons).

    The hazard is constant between two horizons, and the last one goes on beyond them.
    """

    horizons: Floats
    cumulative: Floats

    def __post_init__(self) -> None:
        horizons, pds = np.asarray(self.horizons, float), np.array(self.cumulative, float, ndmin=2)
        if not len(horizons) or pds.shape[1:] != horizons.shape:
            raise ModelError("Give one cumulative PD for each horizon, in each scenario.")
        if not (np.diff(horizons, prepend=0) > 0).all():
            raise ModelError("Horizons are above zero, and ascend.")
        if not ((np.diff(pds, prepend=0) >= 0) & (pds <= 1)).all():
            raise ModelError("Cumulative PDs lie from 0 to 1, and never fall.")
        object.__setattr__(self, "horizons", horizons)
        object.__setattr__(self, "cumulative", pds)

    def at(self, years: ArrayLike) -> Floats:
        """The cumulative PDs, of shape (scenarios, len(years))."""
        return -np.expm1(-self._integrated_hazard(years))

    def annual_pd(self, start: ArrayLike, years: ArrayLike, weights: ArrayLike = (1.0,)) -> Floats:
        """The yearly PD that compounds to the PD over ``years``, for one who is alive at ``start``.

        That PD is first weighted over the scenarios.
        """
        start, years = np.broadcast_arrays(np.asarray(start, float), np.atleast_1d(years))
        hazard = self._integrated_hazard(start + years) - self._integrated_hazard(start)
        survival = np.asarray(weights) @ np.exp(-hazard)
        annual: Floats = 1 - survival ** (1 / years)
        return annual

    def _integrated_hazard(self, years: ArrayLike) -> Floats:
        times, totals = self._knots
        years = np.atleast_1d(years)
        piece = np.searchsorted(times, years, side="right").clip(1, len(times) - 1) - 1
        hazards = np.diff(totals) / np.diff(times)
        integrated: Floats = totals[:, piece] + hazards[:, piece] * (years - times[piece])
        return integrated

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        totals = -np.log1p(-self.cumulative.clip(max=1 - 1e-16))
        return np.append(0, self.horizons), np.pad(totals, ((0, 0), (1, 0)))
