"""The Lévy process that turns calendar time into business time."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy.special import expm1, log1p

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.tdst.tridiagonal import Numbers


class ClockFamily(StrEnum):
    CMY = "cmy"  # γ is fitted
    INVERSE_GAUSSIAN = "inverse-gaussian"  # γ = ½
    GAMMA = "gamma"  # γ = 0

    @property
    def fixed_gamma(self) -> float | None:
        return {ClockFamily.INVERSE_GAUSSIAN: 0.5, ClockFamily.GAMMA: 0.0}.get(self)


class Exponent(NamedTuple):
    """φ for one clock, or for a batch whose parameters have shape (samples, 1)."""

    beta: float | Floats
    gamma: float | Floats

    def values(self, x: Numbers) -> Numbers:
        gamma = np.where(np.abs(self.gamma) < 1e-20, 1e-20, self.gamma)  # the limit, to rounding
        exponent: Numbers = -self.beta * (expm1(gamma * log1p(-x / self.beta)) / gamma)
        return exponent

    def derivatives(self, x: Numbers) -> Numbers:
        logarithm = log1p(-x / self.beta)
        y = self.gamma * logarithm
        small = np.abs(y) < 1e-3
        slope_of_exprel = np.where(
            small,
            1 / 2 + y / 3 + y**2 / 8 + y**3 / 30,
            (y * np.exp(y) - expm1(y)) / np.where(small, 1.0, y) ** 2,
        )
        in_beta = self.values(x) - x * np.exp(y - logarithm)
        return np.stack([in_beta, -self.beta * logarithm**2 * slope_of_exprel])


@dataclass(frozen=True)
class Clock:
    """A CMY process of unit mean. The smaller ``beta``, the longer its rare leaps."""

    beta: float
    gamma: float

    def __post_init__(self) -> None:
        if not (0 < self.beta < math.inf and -math.inf < self.gamma < 1):
            raise ModelError(
                f"A clock needs beta above 0 and gamma below 1, not {self.beta} and {self.gamma}."
            )

    def exponent(self, x: Numbers) -> Numbers:
        """φ(x) = (β/γ)(1 - (1 - x/β)^γ), and its limit -β ln(1 - x/β) at γ = 0."""
        return Exponent(self.beta, self.gamma).values(x)

    def exponent_derivatives(self, x: Numbers) -> Numbers:
        """Of φ(x) in ln β and in γ, shape (2, k)."""
        return Exponent(self.beta, self.gamma).derivatives(x)

    def resolvent_mixture(self, fastest_rate: float) -> tuple[Floats, Floats]:
        """Points s and positive weights with φ(H) = Σ weight · (s - H)⁻¹ off the diagonal.

        For γ > -1, φ(H) is β^(1-γ) sinc(γ) ∫ w^γ (β + w - H)⁻¹ dw there. This is the trapezoid rule
        in ln w, with both tails, which are geometric series, added to the end points.
        """
        step, margin = 0.25, 37.0  # e⁻³⁷ is below rounding
        logs = np.arange(-margin, np.log1p(fastest_rate / self.beta) + margin, step)
        weights = step * self.beta**2 * np.sinc(self.gamma) * np.exp((1 + self.gamma) * logs)
        weights[0] /= -np.expm1(-(1 + self.gamma) * step)
        weights[-1] /= -np.expm1(-(1 - self.gamma) * step)
        return self.beta * (1 + np.exp(logs)), weights
