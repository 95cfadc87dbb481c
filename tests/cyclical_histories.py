"""Simulated monthly histories with a credit cycle, a memory or lost defaults."""

import numpy as np
import pandas as pd
from scipy.linalg import expm

from migratrix import Generator, RatingHistory, RatingScale

OWN_SCALE = RatingScale(("prime", "good", "fair", "weak", "watch"))
OWN = Generator.from_rates(
    OWN_SCALE,
    [
        [0, 0.09, 0.01, 0, 0, 0.0005],
        [0.05, 0, 0.08, 0.01, 0, 0.002],
        [0, 0.08, 0, 0.09, 0.01, 0.006],
        [0, 0.01, 0.10, 0, 0.10, 0.025],
        [0, 0, 0.02, 0.20, 0, 0.20],
    ],
)
_MIX = np.array([0.15, 0.3, 0.3, 0.2, 0.05])


def cyclical_rows(seed, *, issuers=1500, years=20, swing=0.5, persistence=0.6, lost=(), frail=0.0):
    """Rating actions from the end of 1999. An issuer that defaults is replaced by a new one.

    Each year a lognormal factor with a mean of one multiplies the rates of default, and its 0.7th
    power those of downgrades. In the ``lost`` years, 85% of defaults are recorded as withdrawals.
    A share ``frail`` of issuers has all the risk of default, which gives the ratings a memory.
    """
    random, n = np.random.default_rng(seed), len(OWN_SCALE)
    state, ids = random.choice(n, issuers, p=_MIX), np.arange(issuers)
    weak = random.random(issuers) < (frail or 1.0)
    stress, events = random.standard_normal(), [(ids.copy(), 0, state.copy())]
    for year in range(years):
        stress = persistence * stress + np.sqrt(1 - persistence**2) * random.standard_normal()
        ladder = np.stack([_month(stress, swing, risk) for risk in (0.0, 1 / (frail or 1.0))])
        for month in range(12 * year + 1, 12 * year + 13):
            later = (ladder[weak * 1, state] < random.random(issuers)[:, None]).sum(axis=1)
            moved, gone = later != state, later == n
            hidden = gone & (2000 + year in lost) & (random.random(issuers) < 0.85)
            events.append((ids[moved], month, (later + hidden)[moved]))
            state = later
            ids[gone] = ids.max() + 1 + np.arange(gone.sum())
            state[gone] = random.choice(n, gone.sum(), p=_MIX)
            weak[gone] = random.random(gone.sum()) < (frail or 1.0)
            events.append((ids[gone], month, state[gone]))
    issuer, months, states = zip(*events, strict=True)
    months = np.repeat(months, [len(each) for each in issuer])
    return pd.DataFrame(
        {
            "issuer_id": np.concatenate(issuer).astype(str),
            "date": (np.datetime64("2000-01") + months).astype("datetime64[D]") - 1,
            "rating": np.array([*OWN_SCALE.states, "NR"])[np.concatenate(states)],
        }
    )


def cyclical_history(seed, **options):
    rows, end = cyclical_rows(seed, **options), f"{1999 + options.get('years', 20)}-12-31"
    return RatingHistory.from_frame(rows, scale=OWN_SCALE, panel=False, observed_through=end)


def long_run_matrix(swing=0.5):
    """The yearly matrix, averaged over the factor."""
    points, weights = np.polynomial.hermite_e.hermegauss(21)
    years = [expm(_rates(stress, swing, 1.0)) for stress in points]
    return np.average(years, axis=0, weights=weights)


def _rates(stress, swing, risk):
    def factor(deviation):
        return np.exp(deviation * stress - deviation**2 / 2)

    rates = np.tril(OWN.values, -1) * factor(-0.3 * swing)
    rates += np.triu(OWN.values, 1) * factor(0.7 * swing)
    rates[:-1, -1] = OWN.values[:-1, -1] * factor(swing) * risk
    return rates - np.diag(rates.sum(axis=1))


def _month(stress, swing, risk):
    return expm(_rates(stress, swing, risk) / 12).cumsum(axis=1)[:, :-1]
