"""Stress: the hidden state of the credit cycle, filtered from counts of downgrades and defaults.

A period's count is Poisson about its expectation times exp(z - σ²/2), and z is a stationary
autoregression of deviation σ. The filter is that of West, Harrison and Migon (1985). It leans on
the last period where counts are large, and looks further back where they are small.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import digamma, gammaln, logsumexp, softmax

from migratrix.arrays import Floats
from migratrix.dynamics.autoregression import FEWEST_PERIODS
from migratrix.dynamics.counted import CountedFactors
from migratrix.dynamics.series import period_numbers
from migratrix.errors import ModelError

# The parameters are posterior means over these grids. The priors matter only for thin data.
_DEVIATIONS = np.array([0.0, 0.1, 0.17, 0.26, 0.38, 0.52, 0.7, 0.95, 1.3])
_HALF_LIVES = 2.0 ** np.arange(-1.5, 1.6, 0.5)  # years
_HALF_LIFE_SPREAD = 0.5  # of its logarithm, about one year
_PASSING = np.array([0.01, 0.12, 0.25, 0.45])  # deviation of shocks that last for one period
_SECOND_LAGS = np.array([-0.5, -0.25, 0.0, 0.25])
_LOADINGS = np.linspace([-1.5, 0.5, 0.5], [0.0, 1.5, 2.5], 41)
_USUAL_LOADINGS, _LOADING_SPREAD = np.array([0.0, 1.0, 1.0]), 0.5
CONVINCING_ODDS = 3.0  # for a cycle against none

_Number = TypeVar("_Number", float, Floats)


class _Filtered(NamedTuple):
    """For each set of parameters, which is the last axis."""

    log_likelihood: Floats
    ahead: Floats  # (periods, 2): the mean and variance of z, from the periods before
    state: Floats  # (2,): z in the last period and the one before
    covariance: Floats  # (3,): their variances, and between them


@dataclass(frozen=True, eq=False)
class Stress:
    """The fit, and where it stands after the last period of ``counts``.

    The factor of each kind of move is exp(loading × z), scaled to a long-run mean of one. Without
    convincing ``odds`` for a cycle, ``deviation`` is zero and every factor is one.
    """

    counts: CountedFactors  # with the seasons allowed for in its expectations
    deviation: float
    half_life_years: float
    lags: tuple[float, float]
    loadings: Floats
    odds: float
    state: Floats
    covariance: Floats

    def moments(self, periods: int) -> Floats:
        """The mean and variance of z in each coming period, shape (periods, 2)."""
        shock = _shock_variance(self.deviation, *self.lags)
        state, covariance, found = self.state, self.covariance, []
        for _ in range(periods):
            state, covariance = _advanced(state, covariance, *self.lags, shock)
            found.append((state[0], covariance[0]))
        return np.array(found)

    def log_means(self, periods: int) -> Floats:
        """The logarithm of each factor's mean in them, shape (periods, 3)."""
        return _log_means(self.moments(periods), self.deviation, self.loadings)

    def swings(self, normals: Floats) -> Floats:
        """z about its mean, (periods, paths), from normals of shape (periods + 2, paths)."""
        first, second = self.lags
        now, before, between = self.covariance.clip(min=[1e-300, 0, -np.inf])
        latest = np.sqrt(now) * normals[0]
        earlier = latest * between / now + np.sqrt(max(before - between**2 / now, 0)) * normals[1]
        swings: Floats = np.sqrt(_shock_variance(self.deviation, first, second)) * normals[2:]
        for row in swings:
            row += first * latest + second * earlier
            latest, earlier = row, latest
        return swings


def fit_stress(counts: CountedFactors, *, order: int = 1) -> Stress:
    """With an autoregression of this ``order``, 1 or 2."""
    if order not in (1, 2):
        raise ModelError(f"The order of the autoregression must be 1 or 2, not {order}.")
    counts = _without_seasons(counts)
    if (periods := np.count_nonzero(counts.adverse[1])) < FEWEST_PERIODS:
        raise ModelError(
            f"A forecast of the cycle needs {FEWEST_PERIODS} periods with a downgrade or default "
            f"to expect. There are {periods}."
        )
    passing = _PASSING if counts.months < 12 else _PASSING[:1]
    axes = _DEVIATIONS, np.log(_HALF_LIVES), passing, _SECOND_LAGS if order == 2 else np.zeros(1)
    grid = np.stack([axis.ravel() for axis in np.meshgrid(*axes)])
    found = _filter(counts, grid)
    scores = found.log_likelihood - (grid[1] / _HALF_LIFE_SPREAD) ** 2 / 2
    cyclic = grid[0] > 0
    gain = logsumexp(scores[cyclic]) - logsumexp(scores[~cyclic]) - np.log(len(_DEVIATIONS) - 1)
    odds = float(np.exp(min(gain, 700)))
    weights = softmax(np.where(cyclic == (odds >= CONVINCING_ODDS), scores, -np.inf))
    mean, deviation = grid @ weights, float(np.sqrt(grid[0] ** 2 @ weights))
    first, second = _lags(mean, counts.months)
    return Stress(
        counts=counts,
        deviation=deviation,
        half_life_years=float(np.exp(mean[1])),
        lags=(float(first), float(second)),
        loadings=_loadings(counts, found.ahead @ weights, deviation),
        odds=odds,
        state=found.state @ weights,
        covariance=found.covariance @ weights,
    )


def _without_seasons(counts: CountedFactors) -> CountedFactors:
    """A round of yearly reviews is no downturn. Seasons count as far as they exceed chance."""
    seasons = 12 // counts.months
    if seasons < 2 or len(counts.period_ends) < 2 * seasons:
        return counts
    season = period_numbers(counts.period_ends, counts.months) % seasons
    member = np.eye(seasons)[season]
    moves, expected = counts.adverse
    # Against the year about each period, so that the cycle does not hide the seasons.
    near = [np.convolve(each, np.ones(seasons + 1), "same") for each in (moves, expected)]
    usual = expected * (near[0] + 0.5) / (near[1] + 0.5) + 1e-12
    totals = usual @ member + 1e-12
    ratios = moves @ member / totals
    between = totals @ (ratios - moves.sum() / usual.sum()) ** 2 / (seasons - 1)
    within = ((moves - usual * ratios[season]) ** 2 / usual).sum() / (len(moves) - seasons)
    if between <= 3 * within:
        return counts
    weights = 1 + (1 - within / between) * (ratios[season] * usual.sum() / moves.sum() - 1)
    return replace(counts, expected=counts.expected * weights[:, None])


def _lags(parameters: Floats, months: int) -> tuple[Floats, Floats]:
    _, log_half_life, _, second = parameters
    return 0.5 ** (months / 12 / np.exp(log_half_life)) * (1 - second), second


def _shock_variance(deviation: _Number, first: _Number, second: _Number) -> _Number:
    return deviation**2 * (1 - second**2) * (1 - (first / (1 - second)) ** 2)


def _advanced(
    state: Floats, covariance: Floats, first: _Number, second: _Number, shock: _Number
) -> tuple[Floats, Floats]:
    now, before, between = covariance
    variance = first**2 * now + second**2 * before + 2 * first * second * between + shock
    return (
        np.array([first * state[0] + second * state[1], state[0]]),
        np.array([variance, now, first * now + second * between]),
    )


def _filter(counts: CountedFactors, parameters: Floats) -> _Filtered:
    deviation, _, passing, _ = parameters
    first, second = _lags(parameters, counts.months)
    shock, long_run = _shock_variance(deviation, first, second), deviation**2
    state = np.zeros((2, len(deviation)))
    covariance = np.array([long_run, long_run, long_run * first / (1 - second)])
    steps = np.diff(period_numbers(counts.period_ends, counts.months), prepend=-1)
    total, ahead = np.zeros_like(deviation), []
    for step, count, expected in zip(steps, *counts.adverse, strict=True):
        for _ in range(step):
            state, covariance = _advanced(state, covariance, first, second, shock)
        ahead.append((state[0], covariance[0]))
        if not expected:
            continue
        now, _, between = covariance
        spread = now + passing**2
        # The gamma law with the factor's mean, and nearly its variance in logarithms.
        shape = 1 / spread + 0.5
        ratio = expected * np.exp(state[0] + (now - long_run) / 2) / shape
        total += gammaln(shape + count) - gammaln(shape) + count * np.log(ratio)
        total -= (shape + count) * np.log1p(ratio)
        shift = digamma(shape + count) - digamma(shape) - np.log1p(ratio)
        learnt = count / (1 / spread + count) / spread
        state = state + np.array([now, between]) * shift / spread
        covariance = covariance - learnt * np.array([now**2, between**2, now * between])
    return _Filtered(total, np.array(ahead), state, covariance)


def _log_means(moments: Floats, deviation: float, loadings: Floats) -> Floats:
    """From the mean and variance of z, (periods, 2), to shape (..., periods, 3)."""
    mean, variance = moments[:, :1], moments[:, 1:]
    slopes = loadings[..., None, :]
    return slopes * mean + slopes**2 * (variance - deviation**2) / 2


def _loadings(counts: CountedFactors, ahead: Floats, deviation: float) -> Floats:
    """By how well the forecast of z foretold each kind of move: z itself shares their noise."""
    moves, totals = counts.moves, counts.expected.sum(axis=0)
    fitted = counts.expected * np.exp(_log_means(ahead, deviation, _LOADINGS))
    fitted = fitted * moves.sum(axis=0) / fitted.sum(axis=1, keepdims=True).clip(min=1e-300) + 1e-12
    dispersion = ((moves - fitted) ** 2 / fitted).mean(axis=1).min(axis=0).clip(min=1.0)
    scores = (moves * np.log(fitted)).sum(axis=1) / dispersion
    scores -= ((_LOADINGS - _USUAL_LOADINGS) / _LOADING_SPREAD) ** 2 / 2
    # Moves that were never seen stand still, but defaults follow downgrades.
    unseen = [0.0, 0.0, _USUAL_LOADINGS[2]]
    loadings = np.where(totals > 0, (softmax(scores, axis=0) * _LOADINGS).sum(axis=0), unseen)
    loadings[1:] /= loadings[1:] @ totals[1:] / totals[1:].sum()  # together they are z
    return loadings
