"""Between a TDST model and the vector that an optimiser moves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from migratrix.arrays import Bools, Floats, Ints
from migratrix.errors import ModelError
from migratrix.scales import RatingScale
from migratrix.tdst.clock import Clock, ClockFamily, Exponent
from migratrix.tdst.model import PASSING_RATE, TdstModel
from migratrix.tdst.tridiagonal import Tridiagonal

ANCHORS = ("AA", "A", "BBB", "BB", "B", "CCC")

RATE_BOUNDS = (1e-6, 1e3)
BETA_BOUNDS = (1e-4, 1e3)
GAMMA_BOUNDS = (-4.0, 0.999)


def is_notched(scale: RatingScale) -> bool:
    """Whether the interpolated form applies: it has its anchors, and notches between them."""
    if not set(ANCHORS) <= set(scale.grades):
        return False
    gaps = np.diff([scale.grades.index(anchor) for anchor in ANCHORS])
    return bool(gaps.min() > 0 and gaps.max() > 1)


@dataclass(frozen=True, eq=False)
class Parametrisation:
    """The vector holds the log rates at the knots, ln β, and γ where the family leaves it free.

    Other grades' rates are log-linear in the notch between knots, and flat beyond the outer ones.
    A move cannot skip a grade, so one that nobody holds or enters is ``passed`` through at once:
    at its neighbours' pace it would hold up every default, and distort their rates.
    """

    scale: RatingScale
    knots: dict[str, Ints]  # grades with a rate of their own, for upgrade, downgrade and jump
    family: ClockFamily
    passed: dict[str, Ints] = field(default_factory=dict)  # grades with PASSING_RATE, by kind

    @classmethod
    def of(
        cls,
        scale: RatingScale,
        *,
        interpolated: bool = False,
        restricted: bool = True,
        family: ClockFamily = ClockFamily.CMY,
        observed: Bools | None = None,
        entered: Bools | None = None,
    ) -> Self:
        """Knots at every grade or at the anchors, except those with no ``observed`` grade near.

        ``entered`` marks the grades in which some issuer ended a period.
        """
        if interpolated and not is_notched(scale):
            raise ModelError(
                f"The interpolated form needs a notched scale with {', '.join(ANCHORS)} on it."
            )
        grades = np.arange(len(scale))
        knots = np.array([scale.grades.index(name) for name in ANCHORS]) if interpolated else grades
        seen = grades if observed is None else grades[observed]
        kinds = ("upgrade", "downgrade") if restricted else ("upgrade", "downgrade", "jump")
        informed = {}
        for kind in kinds:
            movers = _movers(kind, len(scale))
            informed[kind] = _informed(np.intersect1d(knots, movers), np.intersect1d(seen, movers))

        unused = np.setdiff1d(grades if entered is None else grades[~entered], seen)
        # How many stop in a grade below the observed ones, and how many default, gives its rate.
        arrivals = np.setdiff1d(grades[seen[-1] + 1 :], unused)
        own = np.append(seen[-1], arrivals) if len(arrivals) else arrivals
        informed["downgrade"] = np.union1d(informed["downgrade"].clip(max=seen[-1]), own)
        # Interpolated rates could not make up for the half that turn back in a gap.
        gaps = unused[(seen[0] < unused) & (unused < seen[-1]) & (not interpolated)]
        passed = {"upgrade": gaps, "downgrade": np.append(gaps, unused[unused > seen[-1]])}
        return cls(scale, informed, family, passed)

    @cached_property
    def names(self) -> tuple[str, ...]:
        rates = [f"{kind}_{self.scale.grades[i]}" for kind, at in self.knots.items() for i in at]
        return (*rates, *("beta", "gamma")[: self._clock_size])

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        rates = [np.log(RATE_BOUNDS)] * self.design.shape[1]
        lower, upper = np.array([*rates, np.log(BETA_BOUNDS), GAMMA_BOUNDS][: len(self.names)]).T
        return lower, upper

    @cached_property
    def design(self) -> Floats:
        """From log rates at the knots to the log of each rate in ``Tridiagonal.moves``."""
        blocks = [_hats(_movers(kind, len(self.scale)), at) for kind, at in self.knots.items()]
        design: Floats = block_diag(*blocks) * ~self._is_passing[:, None]
        return design

    @cached_property
    def _is_passing(self) -> Bools:
        size = len(self.scale)
        return np.concatenate(
            [np.isin(_movers(kind, size), self.passed.get(kind, ())) for kind in self.knots]
        )

    @cached_property
    def is_logarithm(self) -> Bools:
        return np.array([name != "gamma" for name in self.names])

    def parts(self, vectors: Floats) -> tuple[Tridiagonal, Exponent]:
        """Of one vector, or of a batch of shape (samples, parameters)."""
        size, free = len(self.scale), self.design.shape[1]
        moves = np.exp(vectors[..., :free] @ self.design.T)
        rates = np.zeros((*vectors.shape[:-1], 3 * size))  # up, down and jump for every grade
        rates[..., 1 : 1 + len(self.design)] = np.where(self._is_passing, PASSING_RATE, moves)
        chain = Tridiagonal(rates[..., :size], rates[..., size:-size], rates[..., -size:])
        beta, gamma = np.exp(vectors[..., free, None]), self.family.fixed_gamma
        return chain, Exponent(beta, vectors[..., -1:] if gamma is None else gamma)

    def model(self, vector: Floats) -> TdstModel:
        chain, exponent = self.parts(vector)
        clock = Clock(*(np.asarray(parameter).item() for parameter in exponent))
        jumps = chain.jump[:-1] if "jump" in self.knots else None
        return TdstModel(self.scale, chain.up[1:], chain.down, clock, jumps)

    def vector(self, model: TdstModel) -> Floats:
        """A model's values at the knots, brought within the bounds."""
        if model.scale != self.scale:
            raise ModelError("The starting model must be on the same scale as the data.")
        chain = model.chain
        by_kind = {"upgrade": chain.up, "downgrade": chain.down, "jump": chain.jump}
        rates = np.concatenate([by_kind[kind][at] for kind, at in self.knots.items()])
        clock = [np.log(model.clock.beta), model.clock.gamma][: self._clock_size]
        vector: Floats = np.append(np.log(rates.clip(*RATE_BOUNDS)), clock).clip(*self.bounds)
        return vector

    def values(self, vector: Floats) -> Floats:
        """The parameters in their own units, in the order of ``names``."""
        return np.where(self.is_logarithm, np.exp(vector), vector)

    def jacobian(self, in_rates: Floats, in_clock: Floats) -> Floats:
        """Derivatives in the vector, from those in the log rates and in (ln β, γ).

        The first axis runs over the parameters, but in ``in_rates`` it follows any batch's.
        """
        at_knots = np.tensordot(self.design, in_rates, axes=(0, -3))
        return np.concatenate([at_knots, in_clock[: self._clock_size]])

    @property
    def _clock_size(self) -> int:
        return 2 if self.family.fixed_gamma is None else 1


def model_from_parameters(scale: RatingScale, parameters: Mapping[str, float]) -> TdstModel:
    """From a fit's named parameters and gamma. Grades that are not named are interpolated."""
    knots, passed = {}, {}
    for kind in ("upgrade", "downgrade", "jump"):
        rates = np.array([parameters.get(f"{kind}_{grade}", np.nan) for grade in scale.grades])
        knots[kind] = np.flatnonzero(~np.isnan(rates) & (rates != PASSING_RATE))
        passed[kind] = np.flatnonzero(rates == PASSING_RATE)
    if not len(knots["jump"]):
        del knots["jump"]
    form = Parametrisation(scale, knots, ClockFamily.CMY, passed)
    logarithms = np.log([parameters[name] for name in form.names[:-1]])
    return form.model(np.append(logarithms, parameters["gamma"]))


def passed_grades(model: TdstModel) -> tuple[str, ...]:
    """Those that the fit found unused, and that the model leaves at once."""
    return tuple(np.array(model.scale.grades)[model.downgrades == PASSING_RATE].tolist())


def without_passing(model: TdstModel) -> TdstModel:
    """With the neighbours' rates for the passed grades: a guide for data that do use them."""
    kept = {name: value for name, value in model.parameters.items() if value != PASSING_RATE}
    return model_from_parameters(model.scale, kept) if passed_grades(model) else model


def _movers(kind: str, size: int) -> Ints:
    """The best grade cannot rise, and the worst one's jump is its downgrade."""
    return np.arange(kind == "upgrade", size - (kind == "jump"))


def _hats(grades: Ints, knots: Ints) -> Floats:
    """Each knot's weight in each grade, shape (grades, knots)."""
    weights = [np.interp(grades, knots, unit) for unit in np.eye(len(knots))]
    return np.reshape(weights, (len(knots), len(grades))).T


def _informed(knots: Ints, seen: Ints) -> Ints:
    """The knots that bear on an observed grade; with no such grade, one knot for all."""
    return knots[_hats(seen, knots).any(axis=0)] if len(seen) else knots[:1]
