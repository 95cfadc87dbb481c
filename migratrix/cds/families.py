"""The smooth models in the coordinates in which they are fitted, with analytic derivatives.

In each, -ln survival is linear in a few *loads* (the opening intensity, the drift) once a few
*shapes* (speed, volatility) are fixed. Loads have no upper bound, so hazards have no cap.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats
from migratrix.cds.models import Cir, Constant, GammaOu, IgOu, Intensity, JumpCir
from migratrix.cds.riccati import Decay, InverseGaussianTerm, Loading, square_root_decay

_ANCHOR_YEARS = np.array([10.0])


@dataclass(frozen=True)
class Shape:
    """Searched as ln(value + shift): by ratios where it is large, yet able to reach its bound."""

    parameter: str  # the one that is reported as being at a bound
    lower: float
    upper: float
    shift: float
    trials: tuple[tuple[float, ...], ...]  # values to start from, in groups that each give a start


@dataclass(frozen=True, eq=False)
class Family:
    """A point holds each load's part of -ln survival at an anchor time, then the shapes.

    The first load is the opening intensity, so with the rest at their lower bounds it is flat.
    The quotes all but fix those parts whatever the shapes, so the search meets straight valleys
    where the loads themselves would give it curved ones.
    """

    loads: tuple[str, ...]
    shapes: tuple[Shape, ...]
    # From times and a column for each shape, to each load's term and its derivatives by shape.
    # Trailing derivatives that are zero may be left out.
    terms: Callable[..., list[list[Floats]]]
    model: Callable[..., Intensity]

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.loads + tuple(shape.parameter for shape in self.shapes)

    @cached_property
    def lower(self) -> Floats:
        shapes = self._coordinates([shape.lower for shape in self.shapes])
        return np.append(np.zeros(len(self.loads)), shapes)

    @cached_property
    def upper(self) -> Floats:
        shapes = self._coordinates([shape.upper for shape in self.shapes])
        return np.append(np.full(len(self.loads), np.inf), shapes)

    @cached_property
    def trials(self) -> Floats:
        """Points with no load, of shape (groups, trials, unknowns)."""
        groups = product(*(shape.trials for shape in self.shapes))
        shapes = self._coordinates([list(product(*group)) for group in groups])
        return np.pad(shapes, ((0, 0), (0, 0), (len(self.loads), 0)))

    @cached_property
    def _shifts(self) -> Floats:
        return np.array([shape.shift for shape in self.shapes])

    def _coordinates(self, shapes: ArrayLike) -> Floats:
        return np.asarray(np.log1p(np.asarray(shapes) / self._shifts))

    def values(self, points: Floats) -> Floats:
        """Rows of loads and shapes."""
        shapes = self._shapes(points)
        anchors = [term for term, *_ in self.terms(_ANCHOR_YEARS, *shapes.T[..., None])]
        return np.hstack([points[:, : len(self.loads)] / np.hstack(anchors), shapes])

    def exponent(self, points: Floats, times: Floats) -> tuple[Floats, Floats]:
        """-ln survival (points, times) and its Jacobian (unknowns, points, times)."""
        shapes, count = self._shapes(points), len(self.loads)
        terms = self.terms(np.concatenate([times, _ANCHOR_YEARS]), *shapes.T[..., None])
        jacobian = np.zeros((points.shape[1], len(points), len(times) + 1))
        basis, by_shape = jacobian[:count], jacobian[count:]
        # How much of each load's term is in the exponent, and in its derivative by each shape.
        amounts = np.zeros((len(points), 1 + len(by_shape), count))
        amounts[:, 0] = points[:, :count]
        for load, (term, *derivatives) in enumerate(terms):
            anchor = term[..., -1:]
            np.divide(term, anchor, out=basis[load])
            size = points[:, load, None] / anchor
            for shape, derivative in enumerate(derivatives):
                change = size * derivative
                by_shape[shape] += change
                amounts[:, 1 + shape, load] = change[:, -1]
        # A change of shape alters each term, less what holding its value at the anchor takes back.
        sums = (amounts @ basis.swapaxes(0, 1)).swapaxes(0, 1)
        by_shape -= sums[1:]
        by_shape *= (shapes + self._shifts).T[..., None]
        return sums[0, :, :-1], jacobian[..., :-1]

    def _shapes(self, points: Floats) -> Floats:
        return np.asarray(self._shifts * np.expm1(points[:, len(self.loads) :]))


def _cir_terms(times: Floats, kappa: Floats, variance: Floats) -> list[list[Floats]]:
    return _diffusion_terms(kappa, *square_root_decay(kappa, variance, times))


def _jump_cir_terms(
    times: Floats, kappa: Floats, variance: Floats, jump_mean: Floats
) -> list[list[Floats]]:
    decay, curvature = square_root_decay(kappa, variance, times)
    jumps = Loading(decay, curvature - jump_mean)
    by_curvature = jumps.integral_by_curvature()
    by_shape = _chained(kappa, decay, curvature, jumps.integral_by_rate(), by_curvature)
    return [*_diffusion_terms(kappa, decay, curvature), [jumps.integral, *by_shape, -by_curvature]]


def _diffusion_terms(kappa: Floats, decay: Decay, curvature: Floats) -> list[list[Floats]]:
    loading, chained = Loading(decay, curvature), partial(_chained, kappa, decay, curvature)
    return [
        [loading.value, *chained(loading.by_rate(), loading.by_curvature())],
        [loading.integral, *chained(loading.integral_by_rate(), loading.integral_by_curvature())],
    ]


def _chained(
    kappa: Floats, decay: Decay, curvature: Floats, by_rate: Floats, by_curvature: Floats
) -> tuple[Floats, Floats]:
    """From derivatives in γ and c to those in κ and σ²."""
    return (
        (kappa * by_rate - curvature * by_curvature) / decay.rate,
        (by_rate + by_curvature / 2) / decay.rate,
    )


def _gamma_ou_terms(times: Floats, alpha: Floats, jump_mean: Floats) -> list[list[Floats]]:
    decay = Decay(alpha, times)
    jumps = Loading(decay, -jump_mean)
    return [
        [decay.value, decay.by_rate],
        [jumps.integral, jumps.integral_by_rate(), -jumps.integral_by_curvature()],
    ]


def _ig_ou_terms(times: Floats, alpha: Floats, skew: Floats) -> list[list[Floats]]:
    decay = Decay(alpha, times)
    jumps = InverseGaussianTerm(decay, skew)
    return [[decay.value, decay.by_rate], [jumps.value, *jumps.by_rate_and_skew()]]


def _cir(lambda0: Floats, drift: Floats, kappa: Floats, variance: Floats) -> Intensity:
    return Cir(kappa, drift / kappa, np.sqrt(variance), lambda0)


def _jump_cir(
    lambda0: Floats, drift: Floats, inflow: Floats, kappa: Floats, variance: Floats, mean: Floats
) -> Intensity:
    return JumpCir(kappa, drift / kappa, np.sqrt(variance), lambda0, inflow / mean, mean)


def _gamma_ou(lambda0: Floats, inflow: Floats, alpha: Floats, jump_mean: Floats) -> Intensity:
    return GammaOu(alpha, inflow / (alpha * jump_mean), 1 / jump_mean, lambda0)


def _ig_ou(lambda0: Floats, mean: Floats, alpha: Floats, skew: Floats) -> Intensity:
    b = np.sqrt(2 / skew)
    return IgOu(alpha, mean * b, b, lambda0)


_KAPPA = Shape("kappa", 1e-5, 50, 0.05, ((1e-5, 0.02, 0.05), (0.1, 0.2, 0.4), (1, 3, 12)))
# Speed and jump size trade off along a narrow ridge with several dips, so these trials are dense.
_ALPHA = replace(
    _KAPPA,
    parameter="alpha",
    trials=((1e-5, 0.01, 0.025, 0.05, 0.075), (0.1, 0.14, 0.2, 0.28, 0.4), (0.6, 1, 2, 4, 12)),
)
_VARIANCE = Shape("sigma", 0, 100, 0.005, ((0, 0.003, 0.01, 0.03, 0.08, 0.2, 0.6, 2, 10),))
_JUMP_MEAN = Shape(
    "jump_mean",
    1e-6,
    100,
    0.02,
    ((1e-6, 0.01, 0.02, 0.035, 0.06, 0.1, 0.15, 0.25, 0.4, 0.8, 2, 6, 100),),
)
_SKEW = Shape("b", 2e-8, 2e4, 0.05, ((2e-8, 0.05, 0.15, 0.4, 1, 3, 10, 100, 2e4),))  # 2 / b²

CONSTANT = Family(("hazard_rate",), (), lambda times: [[times]], Constant)
CIR = Family(("lambda0", "theta"), (_KAPPA, _VARIANCE), _cir_terms, _cir)
JUMP_CIR = Family(
    ("lambda0", "theta", "jump_rate"),
    (
        replace(_KAPPA, trials=((1e-5, 0.05, 0.15), (0.4, 1.5, 8))),
        replace(_VARIANCE, trials=((0, 0.003, 0.01, 0.03, 0.1, 0.4, 2),)),
        replace(_JUMP_MEAN, trials=((0.05, 0.25, 1), (4, 20, 100))),
    ),
    _jump_cir_terms,
    _jump_cir,
)
GAMMA_OU = Family(
    ("lambda0", "a"), (_ALPHA, replace(_JUMP_MEAN, parameter="b")), _gamma_ou_terms, _gamma_ou
)
IG_OU = Family(("lambda0", "a"), (_ALPHA, _SKEW), _ig_ou_terms, _ig_ou)


def as_jump_cir(cir: Floats, gamma_ou: Floats) -> tuple[Floats, Floats]:
    """Points of the two models that jump CIR contains, as its own: no jumps, and no diffusion."""
    # Where jumps improve on CIR at all, it is mostly the largest that do.
    return (
        np.insert(cir, [2, 4], [0, JUMP_CIR.upper[-1]], axis=1),
        np.insert(gamma_ou, [1, 3], 0, axis=1),
    )
