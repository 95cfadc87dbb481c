"""Levenberg-Marquardt with bounds, for many small problems at once.

Each descent has its own damping and stops by its own test, so a problem's answer does not depend
on the other problems. A descent that has stopped costs nothing more.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from migratrix.arrays import Bools, Floats, Ints

# From points (descents, unknowns) and their problem numbers, to the Jacobian's rows with the
# residuals as one more row: (descents, unknowns + 1, residuals).
Linearisation = Callable[[Floats, Ints], Floats]

_MAX_STEPS = 300
_CATCH_UP_STEPS = 30  # a descent is given up if it would take more to reach its rival
_RIDGE = 1e-12  # keeps the equations solvable where two unknowns do the same
_FIRST_DAMPING = 0.05  # as a share of the first cost


@dataclass(frozen=True)
class Minimum:
    points: Floats
    costs: Floats  # sums of squares; infinite where the start could not be evaluated
    converged: Bools

    def put(self, rows: Bools, other: "Minimum") -> None:
        self.points[rows], self.costs[rows] = other.points, other.costs
        self.converged[rows] = other.converged


def minimise(
    linearise: Linearisation,
    starts: Floats,
    *,
    bounds: tuple[Floats, Floats],
    scales: Floats,
    problems: Ints,
    tolerance: float,
) -> Minimum:
    """Stops where two steps running promise and gain less than ``tolerance`` in the norm.

    ``scales``, of the shape of ``starts``, says what a large step is in each unknown. ``problems``
    numbers the problem of each start: a descent far behind a rival, and slow, is given up.
    """
    points, rows = np.clip(starts, *bounds), np.arange(len(starts))
    with np.errstate(all="ignore"):  # a step to where the model overflows is simply refused
        gram, metric = _gram(linearise(points, problems)), scales**-2.0
        result = Minimum(points.copy(), gram[:, -1, -1].copy(), np.zeros(len(rows), dtype=bool))
        going, was_small = np.isfinite(result.costs), np.zeros(len(rows), dtype=bool)
        damping = _FIRST_DAMPING * result.costs
        leading = np.full(problems.max() + 1, np.inf)
        for _ in range(_MAX_STEPS):
            if np.count_nonzero(going) < len(going):
                result.points[rows], result.costs[rows] = points, gram[:, -1, -1]
                rows, problems, points, gram, damping, metric, was_small = _only(
                    going, rows, problems, points, gram, damping, metric, was_small
                )
            if not len(rows):
                break
            curvature, slope, cost = gram[:, :-1, :-1], gram[:, :-1, -1], gram[:, -1, -1].copy()
            trial = _bounded_step(curvature, slope, damping[:, None] * metric, points, *bounds)
            step = trial - points
            promised = -np.vecdot(step, 2 * slope + (curvature @ step[..., None])[..., 0])
            trial_gram = _gram(linearise(trial, problems))
            gained = cost - trial_gram[:, -1, -1]

            if len(refused := (~(gained > 0)).nonzero()[0]):
                trial[refused], trial_gram[refused] = points[refused], gram[refused]
            points, gram = trial, trial_gram
            # After a poor step, damp enough to halve it, however little damping there was.
            halving = np.fmax(3 * damping, promised / np.vecdot(step**2, metric))
            ratio = gained / promised
            damping = np.where(ratio > 0.25, np.where(ratio > 0.7, damping / 5, damping), halving)

            enough = tolerance * (2 * np.sqrt(cost) + tolerance) + 1e-9 * cost
            np.minimum.at(leading, problems, gram[:, -1, -1])
            enough += (gram[:, -1, -1] - leading[problems]) / _CATCH_UP_STEPS
            small = np.maximum(np.abs(promised), gained) < enough
            going, was_small = ~(small & was_small), small
            result.converged[rows] = ~going
    result.points[rows], result.costs[rows] = points, gram[:, -1, -1]
    return result


def _only(chosen: Bools, *arrays: np.ndarray) -> list[np.ndarray]:
    rows = chosen.nonzero()[0]  # taking by number is several times quicker than by a mask
    return [values.take(rows, axis=0) for values in arrays]


def _gram(rows: Floats) -> Floats:
    """J'J, J'r and r'r in one matrix."""
    gram: Floats = rows @ rows.mT
    if not math.isfinite(gram.sum()):
        gram[~np.isfinite(gram.sum(axis=(1, 2))), -1, -1] = np.inf
    return gram


def _bounded_step(
    curvature: Floats, slope: Floats, penalty: Floats, points: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Follows the damped Gauss-Newton step; at a bound, holds that unknown and aims again."""
    count, size = points.shape
    matrix, diagonal = curvature.copy(), np.s_[:, :: size + 1]
    matrix.reshape(count, -1)[diagonal] += penalty + _RIDGE * curvature.diagonal(0, 1, 2) + 1e-30
    free = np.where(slope > 0, points > lower, points < upper)
    result, rows = np.empty_like(points), np.arange(count)
    for _ in range(size):
        system = matrix * (free[:, None] & free[:, :, None])
        system.reshape(len(rows), -1)[diagonal] += ~free
        step = np.linalg.solve(system, (-slope * free)[..., None])[..., 0]
        result[rows] = aim = points + step
        blocked = np.logical_or.reduce((aim < lower) | (aim > upper), axis=1)
        if not np.count_nonzero(blocked):
            break
        rows, points, slope, matrix, free, step = _only(
            blocked, rows, points, slope, matrix, free, step
        )
        bound = np.where(step < 0, lower, upper)
        room = np.where(step == 0, np.inf, (bound - points) / step)
        share = room.min(axis=1, keepdims=True)
        reached, step = room <= share, share * step
        result[rows] = points = np.where(reached, bound, points + step)
        slope, free = slope + (matrix @ step[..., None])[..., 0], free & ~reached
    return np.minimum(np.maximum(result, lower), upper)
