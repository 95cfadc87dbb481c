"""The closed forms that the affine models share, written with decaying exponentials only.

With E(t) = (1 - exp(-γt)) / γ, every loading is E / (1 - cE) for some c, or its integral.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Real for survival, complex for the characteristic function.
Numbers = NDArray[Any]

# Stands in for zero where a formula has a removable singularity there.
TINY = 1e-40


def log1p_over(scale: Numbers, values: Numbers) -> Numbers:
    """ln(1 + scale × values) / scale, which is ``values`` where the scale is zero."""
    if not scale.all():
        scale = np.where(scale == 0, TINY, scale)
    product = scale * values
    if product.dtype.kind == "c":
        from scipy.special import log1p  # NumPy's loses the real part of small complex arguments

        return np.asarray(log1p(product) / scale)
    return np.asarray(np.log1p(product) / scale)


class Decay:
    """E(t) for a rate γ."""

    def __init__(self, rate: Numbers, times: Numbers) -> None:
        self.rate, self.times = rate, times
        self.value: Numbers = np.expm1(-rate * times) / -rate

    @cached_property
    def by_time(self) -> Numbers:
        return np.asarray(np.exp(-self.rate * self.times))

    @cached_property
    def by_rate(self) -> Numbers:
        return np.asarray((self.times * self.by_time - self.value) / self.rate)


class Loading:
    """B(t) = E / (1 - cE) and its integral from zero, with their derivatives in t, γ and c."""

    def __init__(self, decay: Decay, curvature: Numbers) -> None:
        self._decay, self._curvature = decay, curvature
        self._gain = 1 / (1 - curvature * decay.value)
        self._limit = 1 / (decay.rate - curvature)
        self._logarithm = log1p_over(-curvature, decay.value)
        self.value: Numbers = decay.value * self._gain
        self.integral: Numbers = (decay.times - self._logarithm) * self._limit

    def by_time(self) -> Numbers:
        return np.asarray(self._decay.by_time * self._gain**2)

    def by_rate(self) -> Numbers:
        return np.asarray(self._decay.by_rate * self._gain**2)

    def by_curvature(self) -> Numbers:
        return self.value**2

    def integral_by_rate(self) -> Numbers:
        return np.asarray((self.integral + self._decay.by_rate * self._gain) * -self._limit)

    def integral_by_curvature(self) -> Numbers:
        # The difference quotient cancels as c nears zero, where it tends to B² / 2.
        flat = np.abs(self._curvature) < 1e-9
        change = (self.value - self._logarithm) / np.where(flat, 1, self._curvature)
        if flat.any():
            change = np.where(flat, self.value**2 / 2, change)
        return np.asarray((self.integral - change) * self._limit)


def square_root_decay(kappa: Numbers, variance: Numbers, times: Numbers) -> tuple[Decay, Numbers]:
    """E and c for which B solves B' = 1 - κB - variance × B² / 2 from B(0) = 0."""
    rate = np.sqrt(kappa**2 + 2 * variance)
    return Decay(rate, times), variance / (rate + kappa)


class InverseGaussianTerm:
    """α ∫ E / √(1 + mE) from zero, for E of rate α, with its derivatives in t, α and m.

    The paper's difference of arctanh terms is rearranged, since the first overflows as t grows.
    """

    def __init__(self, decay: Decay, skew: Numbers) -> None:
        self._decay, self._skew = decay, skew
        self._root = np.sqrt(1 + skew * decay.value)
        self._limit = np.sqrt(1 + skew / decay.rate)  # of the root, as t grows
        self._mean = 2 * decay.value / (1 + self._root)  # ∫ dE / root
        self._ratio = self._mean / (1 + self._limit)
        self._logarithm = skew * log1p_over(skew / 2, self._ratio) / decay.rate
        self._whole = (decay.times + self._logarithm) / self._limit  # ∫ dt / root
        self.value: Numbers = self._whole - self._mean

    def by_time(self) -> Numbers:
        return np.asarray(self._decay.rate * self._decay.value / self._root)

    def by_rate_and_skew(self) -> tuple[Numbers, Numbers]:
        decay, skew, root, limit = self._decay, self._skew, self._root, self._limit
        pull = 1 / (decay.rate * (limit + root))
        # By the arguments of the two square roots.
        outer = (skew * self._ratio * pull + self._whole) / (-2 * limit**2)
        inner = (pull / limit + self._mean / (2 + 2 * root)) / root
        by_rate = (inner * skew - 2 / (1 + root)) * decay.by_rate
        by_rate -= (self._logarithm / limit + outer * skew / decay.rate) / decay.rate
        return by_rate, outer / decay.rate + inner * decay.value
