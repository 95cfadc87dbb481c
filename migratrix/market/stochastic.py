"""A generator that is affine in a CIR intensity. Reference: Hosseini (2025), section 3."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from migratrix.arrays import Floats, Ints
from migratrix.cds import Cir
from migratrix.dynamics.paths import ascending_horizons
from migratrix.errors import ModelError
from migratrix.exponential import exponential
from migratrix.market.intensity_paths import cir_parameters, sample_intensity, time_grid
from migratrix.market.quotes import grade_positions
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.scales import RatingScale

_MOST_MOVES_A_STEP = 300
_NEGLIGIBLE_TERM = 2e-15


@dataclass(frozen=True, eq=False)
class SimulatedMatrix:
    matrix: TransitionMatrix
    std_error: Floats  # of each probability, from the number of paths alone


@dataclass(frozen=True, eq=False)
class RatingPaths:
    """The issuers of one path share its intensity, and otherwise move independently."""

    scale: RatingScale
    times: Floats
    intensity: Floats  # (paths, times)
    states: Ints  # (paths, issuers, times): positions in scale.states

    def to_frame(self) -> pd.DataFrame:
        """A row for each issuer's opening rating, and one for each change."""
        path, issuer, time = np.nonzero(np.diff(self.states, prepend=-1))
        return pd.DataFrame(
            {
                "path": path,
                "issuer": issuer,
                "time_years": self.times[time],
                "rating": np.array(self.scale.states)[self.states[path, issuer, time]],
                "intensity": self.intensity[path, time],
            }
        )


@dataclass(frozen=True, eq=False)
class StochasticGenerator:
    """Q(t) = ``beta`` + ``alpha`` λ_t, with λ the ``intensity``."""

    beta: Generator
    alpha: Generator
    intensity: Cir

    def __post_init__(self) -> None:
        cir_parameters(self.intensity)
        if self.alpha.scale != self.beta.scale:
            raise ModelError("alpha and beta must be on the same rating scale.")

    @classmethod
    def calibrated(
        cls,
        historical: Generator,
        intensity: Cir,
        *,
        rating: str,
        years: float = 5.0,
        default_probability: float | None = None,
        share: float = 0.5,
        paths: int = 2000,
        steps_per_year: int = 12,
        seed: int = 0,
    ) -> "StochasticGenerator":
        """Upgrades stay historical; a ``share`` of each downgrade and default rate moves with λ.

        That part is scaled so that ``rating`` defaults within ``years`` with the given probability,
        by default the intensity's own. The match is exact on the paths of this seed.
        """
        if not 0 < share <= 1:
            raise ModelError(f"The share must be above 0 and at most 1, not {share}.")
        times = time_grid(ascending_horizons([years]), steps_per_year)
        levels = _sampled(intensity, times, paths, np.random.default_rng(seed))
        if default_probability is None:
            default_probability = 1 - intensity.survival(years).item()
        if not (0 < default_probability < 1 and levels.any()):
            raise ModelError("Calibration needs a positive intensity and a PD between 0 and 1.")
        scale, falls = historical.scale, share * np.triu(historical.values, 1)
        beta = Generator.from_rates(scale, historical.values - falls)
        opening = np.eye(len(scale.states))[grade_positions([rating], scale)]

        def scaled(log_multiple: float) -> "StochasticGenerator":
            multiple = math.exp(log_multiple) / levels.mean()
            return cls(beta, Generator.from_rates(scale, multiple * falls), intensity)

        @cache
        def excess(log_multiple: float) -> float:
            state = opening
            for step in scaled(log_multiple)._steps(times, levels):
                state = state @ step
            return math.log(max(state[..., -1].mean(), 1e-300) / default_probability)

        least, usual = (
            opening[0] @ rates.transition_matrix(years).values[:, -1]
            for rates in (beta, historical)
        )
        if usual <= 0:
            raise ModelError(
                f"In this history {rating} never defaults, so no scale can match a PD."
            )
        if least >= default_probability:
            raise ModelError(
                f"The rates that do not move with the intensity already give {rating} a "
                f"{years:g}-year PD of {least:.2%}, and the market's is {default_probability:.2%}. "
                "Set a larger share, so that more of the rates move with the intensity."
            )
        direction = -math.copysign(1.0, excess(0.0))
        for near in np.arange(25) * direction:
            if excess(near) * excess(near + direction) <= 0:
                return scaled(brentq(excess, near, near + direction, xtol=1e-8))
        raise ModelError(
            f"No scale of the historical downgrades gives {rating} a {years:g}-year PD of "
            f"{default_probability:.2%}."
        )

    def generator_at(self, intensity: float) -> Generator:
        return Generator(self.beta.scale, self.beta.values + intensity * self.alpha.values)

    def simulate(
        self, horizons: ArrayLike, *, paths: int = 2000, steps_per_year: int = 12, seed: int = 0
    ) -> list[SimulatedMatrix]:
        """The mean over paths of λ of the ordered product of each step's exponential."""
        years = ascending_horizons(horizons)
        times = time_grid(years, steps_per_year)
        levels = _sampled(self.intensity, times, paths, np.random.default_rng(seed))
        state, results = np.eye(len(self.beta.values)), []
        for time, step in zip(times[1:].tolist(), self._steps(times, levels), strict=True):
            state = state @ step
            if time in years:
                matrix = TransitionMatrix(self.beta.scale, state.mean(axis=0), time)
                error = state.std(axis=0, ddof=1) / math.sqrt(paths)
                error[-1] = 0.0
                results.append(SimulatedMatrix(matrix, error))
        return results

    def rating_paths(
        self,
        ratings: ArrayLike,
        years: float,
        *,
        paths: int = 100,
        steps_per_year: int = 12,
        seed: int = 0,
    ) -> RatingPaths:
        """What becomes of issuers with these opening ratings, seen at the end of each step."""
        times = time_grid(ascending_horizons([years]), steps_per_year)
        random = np.random.default_rng(seed)
        levels = _sampled(self.intensity, times, paths, random)
        states = [np.tile(grade_positions(ratings, self.beta.scale), (paths, 1))]
        for step in self._steps(times, levels):
            thresholds = step[np.arange(paths)[:, None], states[-1], :-1].cumsum(axis=-1)
            states.append((random.random((*states[-1].shape, 1)) >= thresholds).sum(axis=-1))
        return RatingPaths(self.beta.scale, times, levels.T, np.stack(states, axis=-1))

    def _steps(self, times: Floats, levels: Floats) -> Iterator[Floats]:
        """Each step's matrix on every path, (paths, n + 1, n + 1), at the step's mean intensity.

        It is an entire function of λ, so a short Chebyshev series gives it to rounding.
        """
        lengths, highest = np.diff(times), max(levels.max(), 1e-12)
        moves = -self.alpha.values.min() * highest * lengths.max()
        if moves > _MOST_MOVES_A_STEP:
            raise ModelError(
                f"On some paths a rating would move {moves:.0f} times in one step. The intensity "
                "or alpha is too large: check them, or take more steps a year."
            )
        nodes = chebpts1(10 + math.ceil(7 * math.sqrt(moves)))
        generators = self.beta.values + np.multiply.outer(
            highest * (nodes + 1) / 2, self.alpha.values
        )

        @cache
        def series(length: float) -> Floats:
            at_nodes = exponential(generators * length).reshape(len(nodes), -1)
            terms = np.asarray(np.linalg.solve(chebvander(nodes, len(nodes) - 1), at_nodes), float)
            return terms[: np.flatnonzero(np.abs(terms).max(axis=1) > _NEGLIGIBLE_TERM)[-1] + 1]

        places = (levels[:-1] + levels[1:]) / highest - 1
        for length, place in zip(lengths.round(14).tolist(), places, strict=True):
            step = chebvander(place, len(series(length)) - 1) @ series(length)
            yield step.reshape(-1, *self.beta.values.shape)


def _sampled(intensity: Cir, times: Floats, paths: int, random: np.random.Generator) -> Floats:
    if paths < 2:
        raise ModelError(f"A simulation needs at least two paths, not {paths}.")
    return sample_intensity(intensity, times, paths, random)
