"""Tests of what a single transition matrix assumes: no memory, and no change over time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.intervals import tail
from migratrix.estimation.stays import Runs, Stays, cohort_table
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import CohortAnchor

_FEWEST_EVENTS = 5
_SHUFFLES = 999
_MANY_ISSUERS = 20_000  # SciPy may choose a way of shuffling that takes time for each issuer


class AssumptionTest(NamedTuple):
    """``ratio`` is 1 where the assumption holds."""

    ratio: float
    p_value: float
    lower: float = math.nan
    upper: float = math.nan


def downgrade_momentum(
    history: RatingHistory,
    *,
    anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
    level: float = 0.95,
) -> AssumptionTest:
    """How much likelier a downgrade or default is for an issuer downgraded the year before.

    Issuers are compared within one grade and year, so the credit cycle is not taken for momentum.
    The ratio and the two-sided test are Mantel and Haenszel's. The withdrawn are left out.
    """
    cohorts = Cohorts.of(history, anchor)
    runs = (part for stays in cohorts.stays() for part in _falls(stays))
    counts = cohort_table(runs, len(cohorts.days), 4 * len(history.scale))
    counts = counts[cohorts.whole()].reshape(-1, 2, 2)
    counts = counts[counts.sum(axis=2).min(axis=1) > 0]
    (others, fallen), (other_events, fallen_events) = counts.sum(axis=2).T, counts[:, :, 1].T
    size, events = others + fallen, other_events + fallen_events
    expected = (fallen * events / size).sum()
    above, below = (fallen_events * others / size).sum(), (other_events * fallen / size).sum()
    variance = (fallen * others * events * (size - events) / (size**2 * (size - 1))).sum()
    if expected < _FEWEST_EVENTS or not (above and below and variance):
        raise ModelError("There are too few successive downgrades to test for momentum.")
    spread = ((fallen * others * events - fallen_events * other_events * size) / size**2).sum()
    reach = math.exp(-ndtri(tail(level)) * math.sqrt(spread / (above * below)))
    score, ratio = (fallen_events.sum() - expected) / math.sqrt(variance), float(above / below)
    return AssumptionTest(ratio, float(2 * ndtr(-abs(score))), ratio / reach, ratio * reach)


def _falls(stays: Stays) -> Iterator[Runs]:
    """With cells by grade, by a fall the year before, and by a fall in the year."""
    n, first, stop, now, after = stays.grades, stays.first, stays.stop, stays.state, stays.after
    before, last = np.roll(now, 1), stop - 1
    rated_before = (np.roll(stop, 1) == first) & (before < n) & (np.roll(stays.after, 1) < n)
    falls, followed, brief = after > now, after <= n, first == last
    for seen, opens, closes, cell in (
        (
            rated_before & (followed | ~brief),
            first,
            first + 1,
            2 * (now > before) + (falls & brief),
        ),
        (~brief, first + 1, last, 0),
        (~brief & followed, last, stop, falls),
    ):
        kept = np.flatnonzero(seen & stays.member)
        yield Runs(stays.issuer[kept], opens[kept], closes[kept], (4 * now + cell)[kept])


def time_homogeneity(
    history: RatingHistory, *, anchor: CohortAnchor | str = CohortAnchor.YEAR_END, seed: int = 0
) -> AssumptionTest:
    """How much more each grade's yearly outcomes vary than one matrix would make them.

    The ratio is Pearson's statistic for years against upgrade, no change, downgrade and default,
    over its mean when issuers are shuffled among the years. The p-value is from 999 shuffles.
    """
    from scipy.stats import random_table  # slow to import

    counts, n = Cohorts.of(history, anchor).by_period(), len(history.scale)
    random, found, shuffled = np.random.default_rng(seed), 0.0, np.zeros(_SHUFFLES)
    for grade in range(n):
        kinds = np.split(counts[:, grade, : n + 1], [grade, grade + 1, n], axis=1)
        table = np.column_stack([kind.sum(axis=1) for kind in kinds]).astype(np.int64)
        table = table[table.any(axis=1)][:, table.any(axis=0)]
        if min(table.shape) > 1:
            law = random_table(table.sum(axis=1), table.sum(axis=0))
            found += float(_pearson(table.astype(np.float64), law.mean()))
            method = "patefield" if table.sum() > _MANY_ISSUERS else None
            drawn = law.rvs(_SHUFFLES, method=method, random_state=random)
            shuffled += _pearson(drawn, law.mean())
    if not shuffled.any():
        raise ModelError("A test of time homogeneity needs two yearly cohorts in which some move.")
    as_far = int((shuffled >= found * (1 - 1e-12)).sum())
    return AssumptionTest(found / float(shuffled.mean()), (1 + as_far) / (1 + _SHUFFLES))


def _pearson(tables: Floats, expected: Floats) -> Floats:
    statistic: Floats = ((tables - expected) ** 2 / expected).sum(axis=(-2, -1))
    return statistic
