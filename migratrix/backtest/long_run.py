"""The recommended long-run model of a segment, which answers for any horizon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Bools, Floats, Ints
from migratrix.backtest.ordering import with_pds
from migratrix.embedding import embed
from migratrix.errors import ModelError
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.scales import RatingScale


@dataclass(frozen=True, eq=False)
class LongRunModel:
    """Matrices (horizons, n + 1, n + 1) at ascending ``years``, and the issuers behind each grade.

    Between those horizons each grade defaults at a constant rate, which keeps the PDs in order.
    """

    scale: RatingScale
    years: Floats
    values: Floats
    sizes: Floats

    @property
    def covered(self) -> Bools:
        """The grades that have a PD. The others only repeat the nearest of these."""
        covered: Bools = nearest_covered(self.sizes) == np.arange(len(self.scale))
        return covered

    def pds(self, years: ArrayLike) -> Floats:
        """Cumulative, of shape (horizons, n)."""
        before, share = self._between(years)
        known = np.vstack([np.zeros(len(self.scale)), self.values[:, :-1, -1]])
        early, late = known[before], known[before + 1]
        hazard = (1 - share) * cumulative_hazard(early) + share * cumulative_hazard(late)
        return np.where(share == 1, late, np.clip(-np.expm1(-hazard), early, late))

    def matrices(self, years: ArrayLike) -> list[TransitionMatrix]:
        before, share = self._between(years)
        known = np.concatenate([np.eye(len(self.scale) + 1)[None], self.values])
        mixed = known[before] + share[..., None] * (known[before + 1] - known[before])
        pairs = zip(with_pds(mixed, self.pds(years)), np.ravel(years).tolist(), strict=True)
        return [TransitionMatrix(self.scale, values, horizon) for values, horizon in pairs]

    @cached_property
    def generator(self) -> Generator:
        """Close to the first year. The model's other horizons are not its exponentials."""
        try:
            return embed(self.matrices([1.0])[0]).generator
        except ModelError:
            return Generator.from_rates(self.scale, self.values[0] / self.years[0])

    def on_covered(self, matrix: TransitionMatrix) -> TransitionMatrix:
        """Without the grades that have no PD. A move into one counts for the nearest that has."""
        scale = RatingScale(tuple(np.array(self.scale.grades)[self.covered].tolist()))
        return TransitionMatrix(scale, self.merged(matrix.values), matrix.years)

    def merged(self, cells: Floats) -> Floats:
        """The same for the cells (..., n + 1, n + 1) of any matrices."""
        kept = np.flatnonzero(np.append(self.covered, True))
        joins = np.append(nearest_covered(self.sizes), len(self.scale))
        merged: Floats = cells[..., kept, :] @ (joins[:, None] == kept).astype(np.float64)
        return merged

    def _between(self, years: ArrayLike) -> tuple[Ints, Floats]:
        """The knot before each horizon, counting time zero, and the share of the way onward."""
        wanted, knots = np.ravel(years).astype(np.float64), np.append(0.0, self.years)
        if not ((wanted >= 0) & (wanted <= knots[-1])).all():
            raise ModelError(f"The recommended model reaches from 0 to {knots[-1]:g} years.")
        before = (np.searchsorted(knots, wanted) - 1).clip(min=0)
        return before, ((wanted - knots[before]) / np.diff(knots)[before])[:, None]


def nearest_covered(sizes: Floats) -> Ints:
    """Each grade itself, or for one beyond the observed grades, the nearest observed."""
    held = np.flatnonzero(sizes)
    return np.arange(len(sizes)).clip(held[0], held[-1])


def cumulative_hazard(pds: Floats) -> Floats:
    hazard: Floats = -np.log1p(-pds.clip(max=1 - 1e-16))
    return hazard
