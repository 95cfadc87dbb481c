"""From one method's matrix or generator to PD curves that are positive, rising and in order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from migratrix.arrays import Floats
from migratrix.backtest.experience import Experience
from migratrix.backtest.long_run import LongRunModel, cumulative_hazard
from migratrix.backtest.ordering import in_grade_order, monotone_generator, with_pds
from migratrix.backtest.repairs import Source, interpolated, least_pds, repaired
from migratrix.backtest.results import FLOOR
from migratrix.estimation.horizons import exponentials, powers
from migratrix.matrices import Generator, TransitionMatrix

_SLOWEST = 1e-3  # of the floor: the least rate at which a curve goes on rising


def horizon_grid(horizons: Iterable[float] = (), *, last: int = 100, months: int = 1) -> Floats:
    """Steps of ``months`` for three years, every year to the last, and the given horizons."""
    return np.unique([*np.arange(months, 37, months) / 12, *range(1, last + 1), *horizons])


def chain(source: Source, years: Floats) -> Floats:
    """The method's own matrices, of shape (horizons, n + 1, n + 1)."""
    horizons = years.tolist()
    if isinstance(source, Generator):
        return np.array(list(exponentials(source.values, horizons)))
    return np.array(list(powers(source.values, source.years, horizons)))


@dataclass(frozen=True, eq=False)
class RecommendedFit:
    """``sizes`` are the issuers behind each grade. Without ``experience`` the chain is not bent.

    With the ``observed`` matrix, the best grades get more than the floor where none defaulted.
    """

    source: Source
    sizes: Floats
    years: Floats
    experience: Experience | None = None
    floor: float = FLOOR
    observed: TransitionMatrix | None = None

    def model(self, long_end_weight: float = math.inf) -> LongRunModel:
        """With an infinite weight, the rates of default after the first step are the chain's."""
        return ordered_model(self._ordered[1], self, long_end_weight)

    def unordered_pds(self, long_end_weight: float = math.inf) -> Floats:
        """What the PDs would be if no order were imposed."""
        return self.curves(self._repaired[1], long_end_weight)

    @property
    def sound_source(self) -> Source:
        """Repaired and in order, before it is bent."""
        return self._ordered[0]

    def curves(self, matrices: Floats, long_end_weight: float) -> Floats:
        hazards = cumulative_hazard(matrices[:, :-1, -1].clip(min=0.0))
        if self.experience:
            hazards = self.experience.bent(self.years, hazards, long_end_weight)
        least = _SLOWEST * self.floor * np.diff(self.years, prepend=0.0)[:, None]
        steps = np.maximum(np.diff(hazards, axis=0, prepend=0.0), least)
        return interpolated(-np.expm1(-steps.cumsum(axis=0)), self.sizes)

    @cached_property
    def _repaired(self) -> tuple[Source, Floats]:
        least = least_pds(self.observed, self.sizes) if self.observed else np.zeros(len(self.sizes))
        source = repaired(self.source, self.sizes, least.clip(min=self.floor))
        return source, chain(source, self.years)

    @cached_property
    def _ordered(self) -> tuple[Source, Floats]:
        """The order goes into the chain itself, so that later horizons follow from it."""
        source, matrices = self._repaired
        if (np.diff(matrices[:, :-1, -1][:, self.sizes > 0]) >= 0).all():
            return source, matrices
        if isinstance(source, Generator):
            source = monotone_generator(source, self.sizes)
        else:
            pds = in_grade_order(source.default_probabilities, self.sizes)
            source = replace(source, values=with_pds(source.values, pds))
        return source, chain(source, self.years)


def ordered_model(
    matrices: Floats, fit: RecommendedFit, long_end_weight: float = math.inf
) -> LongRunModel:
    """From matrices at the fit's horizons."""
    pds = interpolated(in_grade_order(fit.curves(matrices, long_end_weight), fit.sizes), fit.sizes)
    for axis in (0, 1):  # against rounding alone
        pds = np.maximum.accumulate(pds, axis=axis)
    return LongRunModel(fit.source.scale, fit.years, with_pds(matrices, pds), fit.sizes)
