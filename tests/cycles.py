"""Credit cycles with known factors, for the tests of the models that vary with time."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.linalg import expm

from migratrix.dynamics import CycleFactors
from tests.plain_tdst import MARTIN

G = MARTIN.generator
MIX = np.array([2, 8, 22, 28, 20, 17, 3]) / 100


def plain_matrix(upgrade, downgrade, years=1.0):
    rates = upgrade * np.tril(G.values, -1) + downgrade * np.triu(G.values, 1)
    return expm(years * (rates - np.diag(rates.sum(axis=1))))


def observed_rates(upgrade, downgrade, years=1.0):
    """The default rate and the downgrade:upgrade ratio of a cohort with MIX."""
    flows = MIX[:, None] * plain_matrix(upgrade, downgrade, years)[:-1]
    return flows[:, -1].sum(), np.triu(flows[:, :-1], 1).sum() / np.tril(flows, -1).sum()


def year_ends(count, last=2020):
    return tuple(date(year, 12, 31) for year in range(last - count + 1, last + 1))


def autoregressive(count, lags=(0.6,), *, deviation=0.4, correlation=0.5, seed=0):
    random = np.random.default_rng(seed)
    covariance = deviation**2 * np.array([[1, correlation], [correlation, 1]])
    logs = random.multivariate_normal([0, 0], covariance, count + 50)
    for t in range(len(lags), len(logs)):
        logs[t] += sum(weight * logs[t - lag] for lag, weight in enumerate(lags, start=1))
    return logs[50:]


def factors_of(logs, last=2020):
    count = len(logs)
    errors = np.full((count, 2), np.nan)
    return CycleFactors(year_ends(count, last), 12, np.exp(logs), errors, np.zeros(count, bool))


def matrix_rows(segment="matrix=m", matrix=None):
    """inbox/matrices as ingest stores it."""
    frame = (matrix or G.transition_matrix()).to_frame()[:-1]
    return (
        frame.stack().rename("probability").reset_index().assign(segment=segment, horizon_years=1)
    )


def cycle_rows(logs, last=2020, **columns):
    """inbox/cycle as ingest stores it."""
    rows = [
        (pd.Timestamp(end), *observed_rates(*factors), grade, weight)
        for end, factors in zip(year_ends(len(logs), last), np.exp(logs), strict=True)
        for grade, weight in zip(G.scale.grades, MIX, strict=True)
    ]
    names = ["period_end", "default_rate", "downgrade_upgrade_ratio", "rating", "weight"]
    return pd.DataFrame(rows, columns=names).assign(period_months=12, **columns)


def cyclical_history(
    *, issuers, years, generator=G, mix=MIX, deviation=0.5, loadings=(-0.4, 1, 1), step=1, seed=0
):
    """Simulated ratings, seen every ``step`` months up to 2020, and each month's true stress.

    Stress halves in a year. A new issuer takes the place of each that defaults.
    """
    random, n = np.random.default_rng(seed), len(generator.scale)
    days = pd.date_range(end="2020-12-31", periods=12 * years + 1, freq="ME")
    carried, stress = 0.5 ** (1 / 12), deviation * random.standard_normal(12 * years)
    for month in range(1, len(stress)):
        stress[month] = carried * stress[month - 1] + np.sqrt(1 - carried**2) * stress[month]
    loadings = np.array(loadings)
    factors = np.exp(stress[:, None] * loadings - (deviation * loadings) ** 2 / 2)
    rates = np.array([three_factor_rates(generator, *each) for each in factors])
    ladders = expm(rates / 12).cumsum(axis=-1)
    ids, states = np.arange(issuers), random.choice(n, issuers, p=mix)
    seen, rows = np.full(issuers, -1), []
    for month, day in enumerate(days):
        if month:
            states = (ladders[month - 1][states, :-1] < random.random((issuers, 1))).sum(axis=1)
        if month % step == 0:
            rows.append((ids[states != seen], day, states[states != seen]))
            gone = states == n
            ids = ids + issuers * gone
            states[gone] = random.choice(n, gone.sum(), p=mix)
            rows.append((ids[gone], day, states[gone]))
            seen = states.copy()
    frame = pd.DataFrame(
        {
            "issuer_id": np.concatenate([row[0] for row in rows]).astype(str),
            "date": pd.DatetimeIndex([row[1] for row in rows]).repeat([len(r[0]) for r in rows]),
            "rating": np.array(generator.scale.states)[np.concatenate([row[2] for row in rows])],
        }
    )
    return frame, pd.Series(stress, days[1:])


def three_factor_rates(generator, upgrade, downgrade, default):
    rates = upgrade * np.tril(generator.values, -1) + downgrade * np.triu(generator.values, 1)
    rates[:-1, -1] = default * generator.values[:-1, -1]
    return rates - np.diag(rates.sum(axis=1))
