"""A generator that runs on a CIR clock. Reference: Martin (2021), section 3.1."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats
from migratrix.dynamics.cir_transform import CirTransform, expm1, log_ratio
from migratrix.dynamics.paths import as_matrices, ascending_horizons
from migratrix.errors import ModelError
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.tdst.tridiagonal import Numbers

_MOST_EVENTS = 2**20


@dataclass(frozen=True)
class CirClock:
    """G_t = X_t G, with dX = κ(1 - X)dt + σ√X dW from X₀ = ``start``.

    With ``start=None`` the clock is unconditional: X₀ has its long-run Gamma law.
    """

    kappa: float
    sigma: float
    start: float | None = 1.0

    def __post_init__(self) -> None:
        others = (self.sigma, self.start or 0.0)
        if not (0 < self.kappa < math.inf and all(0 <= value < math.inf for value in others)):
            raise ModelError(
                "A CIR clock needs kappa above 0, and sigma and start of 0 or more, not "
                f"{self.kappa}, {self.sigma} and {self.start}."
            )

    def transition_matrices(
        self, generator: Generator, horizons: ArrayLike
    ) -> list[TransitionMatrix]:
        """E exp(G ∫X dt) at ascending horizons, for any generator.

        The chain is uniformised: it takes steps P = I + G/q at the events of a Poisson process of
        rate qX. That needs no eigenvectors, so repeated or complex eigenvalues do no harm.
        """
        years = ascending_horizons(horizons)
        rate = max(-generator.values.min(), 1e-3)
        step = np.eye(len(generator.values)) + generator.values / rate
        values = [_polynomial(self._event_counts(rate, t), step) for t in years]
        return as_matrices(generator.scale, np.array(values), years)

    def log_transform(self, mu: Numbers, years: Floats | float) -> Numbers:
        """ln E exp(-μ ∫X dt), for real or complex μ with Re μ ≥ 0. The arguments broadcast."""
        parts, start = CirTransform(self.kappa, self.sigma, mu, years), self.start
        if start is None:
            variance = self.sigma**2 / (2 * self.kappa)  # of X in the long run
            return parts.level - log_ratio(-parts.loading * variance) * parts.loading
        return parts.level - start * parts.loading

    def _event_counts(self, rate: float, years: float) -> Floats:
        """The chances of 0, 1, 2, ... events, from their generating function on the unit circle."""
        most_expected = rate * years * max(self.start or 1.0, 1.0)
        size = 2 ** math.ceil(math.log2(8 * most_expected + 64))
        while size <= _MOST_EVENTS:
            mu = -rate * expm1(-2j * np.pi * np.fft.rfftfreq(size))
            chances = np.fft.irfft(np.exp(self.log_transform(mu, years)))
            if np.abs(chances[size // 2 :]).max() < 1e-15:
                return chances
            size *= 2
        raise ModelError(
            f"On this clock, rates of up to {rate:.3g} a year make too many moves in {years:g} "
            "years to add up. Use a shorter horizon, a larger kappa or a smaller sigma."
        )


def _polynomial(coefficients: Floats, matrix: Floats) -> Floats:
    """Σ cₖ Pᵏ for a power-of-two number of terms, in about twice its square root of products."""
    width = 2 ** (len(coefficients).bit_length() // 2)
    powers, stride = np.eye(len(matrix))[None], matrix
    while len(powers) < width:
        powers, stride = np.concatenate([powers, powers @ stride]), stride @ stride
    total = np.zeros_like(matrix)
    for block in np.tensordot(coefficients.reshape(-1, width), powers, axes=1)[::-1]:
        total = total @ stride + block
    return total
