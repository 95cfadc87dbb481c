"""Intervals for a long-run matrix that allow for having seen only a few good and bad years."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, log_ndtr, logit, ndtri, stdtrit

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.horizons import powers
from migratrix.estimation.intervals import tail
from migratrix.matrices import TransitionMatrix

FEWEST_YEARS = 5
# Of a year's conditions with the next's. A short series understates it, so it has a floor.
_PERSISTENCE = (0.6, 0.8)
_TINY = 1e-15

Limits = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class CycleError:
    """``reach``: how far off, in logs, the long-run upgrades, downgrades and defaults may be."""

    years: int
    persistence: float
    reach: Floats

    @classmethod
    def of(cls, cohorts: Cohorts, level: float) -> Self:
        """From how much more than by chance each year's moves differ from the pooled rates'."""
        actual, expected = _yearly_moves(cohorts)
        if (years := len(actual)) < FEWEST_YEARS:
            raise ModelError(f"that needs {FEWEST_YEARS} years of cohorts, and there are {years}")
        total = expected.sum(axis=0).clip(min=1.0)
        spread = ((actual - expected) ** 2).sum(axis=0) * years / (years - 1)
        excess = (spread - total).clip(min=0.0) / total**2
        excess[2] = excess[1:].max()  # defaults are too few to show a cycle that downgrades do

        stress = np.log((actual[:, 1:].sum(axis=1) + 1) / (expected[:, 1:].sum(axis=1) + 1))
        stress -= stress.mean()
        seen = stress[1:] @ stress[:-1] / max(stress @ stress, _TINY)
        persistence = float(np.clip(seen + (1 + 3 * seen) / years, *_PERSISTENCE))
        lags = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
        run = (persistence**lags).sum() / years  # years that say as much as one independent year
        freedom = max(years * (1 - persistence**2) / (1 + persistence**2), 3.0)
        error = np.sqrt(excess * run * (years - 1) / (years - run))
        return cls(years, persistence, stdtrit(freedom, 1 - tail(level)) * error)

    def widths(self, step: TransitionMatrix, sizes: Floats, horizons: list[float]) -> Limits:
        """Below and above each cell, in log odds, of shape (horizons, n + 1, n + 1)."""
        pds = step.default_probabilities.clip(_TINY, 1 - _TINY)
        # Under one Gaussian factor a small PD swings by more, in proportion, than a large one.
        swing = np.exp(-(ndtri(pds) ** 2) / 2 - log_ndtr(ndtri(pds)))
        swing = (swing / np.average(swing, weights=sizes * pds)).clip(min=1.0)
        ones = np.ones_like(step.values)
        tilt = self.reach[1] * np.triu(ones, 1) - self.reach[0] * np.tril(ones, -1)
        tilt[:-1, -1] = self.reach[2] * swing / (1 - pds).clip(min=0.5)
        tilted = step.values * np.exp(np.multiply.outer([0.0, -1.0, 1.0], tilt.clip(-30, 30)))
        tilted /= tilted.sum(axis=-1, keepdims=True)
        odds = _log_odds(np.array(list(powers(tilted, step.years, horizons))))
        return odds[:, 0] - odds.min(axis=1), odds.max(axis=1) - odds[:, 0]


def carried_over(limits: Limits, old: Floats, new: Floats) -> Limits:
    """Limits around one estimate, moved to lie around another."""
    ratio = np.divide(new, old, out=np.ones_like(new), where=old > _TINY)
    upper = np.where(new > old, limits[1] + new - old, limits[1] * ratio)
    return np.minimum(limits[0] * ratio, new), upper.clip(new, 1.0)


def widened(limits: Limits, estimate: Floats, widths: Limits, *, independent: bool) -> Limits:
    """By another error, in log odds: ``independent`` of the limits' own, or else at least it."""
    combine, centre = np.hypot if independent else np.maximum, _log_odds(estimate)
    lower = expit(centre - combine(centre - _log_odds(limits[0]), widths[0]))
    upper = expit(centre + combine(_log_odds(limits[1]) - centre, widths[1]))
    certain = limits[0] == limits[1]
    return np.minimum(lower, limits[0]), np.where(certain, limits[1], np.maximum(upper, limits[1]))


def _log_odds(probabilities: Floats) -> Floats:
    odds: Floats = logit(probabilities.clip(_TINY, 1 - _TINY))
    return odds


def _yearly_moves(cohorts: Cohorts) -> tuple[Floats, Floats]:
    """Actual and expected upgrades, downgrades and defaults, (years, 3), in years with issuers."""
    counts, n, per_year = cohorts.by_period(), len(cohorts.scale), 12 // cohorts.months
    counts = counts[len(counts) % per_year :].reshape(-1, per_year, n, n + 2).sum(axis=1)
    counts = counts[counts.any(axis=(1, 2))]
    live = counts[..., :n]
    moves = np.stack([np.tril(live, -1).sum(-1), np.triu(live, 1).sum(-1), counts[..., n]], axis=-1)
    sizes = counts.sum(axis=-1)
    return moves.sum(axis=1), sizes @ (moves.sum(axis=0) / sizes.sum(axis=0).clip(min=1)[:, None])
