"""Any scalar function of the tridiagonal generator, with its derivatives in the rates.

A function h must vanish at zero, accept complex arrays, and be analytic in the left half-plane.
It maps points of shape (k,) to values of shape (..., k), so one call serves many horizons. With
h = φ the result is the generator; with h = expm1(tφ) it is the transition matrix less the identity.
Passing the difference from one is what lets the default column keep its digits.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from migratrix.arrays import Bools, Floats
from migratrix.tdst.tridiagonal import Numbers, Tridiagonal

ScalarFunction = Callable[[Numbers], Numbers]

# Rounding errors in the eigenvectors grow by the ratio of D's largest entry to its smallest.
_LARGEST_SCALING = 1e5


class Spectrum(Protocol):
    def apply(self, function: ScalarFunction) -> Floats:
        """The live rows of h(H) and its default column, (..., n, n + 1). Rows sum to zero."""

    def derivatives(self, function: ScalarFunction) -> Floats:
        """Of ``apply`` in the log of each rate of ``Tridiagonal.moves``: (..., rates, n, n + 1)."""


def spectrum_of(chain: Tridiagonal, *, allowed_error: float = 0.0) -> Spectrum:
    """Through H = D Q E Q' D⁻¹ where D is well conditioned, and by a contour integral elsewhere.

    The integral is several times slower. A caller that can bear an absolute ``allowed_error`` keeps
    the eigenvectors wherever they rebuild H that closely. A batch must be well scaled.
    """
    if chain.up[..., 1:].all() and chain.down[..., :-1].all():
        log_scaling = _log_scaling(chain)
        if is_well_scaled(chain).all():
            return EigenSpectrum(chain, np.exp(log_scaling))
        if allowed_error and np.ptp(log_scaling) < 200:  # beyond that, products could overflow
            risky = EigenSpectrum(chain, np.exp(log_scaling))
            if risky.rebuilding_error() <= allowed_error:
                return risky
    return ContourSpectrum(chain)


def is_well_scaled(chain: Tridiagonal) -> Bools:
    well: Bools = np.ptp(_log_scaling(chain), axis=-1) <= np.log(_LARGEST_SCALING)
    return well


def _log_scaling(chain: Tridiagonal) -> Floats:
    ratios = np.log(chain.up[..., 1:]) - np.log(chain.down[..., :-1])
    logarithms: Floats = np.cumulative_sum(ratios, axis=-1, include_initial=True) / 2
    return logarithms


class EigenSpectrum:
    def __init__(self, chain: Tridiagonal, scaling: Floats) -> None:
        eigenvalues, vectors = np.linalg.eigh(chain.symmetric_form())
        self._chain = chain
        self._eigenvalues = np.minimum(eigenvalues, -1e-30)  # h(x) / x must exist
        self._right = scaling[..., None] * vectors
        left = vectors.mT / scaling[..., None, :]
        defaults = left @ chain.default_rates[..., None] / self._eigenvalues[..., None]
        self._left = np.concatenate([left, defaults], axis=-1)

    def apply(self, function: ScalarFunction) -> Floats:
        values: Floats = (self._right * function(self._eigenvalues)[..., None, :]) @ self._left
        return values

    def derivatives(self, function: ScalarFunction) -> Floats:
        origins, destinations, rates = self._chain.moves()
        left = self._left[..., :-1]
        right = np.concatenate([self._right, np.zeros_like(left[..., :1, :])], axis=-2)
        changes = rates[..., None] * (right[..., destinations, :] - right[..., origins, :])
        in_eigenbasis = left.mT[..., origins, :, None] * changes[..., None, :]
        moved = self._divided_differences(function)[..., None, :, :] * in_eigenbasis
        return _with_default_column(self._right[..., None, :, :] @ moved @ left[..., None, :, :])

    def rebuilding_error(self) -> float:
        chain, left = self._chain, self._left[:, :-1]
        rates = np.diag(chain.up[1:], -1) - np.diag(chain.exit_rates) + np.diag(chain.down[:-1], 1)
        errors = (
            self._right @ left - np.eye(len(left)),
            self._right * self._eigenvalues @ left - rates,
        )
        return float(np.abs(errors).max())

    def _divided_differences(self, function: ScalarFunction) -> Floats:
        points = self._eigenvalues
        step = 1e-40
        probed = function(points + step * 1j)  # a complex step gives the slope to full precision
        values, slopes = probed.real, probed.imag / step
        gaps = points[..., None] - points[..., None, :]
        close = np.abs(gaps) <= -1e-5 * points[..., None, :]
        quotients = (values[..., :, None] - values[..., None, :]) / np.where(close, 1.0, gaps)
        mean_slopes = (slopes[..., :, None] + slopes[..., None, :]) / 2
        differences: Floats = np.where(close, mean_slopes, quotients)
        return differences


def lens(fastest_exit_rate: float, slowest_decay: float) -> tuple[Numbers, Numbers]:
    """Points z and weights with h(H) = Re Σ weight · h(z) · (z - H)⁻¹: Cauchy's integral.

    The path is a lens around the eigenvalues with one tip at zero: z = -width · logistic(y + iθ).
    The trapezoid rule in y converges geometrically, and the lower half mirrors the upper.
    """
    # A narrower lens nears the poles; a wider one nears the right half-plane, where h may be huge.
    angle, step = np.radians(65), 0.08
    width = 4 * max(fastest_exit_rate, 1e-3)
    first = np.log(np.clip(slowest_decay, 1e-13, 1e-3) / width) - 1
    # Past the eigenvalues at either end, the nodes rush into the tips double-exponentially.
    grid = np.arange(first - 3.4, 4.6, step)
    inner, outer = np.exp(first - grid), np.exp(grid - 1)
    odds = np.exp(grid - inner + outer + 1j * angle)
    points = -width * odds / (1 + odds)
    tangents = points / (1 + odds) * (1 + inner + outer)
    return points, tangents * step * 1j / np.pi


class ContourSpectrum:
    """Needs neither D nor distinct eigenvalues."""

    def __init__(self, chain: Tridiagonal) -> None:
        slowest = -np.linalg.eigvalsh(chain.symmetric_form())[-1]
        self._chain = chain
        self._points, self._weights = lens(chain.exit_rates.max(), slowest)
        self._resolvents = chain.resolvents(self._points)

    def apply(self, function: ScalarFunction) -> Floats:
        weighted = function(self._points) * self._weights
        values: Floats = np.tensordot(weighted, self._resolvents, axes=(-1, -1)).real
        return values

    def derivatives(self, function: ScalarFunction) -> Floats:
        """A move from i to j changes a resolvent by its column i times its row j less row i."""
        live = self._resolvents[:, :-1]
        weighted = (function(self._points) * self._weights)[..., None, None, :]
        # Only the real part is wanted, and Re(ab) is the dot product of conj(a) and b as pairs.
        columns = np.multiply(live.swapaxes(0, 1), weighted, order="C")
        columns = np.conj(columns, out=columns).view(np.float64)
        rows = live.view(np.float64).swapaxes(1, 2)
        own = columns @ rows
        upgrades = columns[..., 1:, :, :] @ rows[:-1] - own[..., 1:, :, :]
        downgrades = -own
        downgrades[..., :-1, :, :] += columns[..., :-1, :, :] @ rows[1:]
        _, _, rates = self._chain.moves()
        changes = np.concatenate([upgrades, downgrades, -own], axis=-3)[..., : len(rates), :, :]
        return _with_default_column(rates[:, None, None] * changes)


def _with_default_column(live: Floats) -> Floats:
    return np.concatenate([live, -live.sum(axis=-1, keepdims=True)], axis=-1)
