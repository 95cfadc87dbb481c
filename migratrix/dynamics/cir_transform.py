"""The Laplace transform of a CIR clock's elapsed time, and its derivative in the volatility."""

import numpy as np

from migratrix.arrays import Floats
from migratrix.tdst.tridiagonal import Numbers


class CirTransform:
    """ln E exp(-μ ∫X dt) = ``level`` - X₀ × ``loading``, where X has a long-run mean of one.

    This is the CIR bond formula with decaying exponentials, and with σ² cancelled from its
    exponent: it keeps its digits as σ or μ nears zero, and never changes branch.
    """

    def __init__(self, kappa: float, sigma: float, mu: Numbers, years: Floats | float) -> None:
        self._kappa, self._sigma, self._mu, self._years = kappa, sigma, mu, years
        self._root = root = np.sqrt(kappa**2 + 2 * sigma**2 * mu)
        self._share = share = mu / (root + kappa)
        self._span = span = expm1(-root * years) * (-1 / root)
        self._bend = bend = sigma**2 * share * span
        self._ratio, self._gain = log_ratio(bend), 1 / (1 - bend)
        self.level: Numbers = 2 * kappa * share * (span * self._ratio - years)
        self.loading: Numbers = mu * span * self._gain

    def by_log_sigma(self) -> tuple[Numbers, Numbers]:
        """The derivatives of the level and of the loading."""
        root, span, gain = self._root, self._span, self._gain
        of_root = 2 * self._sigma**2 * self._mu / root
        of_log_share = -of_root / (root + self._kappa)
        of_span = of_root / root * (self._years * (1 - root * span) - span)
        stretched = span * (2 + of_log_share)
        of_product = of_span * gain + (gain - self._ratio) * stretched  # span × ratio
        return (
            of_log_share * self.level + 2 * self._kappa * self._share * of_product,
            self._mu * gain**2 * (of_span + self._bend * stretched),
        )


def expm1(z: Numbers) -> Numbers:
    """From real functions that NumPy vectorises, at thrice the speed of scipy's complex one."""
    if not np.iscomplexobj(z):
        return np.expm1(z)
    grown, tangent = np.expm1(z.real), np.tan(z.imag / 2)
    sine = (1 + grown) * 2 * tangent / (1 + tangent**2)  # times exp(Re z)
    return np.asarray(grown - sine * tangent + 1j * sine)


def log_ratio(z: Numbers) -> Numbers:
    """-ln(1 - z) / z, which is one at zero."""
    z = np.where(np.abs(z) < 1e-100, 1e-100, z)
    if not np.iscomplexobj(z):
        return np.asarray(-np.log1p(-z) / z)
    x, y = z.real, z.imag
    return np.asarray((1j * np.arctan2(y, 1 - x) - np.log1p(x * (x - 2) + y * y) / 2) / z)
