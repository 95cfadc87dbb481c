"""Putting PDs in the order of their grades, moving the best-supported figures least."""

import numpy as np
from scipy.optimize import isotonic_regression

from migratrix.arrays import Floats
from migratrix.matrices import Generator

_EMPTY_GRADE = 1e-9  # its weight: it moves, and its neighbours do not


def in_grade_order(pds: Floats, sizes: Floats) -> Floats:
    """PDs (..., n) with each run of grades that is out of order at its mean by issuers.

    That is the binomial estimate under the order. Curves that rose with the horizon still do.
    """
    ordered, weights = pds.reshape(-1, len(sizes)).copy(), sizes.clip(min=_EMPTY_GRADE)
    for row in np.flatnonzero((np.diff(ordered) < 0).any(axis=1)):
        ordered[row] = isotonic_regression(ordered[row], weights=weights).x
    return ordered.reshape(pds.shape)


def with_pds(matrices: Floats, pds: Floats) -> Floats:
    """Matrices (..., n + 1, n + 1) with other PDs (..., n). Survivors are spread as before."""
    live = matrices[..., :-1, :-1].clip(min=0.0)
    live = np.where(live.any(axis=-1, keepdims=True), live, np.eye(live.shape[-1]))
    changed = matrices.copy()
    changed[..., :-1, :-1] = live / live.sum(axis=-1, keepdims=True) * (1 - pds[..., None])
    changed[..., :-1, -1] = pds
    return changed


def monotone_generator(generator: Generator, sizes: Floats) -> Generator:
    """Rates at which a worse grade falls past any line as fast as a better, and rises no faster.

    Such a chain is stochastically monotone, so its PDs are in order at every horizon.
    """
    rates, n = generator.values[:-1], len(sizes)
    down = np.triu(rates, 1)[:, ::-1].cumsum(axis=1)[:, ::-1]  # to this state or a worse one
    up = np.tril(rates, -1).cumsum(axis=1)  # to this state or a better one
    for line in range(1, n + 1):
        down[:line, line] = in_grade_order(down[:line, line], sizes[:line])
    for line in range(1, n):
        up[line:, line - 1] = -in_grade_order(-up[line:, line - 1], sizes[line:])
    moves = np.triu(-np.diff(down, append=0.0), 1) + np.tril(np.diff(up, prepend=0.0), -1)
    return Generator.from_rates(generator.scale, moves.clip(min=0.0))
