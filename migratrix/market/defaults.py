"""Default probabilities of a generator on a CIR clock, and their derivatives.

Cauchy's integral over the resolvents needs no eigenvectors, so it serves any direction of change
in the generator, inside TDST or out of it, however near zero a rate comes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from migratrix.arrays import Floats
from migratrix.dynamics import CirClock
from migratrix.dynamics.cir_transform import CirTransform, expm1
from migratrix.errors import ModelError
from migratrix.matrices import Generator
from migratrix.tdst.spectrum import lens
from migratrix.tdst.tridiagonal import Numbers

# Eigenvalues further than this from the real axis come too near the path of integration.
_STEEPEST_EIGENVALUE = np.tan(np.radians(30))


@dataclass(frozen=True, eq=False)
class Directions:
    """Changes to differentiate along: of the generator, then of the logs of clock parameters."""

    generator: Floats  # (directions, n, n + 1), rows summing to zero
    clock: tuple[str, ...] = ()  # of "sigma" and "start"

    def __len__(self) -> int:
        return len(self.generator) + len(self.clock)


class Defaults:
    """The first axis of each result holds the probabilities, and with ``free_x0`` their slope."""

    def __init__(
        self, generator: Generator, clock: CirClock, times: Floats, *, free_x0: bool = False
    ) -> None:
        if clock.start is None:
            raise ModelError("Prices need today's state of the clock: give CirClock a start.")
        self.generator, self.clock, self.times, self.free_x0 = generator, clock, times, free_x0
        rates = generator.values
        eigenvalues = np.linalg.eigvals(rates[:-1, :-1])
        if (np.abs(eigenvalues.imag) > 1e-9 - _STEEPEST_EIGENVALUE * eigenvalues.real).any():
            raise ModelError(
                "This generator moves ratings in a circle, which gives it eigenvalues far from "
                "the real axis. It cannot be priced here."
            )
        self._points, weights = lens(-rates.min(), -eigenvalues.real.max())
        shifted = self._points[:, None, None] * np.eye(len(rates) - 1) - rates[:-1, :-1]
        self._resolvents = np.linalg.inv(shifted)
        self._columns = self._resolvents @ rates[:-1, -1] / self._points[:, None]
        self._weights = weights[:, None]
        self._start = clock.start
        self._transform = CirTransform(clock.kappa, clock.sigma, -self._points[:, None], times)
        self._change = expm1(self._transform.level - self._start * self._transform.loading)

    @cached_property
    def values(self) -> Floats:
        """Shape (1 or 2, n, times)."""
        return _integral(self._columns.T, self._kernel)

    def derivatives(self, directions: Directions) -> Floats:
        """Shape (1 or 2, directions, n, times)."""
        with_default = np.column_stack([self._columns, 1 / self._points])
        pushed = (directions.generator @ with_default.T).transpose(2, 1, 0)
        columns = (self._resolvents @ pushed).T
        in_generator = _integral(columns.reshape(-1, len(self._points)), self._kernel)
        parts = [in_generator.reshape(-1, *columns.shape[:2], len(self.times))]
        parts += [_integral(self._columns.T, self._by(name))[:, None] for name in directions.clock]
        return np.concatenate(parts, axis=1)

    @cached_property
    def _kernel(self) -> Numbers:
        """Shape (1 or 2, points, times)."""
        parts = [self._change]
        if self.free_x0:
            parts.append(-(1 + self._change) * self._transform.loading)
        return np.stack(parts) * self._weights

    def _by(self, name: str) -> Numbers:
        """The kernel's derivative in the log of a clock parameter."""
        loading = self._transform.loading
        if name == "sigma":
            of_level, of_loading = self._transform.by_log_sigma()
            of_log = of_level - self._start * of_loading
        else:
            of_log, of_loading = -self._start * loading, np.zeros_like(loading)
        parts = [of_log, -of_log * loading - of_loading] if self.free_x0 else [of_log]
        return np.asarray(np.stack(parts) * ((1 + self._change) * self._weights))


def _integral(columns: Numbers, kernel: Numbers) -> Floats:
    return np.asarray((columns @ kernel).real)
