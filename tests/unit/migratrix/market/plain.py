"""Prices written the plain way, on scipy's expm and quadrature, and markets made from them."""

from datetime import date

import numpy as np

from migratrix import LETTER
from migratrix.cds import DiscountCurve, standard_contracts
from migratrix.dynamics import CirClock
from migratrix.market import CdsQuotes
from migratrix.tdst import Clock, TdstModel

TODAY = date(2019, 3, 22)
RATE = 0.02
TENORS = np.array([1.0, 2, 3, 5, 7, 10])
CONTRACTS = standard_contracts(TENORS, DiscountCurve.flat(RATE), convention="quarterly")
MARKET = TdstModel(
    LETTER,
    upgrades=[0.02, 0.04, 0.06, 0.07, 0.08, 0.2],
    downgrades=[0.3, 0.35, 0.3, 0.25, 0.3, 0.25, 0.3],
    clock=Clock(beta=0.08, gamma=0.75),
)
CLOCK = CirClock(kappa=0.1, sigma=0.25)


def defaults(generator, clock, times):
    """(grades, times), by the clock's own uniformisation."""
    matrices = clock.transition_matrices(generator, times)
    return np.column_stack([matrix.default_probabilities for matrix in matrices])


def spreads(generator, clock=CLOCK, recovery=0.4):
    """The quarterly sums, (grades, tenors)."""
    times = np.arange(1, 41) / 4
    failed, discount = defaults(generator, clock, times), np.exp(-RATE * times)
    protection = np.cumsum(discount * np.diff(failed, prepend=0), axis=1)
    annuity = np.cumsum(discount * (1 - failed) / 4, axis=1)
    return ((1 - recovery) * protection / annuity)[:, (4 * TENORS - 1).astype(int)]


def volatilities(generator, spreads, clock=CLOCK):
    """Martin's equation 13."""
    logs, size = np.log(spreads), len(generator.scale)
    moves = [
        sum(generator.values[i, j] * (logs[j] - logs[i]) ** 2 for j in range(size))
        for i in range(size)
    ]
    return np.sqrt(np.array(moves) + clock.sigma**2)


def quotes(table, grades=LETTER.grades, scale=LETTER, **options):
    """The rows of a (grades, tenors) table that are named."""
    rows = [scale.grades.index(grade) for grade in grades]
    return CdsQuotes(
        CONTRACTS,
        ratings=np.repeat(grades, len(TENORS)),
        tenors=np.tile(TENORS, len(grades)),
        spreads=table[rows].ravel(),
        scale=scale,
        **options,
    )
