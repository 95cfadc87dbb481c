"""Generators embedded in matrices, and TDST."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm
from scipy.special import xlogy

from benchmarks.validation.figures import Check, Figure, Origin, equal, no_worse, table
from migratrix import (
    NOTCH18,
    Generator,
    TransitionCounts,
    TransitionMatrix,
    cohort_matrix,
    fit_tdst,
)
from migratrix.arrays import Floats
from migratrix.embedding import embed
from migratrix.embedding.adjustments import weighted_adjustment
from migratrix.embedding.logarithm import real_logarithm
from migratrix.market.published import martin_generator
from tests.plain_tdst import MARTIN, divergence
from tests.real_data.test_embedding_and_tdst import table as real_matrix
from tests.real_data.test_histories import panel
from tests.support import reference
from tests.unit.migratrix.dynamics.test_bluhm_overbeck import SP as SP_TO_2004
from tests.unit.migratrix.tdst.test_fit import SP as SP_TO_2018

PRINTED, RECOMPUTED = Origin.PRINTED, Origin.RECOMPUTED


def _jarrow_lando_turnbull() -> Iterator[Figure]:
    printed = np.vstack([reference("jlt_1997"), np.eye(8)[-1]])
    error = np.abs(expm(weighted_adjustment(real_logarithm(printed))) - printed).sum()
    yield equal(RECOMPUTED, "Weighted adjustment, sum of absolute errors", "0.002686", error)


def _bluhm_overbeck() -> Iterator[Figure]:
    embedding = embed(SP_TO_2004, "diagonal")
    printed, ours = reference("bluhm_overbeck_generator"), 100 * embedding.generator.values[:-1]
    yield table(PRINTED, "Diagonal adjustment, generator, %", printed, ours, 0.005)
    yield equal(PRINTED, "Its Frobenius error", "0.00023", np.linalg.norm(embedding.residuals))


def _kreinin_sidelnikova() -> Iterator[Figure]:
    """The quasi-optimal generator."""
    observed = TransitionMatrix.from_frame(real_matrix("moodys_1980_1999"))
    embedding = embed(observed, "quasi_optimal")
    moved = np.linalg.norm(embedding.generator.values - real_logarithm(observed.values), axis=1)
    printed = "6.769 0.032 1.021 0.000 0.000 0.000 6.475"
    yield equal(PRINTED, "Quasi-optimal rows' distances, 1e-4", printed, 1e4 * moved[:-1])
    yield equal(
        PRINTED, "Its largest error, 1e-4", "4.599", 1e4 * np.abs(embedding.residuals).max()
    )


def _log_likelihood(method: str) -> float:
    counts = TransitionCounts.from_frame(real_matrix("sp_2000_counts"))
    embedding = embed(counts.without_withdrawals(), method, cohort_sizes=counts.cohort_sizes)
    fitted = embedding.generator.transition_matrix().values[:-1]
    return float(xlogy(counts.values[:, :-1], fitted).sum())


def _ctmcd() -> Iterator[Figure]:
    """The maximum log-likelihood."""
    loss = -_log_likelihood("max_likelihood")
    yield no_worse(PRINTED, "S&P's counts for 2000, minus log-likelihood", "3194.255", loss)


def _counts_for_2000() -> Iterator[Figure]:
    """Log-likelihoods of two generators."""
    ours = [_log_likelihood(method) for method in ("max_likelihood", "diagonal")]
    yield equal(RECOMPUTED, "Log-likelihood: maximum, diagonal", "-3194.254 -3194.276", ours)


def _martin() -> Iterator[Figure]:
    def percent(generator: Generator) -> Floats:
        return 100 * generator.transition_matrix().values[:-1]

    matrix, rates = reference("martin_tdst_matrix"), reference("martin_tdst_generator")
    his, fit = MARTIN.generator, fit_tdst(SP_TO_2018)
    yield table(
        PRINTED, "TDST generator from his parameters, %", rates, 100 * his.values[:-1], 0.008
    )
    yield table(PRINTED, "Its matrix, %", matrix, percent(his), 0.008)
    yield table(PRINTED, "The same matrix from our fit, %", matrix, percent(fit.generator), 0.02)
    yield table(
        PRINTED,
        "The matrix on 18 grades, from 14 parameters recovered from it, %",
        reference("martin_tdst_matrix_18"),
        percent(martin_generator(NOTCH18)),
        0.006,
    )
    losses = [divergence(SP_TO_2018, MARTIN), fit.loss]
    yield equal(
        RECOMPUTED, "TDST divergence: his parameters, the optimum", "0.011060 0.011059", losses
    )


def _notches() -> Iterator[Figure]:
    """TDST's divergence."""
    observed = TransitionCounts.from_frame(real_matrix("sp_notch_1981_2020")).without_withdrawals()
    losses = [fit_tdst(observed, interpolated=fewer).loss for fewer in (True, False)]
    yield equal(RECOMPUTED, "TDST divergence: 14 and 35 parameters", "0.1352 0.1050", losses)


def _panel() -> Iterator[Figure]:
    """TDST's divergence."""
    loss = fit_tdst(cohort_matrix(panel()).without_withdrawals()).loss
    yield equal(RECOMPUTED, "TDST divergence from the cohort matrix", "0.01331", loss)


CHECKS = (
    Check("Jarrow, Lando and Turnbull's matrix", _jarrow_lando_turnbull),
    Check("Bluhm and Overbeck", _bluhm_overbeck),
    Check("Kreinin and Sidelnikova", _kreinin_sidelnikova, real_data=True),
    Check("The R package ctmcd", _ctmcd, real_data=True),
    Check("S&P's counts for 2000", _counts_for_2000, real_data=True),
    Check("Martin", _martin),
    Check("S&P by notch, 1981 to 2020", _notches, real_data=True),
    Check("S&P panel", _panel, real_data=True),
)
