"""The discounted expected loss of many exposures that share a grade."""

from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Bools, Floats
from migratrix.errors import ModelError
from migratrix.losses.curves import PdCurves

_EXPOSURES_IN_A_BLOCK = 512  # so that a block's discount factors stay in the processor's cache
_LEAST_INTEREST = 1e-7  # over a life; an annuity with less is linear, to rounding


class Amortisation(StrEnum):
    BULLET = "bullet"  # all at maturity
    LINEAR = "linear"  # equal repayments of principal
    ANNUITY = "annuity"  # equal payments of principal and interest


def expected_losses(
    curves: PdCurves,
    *,
    ead: ArrayLike,
    lgd: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike = 0.0,
    amortisation: ArrayLike = Amortisation.BULLET,
    step_months: int = 1,
) -> tuple[Floats, Floats]:
    """Twelve-month and lifetime losses, each of shape (scenarios, exposures).

    Each step adds its PD x LGD x its opening balance, discounted from its end at the effective
    yearly ``rate``. The last step ends at maturity, which is ``years`` away.
    """
    kinds = np.asarray(amortisation)
    linear, annuity = kinds == Amortisation.LINEAR.value, kinds == Amortisation.ANNUITY.value
    if not (linear | annuity | (kinds == Amortisation.BULLET.value)).all():
        raise ModelError(f"Amortisation is one of {', '.join(Amortisation)}.")
    if step_months not in (1, 2, 3, 4, 6, 12):
        raise ModelError(f"A step must divide the year into whole months; {step_months} does not.")
    numbers = (np.array(each, float, ndmin=1) for each in (ead, lgd, years, rate))
    amount, share, life, yearly, linear, annuity = np.broadcast_arrays(*numbers, linear, annuity)
    sound = (amount >= 0) & (share >= 0) & (share <= 1) & (life > 0) & (life <= 200) & (yearly > -1)
    if not sound.all():
        raise ModelError(
            f"Exposure {np.argmin(sound)} needs an amount of 0 or more, an LGD from 0 to 1, a life "
            "above 0 and up to 200 years, and a rate above -1."
        )
    force = np.log1p(yearly)
    free = np.abs(force * life) < _LEAST_INTEREST
    linear, annuity = linear | (annuity & free), annuity & ~free
    losses = np.empty((2, len(curves.cumulative), len(life)))
    steps = _Steps(curves, 12 // step_months, life.max(initial=0))
    order = np.argsort(life)
    for start in range(0, len(order), _EXPOSURES_IN_A_BLOCK):
        rows = order[start : start + _EXPOSURES_IN_A_BLOCK]
        terms = life[rows], force[rows], linear[rows], annuity[rows]
        losses[0][:, rows] = steps.loss(np.minimum(life[rows], 1), *terms)
        losses[1][:, rows] = steps.loss(life[rows], *terms)
    losses = losses.clip(0, 1) * (amount * share)  # a negative rate could pass the whole
    return losses[0], np.maximum(losses[0], losses[1])  # which rounding could reverse


class _Steps:
    """Every balance is a + b t + c v^(T - t), so three sums over the steps serve them all."""

    def __init__(self, curves: PdCurves, a_year: int, longest: float) -> None:
        self._curves, self._a_year = curves, a_year
        self._times = np.arange(int(longest * a_year) + 2) / a_year
        self._cumulative = curves.at(self._times)
        marginal = np.diff(self._cumulative)
        self._marginals = np.vstack([marginal, marginal * self._times[:-1]])

    def loss(
        self, until: Floats, life: Floats, force: Floats, linear: Bools, annuity: Bools
    ) -> Floats:
        """As a share of LGD x EAD, from the defaults up to ``until``."""
        whole = np.floor(until * self._a_year + 1e-9).astype(int)
        most = whole.max()
        discounts = np.exp(np.outer(self._times[1 : most + 1], -force))
        discounts[whole.min() :] *= np.arange(whole.min(), most)[:, None] < whole
        level, sloped = np.split(self._marginals[:, :most] @ discounts, 2)
        opens, defaulted = self._times[whole], self._cumulative[:, whole]
        last = (self._curves.at(until) - defaulted) * np.exp(-force * until)
        level, sloped = level + last, sloped + last * opens
        # For an annuity, discounting and the growth of v^(T - t) cancel but for one step.
        growing = defaulted * np.exp(-force * (life + self._times[1]))
        growing += last * np.exp(-force * (life - opens))
        repaid = np.where(annuity, -np.expm1(-force * life), 1)
        share: Floats = np.where(
            annuity, (level - growing) / repaid, level - linear * sloped / life
        )
        return share
