"""Cohorts followed for several years: what happened, with no Markov assumption.

Cohorts overlap, so one default is seen by several. Variances are therefore clustered by issuer.
"""

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.horizons import with_default_row
from migratrix.estimation.intervals import MatrixIntervals, Spread, beta_limits, matrix_intervals
from migratrix.estimation.issuer_counts import moments
from migratrix.estimation.life_table import LifeTable
from migratrix.matrices import TransitionCounts, Withdrawals, withdrawal_adjusted
from migratrix.ratings.calendar import CohortAnchor
from migratrix.ratings.history import RatingHistory


def cumulative_default_rates(
    history: RatingHistory,
    *,
    years: int = 15,
    anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
    level: float = 0.95,
) -> pd.DataFrame:
    """A life table by opening grade, with the withdrawn censored at the end of their last year.

    Each year's default rate pools the cohorts that have reached it; the cumulative PD is one minus
    the product of the survival rates. Columns: rating, horizon_years, at_risk and defaults in
    that year, cumulative_pd, lower, upper. There is no row where nobody is left at risk.
    """
    return default_rates_of(Cohorts.of(history, anchor), years, level)


def default_rates_of(cohorts: Cohorts, years: int, level: float) -> pd.DataFrame:
    life = LifeTable.of(cohorts, years)
    grades, years = life.grades, life.years
    members, products = moments(life.by_issuer())
    members, products = life.in_cells(members), life.in_cells(life.in_cells(products).mT)
    was_at_risk, did_default = life.meanings
    at_risk, defaults = life.totals(members)

    rate = defaults / at_risk.clip(min=1)
    survival = np.cumprod(1 - rate, axis=1)
    survival_of_one_more = np.cumprod(1 - defaults / (at_risk + 1), axis=1)
    surprise = did_default - rate[:, None] * was_at_risk
    weight = 1 / (at_risk - defaults).clip(min=1) * at_risk / (at_risk + 1)
    influence = np.cumsum(surprise * weight[:, None], axis=2) * survival[:, None]
    spread = Spread(
        _clustered_variance(members, products, influence),
        survival * (1 - np.cumprod(at_risk / (at_risk + 1), axis=1)),
        survival_of_one_more - survival,
    )
    lower, upper = np.maximum.accumulate(beta_limits(1 - survival, spread, level), axis=2)
    rates = {
        "rating": np.repeat(cohorts.scale.grades, years),
        "horizon_years": np.tile(np.arange(1.0, years + 1), grades),
        "at_risk": at_risk.ravel(),
        "defaults": defaults.ravel(),
        "cumulative_pd": 1 - survival.ravel(),
        "lower": lower.ravel(),
        "upper": upper.ravel(),
    }
    return pd.DataFrame(rates)[at_risk.ravel() > 0].reset_index(drop=True)


def multi_year_intervals(
    cohorts: Cohorts, years: int, withdrawals: Withdrawals, level: float
) -> tuple[TransitionCounts, MatrixIntervals]:
    """The matrix counted directly over ``years``, rather than as a power of the one-year matrix."""
    members, products = moments(cohorts.by_issuer(years))
    counts = cohorts.as_counts(members, years)
    rows = withdrawal_adjusted(counts.values, withdrawals)

    def steps(size: int) -> Floats:
        """By grade, by the end state that gains members, and by the probability that moves."""
        gains = size * np.eye(counts.values.shape[1])[:, None]
        return (withdrawal_adjusted(counts.values + gains, withdrawals) - rows).swapaxes(0, 1)

    variance = _clustered_variance(members, products, steps(1))
    one_issuer = steps(min(years, len(cohorts) - years + 1))
    parts = (variance, one_issuer.max(axis=1), -one_issuer.min(axis=1))
    spread = Spread(*(with_default_row(part, absorbing=0.0)[None] for part in parts))
    estimate = with_default_row(rows, absorbing=1.0)[None]
    unobserved = np.isin(counts.scale.grades, counts.empty_grades)
    limits = beta_limits(estimate, spread, level)
    return counts, matrix_intervals(counts.scale, [counts.years], estimate, limits, unobserved)


def _clustered_variance(members: Floats, products: Floats, influence: Floats) -> Floats:
    """From ``moments``, and one member's influence, of shape (grades, cells, estimates).

    Never below the variance for independent members, which a handful of issuers could undercut.
    """
    clustered = np.einsum("gce,gcd,gde->ge", influence, products, influence)
    independent = np.einsum("gc,gce->ge", members, influence**2)
    variance: Floats = np.maximum(clustered, independent)
    return variance
