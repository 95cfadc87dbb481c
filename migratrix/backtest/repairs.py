"""What a method's matrix or generator lacks before it can give every grade a PD."""

from dataclasses import replace

import numpy as np

from migratrix.arrays import Bools, Floats
from migratrix.backtest.long_run import nearest_covered
from migratrix.backtest.ordering import with_pds
from migratrix.estimation.horizons import with_default_row
from migratrix.exponential import exponential
from migratrix.matrices import Generator, TransitionMatrix, with_balanced_diagonal

Source = Generator | TransitionMatrix

_UNSEEN = 0.5  # issuers taken to have made a move that nobody was seen to make


def one_period(source: Source, years: float) -> TransitionMatrix:
    return source.transition_matrix(years) if isinstance(source, Generator) else source.over(years)


def least_pds(observed: TransitionMatrix, sizes: Floats) -> Floats:
    """Yearly PDs for the best grades, where none of them defaulted, and zero for the others.

    They carry on the slope of the other grades' log PDs, but expect half a default at most.
    """
    pds, grades = observed.default_probabilities, np.arange(len(sizes))
    lost = np.flatnonzero(pds)
    if observed.years != 1 or len(lost) < 2:
        return np.zeros(len(sizes))
    slope, level = np.polyfit(lost, np.log(pds[lost]), 1, w=np.sqrt(sizes * pds)[lost])
    line = np.exp(level + max(slope, 0.0) * grades).clip(max=pds[lost[0]]) * (grades < lost[0])
    least: Floats = line * _UNSEEN / max(sizes @ line, _UNSEEN)
    return least


def repaired(source: Source, sizes: Floats, floor: Floats) -> Source:
    """With a row for each empty grade, a way down from each grade, and yearly PDs of ``floor``."""
    if isinstance(source, Generator):
        # A fitted chain may pass through an empty grade on its way to default.
        idle = (sizes == 0) & ~source.values[:-1].any(axis=1)
        rates = _with_way_down(_filled(source.values[:-1], sizes, idle), sizes)
        pds = Generator.from_rates(source.scale, rates).transition_matrix().default_probabilities
        rates[:, -1] += (floor - pds).clip(min=0.0)
        return Generator.from_rates(source.scale, rates)

    moves = _with_way_down(_filled(source.values[:-1], sizes, sizes == 0), sizes)
    moves /= moves.sum(axis=1, keepdims=True).clip(min=1.0)
    change = with_default_row(with_balanced_diagonal(moves), absorbing=0.0)
    pds, least = moves[:, -1], floor * source.years
    # In a year, a grade with no default could have reached it by several moves. In a shorter step
    # it may not: days past due rise by one bucket a month.
    if source.years >= 1:
        indirect = exponential(change)[:-1, -1].clip(min=0.0)
        pds = np.where(pds == 0, indirect * _UNSEEN / (_UNSEEN + sizes * indirect), pds)
    return replace(source, values=with_pds(change + np.eye(len(change)), pds.clip(least, 1.0)))


def interpolated(pds: Floats, sizes: Floats) -> Floats:
    """PDs (..., n) with each empty grade's on a straight line in logs between its neighbours'."""
    held = np.flatnonzero(sizes)
    place = np.interp(np.arange(len(sizes)), held, np.arange(len(held)))
    better, worse = (pds[..., held[end(place).astype(int)]] for end in (np.floor, np.ceil))
    between: Floats = better ** (1 - place % 1) * worse ** (place % 1)
    return between.clip(np.minimum(better, worse), np.maximum(better, worse))


def _filled(rows: Floats, sizes: Floats, wanted: Bools) -> Floats:
    """The moves off the diagonal. A wanted grade moves as many notches as its neighbours do."""
    n, held, nearest = len(sizes), np.flatnonzero(sizes), nearest_covered(sizes)
    moves = rows * (1 - np.eye(n, n + 1))
    pds = interpolated(moves[:, -1], sizes)
    for grade in np.flatnonzero(wanted):
        centre, row = nearest[grade], np.zeros(n)
        for neighbour in (held[held <= centre][-1], held[held >= centre][0]):
            ends = (np.arange(n) + centre - neighbour).clip(0, n - 1)
            row += np.bincount(ends, moves[neighbour, :-1], n) / 2
        row[grade] = 0.0
        moves[grade] = np.append(row, pds[grade])
    return moves


def _with_way_down(moves: Floats, sizes: Floats) -> Floats:
    """Half an issuer falls from a grade that nobody fell from, and defaults from the worst."""
    *others, worst = np.flatnonzero(sizes)
    for grade in others:
        if not moves[grade, grade + 1 :].any():
            moves[grade, grade + 1] = _UNSEEN / (sizes[grade] + 1)
    if not moves[worst:, -1].any():
        moves[worst:, -1] = _UNSEEN / (sizes[worst] + 1)
    return moves
