"""How often 95% intervals hold the truth, on histories simulated from a known generator.

python -m benchmarks.interval_coverage [HISTORIES]
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from migratrix import Generator, RatingHistory, RatingScale, cohort_matrix
from migratrix.arrays import Floats
from migratrix.estimation import (
    Bootstrap,
    MatrixIntervals,
    cohort_intervals,
    cumulative_default_rates,
    hazard_counts,
    hazard_intervals,
    simulate_history,
)
from migratrix.estimation.aalen_johansen import Windows
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.horizons import exponentials, powers
from migratrix.estimation.intervals import bootstrap_intervals
from migratrix.estimation.long_cohorts import multi_year_intervals
from migratrix.matrices import Withdrawals

SCALE = RatingScale(("A", "B", "C"))
RATES = np.array([[0, 0.09, 0.02, 0.0001], [0.06, 0, 0.11, 0.005], [0.001, 0.11, 0, 0.11]])
TRUTH = Generator.from_rates(SCALE, RATES)
HORIZONS, YEARS, ISSUERS, LEVEL = (1.0, 5.0), 12, 300, 0.95
# A cell is rare if fewer issuer-years than this are expected to end in it.
RARE_BELOW = 10


def independent_coverage(histories: int, *, resampled: bool = True) -> pd.Series:
    """By interval, horizon and kind of cell, where issuers are independent."""
    truth = np.array([TRUTH.transition_matrix(years).values[:-1] for years in HORIZONS])
    hits = []
    for seed in range(histories):
        history = simulate_history(TRUTH, issuers=ISSUERS, years=YEARS, seed=seed)
        rare = truth * cohort_matrix(history).cohort_sizes[:, None] < RARE_BELOW
        for name, found in _intervals(history, Bootstrap(seed=seed), resampled):
            for years, lower, upper in zip(found.horizons, found.lower, found.upper, strict=True):
                at = HORIZONS.index(years)
                held = (lower[:-1] <= truth[at]) & (truth[at] <= upper[:-1])
                hits += [
                    (name, years, *cell) for cell in zip(rare[at].flat, held.flat, strict=True)
                ]
        rates = cumulative_default_rates(history).set_index("horizon_years")
        for at, years in enumerate(HORIZONS):
            pds, rows = truth[at, :, -1], rates.loc[years]
            held = (rows["lower"] <= pds) & (pds <= rows["upper"])
            cells = zip(rare[at, :, -1], held, strict=True)
            hits += [("observed default rates", years, *cell) for cell in cells]
    frame = pd.DataFrame(hits, columns=["interval", "years", "rare", "held"])
    return frame.groupby(["interval", "years", "rare"], sort=False)["held"].mean()


def cyclical_coverage(histories: int, years: int = 30) -> pd.Series:
    """Of the long-run one-year PDs of B and C, where each year scales all downgrade rates."""
    matrices = np.array([_scaled(factor) for factor in (0.5, 0.8, 1.0, 1.2, 2.5)])
    truth = matrices.mean(axis=0)[1:3, -1]
    hits = []
    for seed in range(histories):
        random = np.random.default_rng(seed)
        history = _yearly_panel(random.choice(matrices, years), random)
        analytic = cohort_intervals(cohort_matrix(history))
        found = {"analytic": analytic}
        for unit in ("issuer", "year"):
            replicates = Bootstrap(seed=seed, resample=unit).cohort(history)
            found[f"by {unit}"] = bootstrap_intervals(
                analytic, [replicates], LEVEL, only_wider=unit == "year"
            )
        hits.append(
            {
                name: np.mean((ends.lower[0, 1:3, -1] <= truth) & (truth <= ends.upper[0, 1:3, -1]))
                for name, ends in found.items()
            }
        )
    return pd.DataFrame(hits).mean()


def _intervals(
    history: RatingHistory, bootstrap: Bootstrap, resampled: bool
) -> Iterator[tuple[str, MatrixIntervals]]:
    cohorts = Cohorts.of(history, "year-end")
    cohort = cohort_intervals(cohorts.pooled(), HORIZONS)
    hazard = hazard_intervals(hazard_counts(history), HORIZONS)
    yield "cohort, analytic", cohort
    yield "hazard, analytic", hazard
    windows = Windows.of(history, "year-end")
    yield "aalen_johansen, analytic", windows.intervals(HORIZONS, YEARS, LEVEL)[0]
    yield "multi-year cohort", multi_year_intervals(cohorts, 5, Withdrawals.PRO_RATA, LEVEL)[1]
    if resampled:
        batches = powers(bootstrap.cohort(history), 1.0, HORIZONS)
        yield "cohort, bootstrap", bootstrap_intervals(cohort, batches, LEVEL, only_wider=False)
        batches = exponentials(bootstrap.hazard(history), HORIZONS)
        yield "hazard, bootstrap", bootstrap_intervals(hazard, batches, LEVEL, only_wider=False)


def _scaled(factor: float) -> Floats:
    rates = np.tril(RATES) + factor * np.triu(RATES)
    return Generator.from_rates(SCALE, rates).transition_matrix().values


def _yearly_panel(matrices: Floats, random: np.random.Generator) -> RatingHistory:
    """Each defaulter is replaced by a new issuer in the middle grade."""
    state = np.repeat(np.arange(len(SCALE)), ISSUERS)
    issuer = np.arange(len(state))
    rows = [(issuer, np.zeros_like(state), state)]
    for year, matrix in enumerate(matrices, start=1):
        state = (matrix[:, :-1].cumsum(axis=1)[state] < random.random((len(state), 1))).sum(axis=1)
        rows.append((issuer, np.full_like(state, year), state))
        defaulted = state == len(SCALE)
        issuer, state = issuer + defaulted * len(state), np.where(defaulted, 1, state)
        rows.append((issuer, np.full_like(state, year), state))
    issuer, year, state = map(np.concatenate, zip(*rows, strict=True))
    year_ends = (year + 21).astype("datetime64[Y]").astype("datetime64[D]") - 1
    ratings = pd.Categorical.from_codes(state, SCALE.states)
    frame = pd.DataFrame({"issuer_id": issuer, "date": year_ends, "rating": ratings})
    return RatingHistory.from_frame(frame, scale=SCALE, panel=False)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print(f"Coverage in percent, over {count} simulated histories of independent issuers")
    print((100 * independent_coverage(count)).unstack(["rare", "years"]).round(1).to_string())
    print("\nWith a credit cycle")
    print((100 * cyclical_coverage(count)).round(1).to_string())
