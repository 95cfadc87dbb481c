"""Generators that vary with time, and PD term structures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.validation.figures import Check, Figure, Origin, equal
from migratrix import TransitionCounts, cohort_matrix, fit_tdst
from migratrix.dynamics import (
    CirClock,
    CycleSeries,
    cycle_factors,
    fit_bluhm_overbeck,
)
from migratrix.embedding import embed
from tests.plain_tdst import MARTIN
from tests.real_data.test_embedding_and_tdst import table as real_matrix
from tests.real_data.test_histories import panel
from tests.support import real_file
from tests.unit.migratrix.dynamics.test_bluhm_overbeck import PAPER, YEARS

RECOMPUTED = Origin.RECOMPUTED


def _martin() -> Iterator[Figure]:
    (matrix,) = CirClock(0.1, 0.4, 1.0).transition_matrices(MARTIN.generator, 5)
    yield equal(
        RECOMPUTED,
        "Five-year PDs on the CIR clock, %",
        "0.1836 0.2810 0.5139 1.4005 5.9422 19.3976 59.0628",
        100 * matrix.default_probabilities,
    )


def _panel() -> Iterator[Figure]:
    """The yearly upgrade and downgrade factors."""
    generator = fit_tdst(cohort_matrix(panel()).without_withdrawals()).generator
    factors = cycle_factors(generator, CycleSeries.from_history(panel())).to_frame()
    up, down = factors["upgrade_factor"], factors["downgrade_factor"]
    yield equal(
        RECOMPUTED,
        "Upgrade and downgrade factors: means, deviations, correlation",
        "0.88 0.96 0.47 0.76 0.50",
        [up.mean(), down.mean(), up.std(), down.std(), up.corr(down)],
    )
    peak = [down.idxmax().year, down.max()]
    yield equal(RECOMPUTED, "Highest downgrade factor: year, value", "2001 2.9", peak)


def _bluhm_overbeck() -> Iterator[Figure]:
    pds = "0.547 0.921 1.866 7.067 24.483 46.239 67.884"
    yield equal(
        RECOMPUTED, "Ten-year PDs from their α and β, %", pds, 100 * PAPER.cumulative_pds(10)
    )
    values = np.stack([matrix.values for matrix in PAPER.transition_matrices(YEARS)])
    lowest = np.linalg.solve(values[:-1], values[1:]).min()
    yield equal(RECOMPUTED, "Lowest entry of their year-on-year matrices", "-0.004", lowest)


def _default_rates() -> Iterator[Figure]:
    """The errors of three term structures."""
    observed = TransitionCounts.from_frame(real_matrix("sp_1981_2024")).without_withdrawals()
    generator = embed(observed, "diagonal").generator
    path = real_file("default_rates/sp_cumulative_1981_2023.csv")
    rates = pd.read_csv(path, skiprows=2, index_col=0)[:7].rename(index={"CCC/C": "CCC"}) / 100
    paper, ordered = (fit_bluhm_overbeck(generator, rates, ordered=form) for form in (False, True))
    homogeneous = paper.model.homogeneous_pds(paper.horizons) - paper.observed
    yield equal(
        RECOMPUTED,
        "RMSE in points: homogeneous, Bluhm-Overbeck, ordered",
        "8.37 0.119 0.089",
        100 * np.array([np.sqrt(np.mean(homogeneous**2)), paper.rmse, ordered.rmse]),
    )


CHECKS = (
    Check("Martin", _martin),
    Check("S&P panel", _panel, real_data=True),
    Check("Bluhm and Overbeck", _bluhm_overbeck),
    Check("S&P's cumulative default rates", _default_rates, real_data=True),
)
