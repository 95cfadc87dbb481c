"""Ridge logits on standings, shifted so that each grade's issuers average to its own figures.

Figures have the columns upgrade, downgrade, and default within one, three and five years.
"""

import numpy as np
from scipy.special import expit, logit, xlogy

from migratrix.arrays import Floats, Ints
from migratrix.issuers.standing import (
    DEFAULTED,
    DOWN,
    DOWN_MONTHS,
    MOVES,
    SAME,
    UP,
    WITHDRAWN,
    YEARS,
    Standings,
    Tally,
)

COHORTS_A_YEAR = 4  # they overlap, so each counts for a quarter
_NEWTON_STEPS = 50
_LEAST = 1e-12


def fit_logits(standings: Standings, tally: Tally, known_by: int) -> Floats:
    """Of each standing's figures: a move given survival, and a default given none before it."""
    ended = tally.known <= known_by
    moves = tally.next_year[ended[:, 0]].sum(axis=0)
    at_risk, defaults = (np.einsum("dy,dys->ys", ended, c) for c in (tally.at_risk, tally.defaults))
    design = _design(standings.grade_of_notch)
    best, worst = standings.grades == 0, standings.grades == len(standings.scale) - 1
    could_rise = (moves[:, UP] + moves[:, SAME]) * ~best
    could_fall = moves[:, : DOWN + 1].sum(axis=1) * ~worst
    up = _ridge_logit(design, moves[:, UP], could_rise)
    down = _ridge_logit(design, moves[:, DOWN], could_fall)
    years = [expit(-_ridge_logit(design, defaults[k], at_risk[k])) for k in range(YEARS)]
    survivals = np.array([years[0], years[1] * years[2], years[3] * years[4]])
    return np.column_stack([up, down, *-logit(survivals.clip(_LEAST, 1 - _LEAST))])


def figures(logits: Floats, grades: Ints, issuers: Floats, of_grades: Floats) -> Floats:
    """For each standing, given the number of issuers in it. Logits of zero give the grades' own."""

    def share(column: int, room: Floats, mean: Floats) -> Floats:
        return room * _shifted(logits[:, column], issuers * room, issuers, grades, mean)

    up, down, first, third, fifth = of_grades.T
    pd_1y = share(2, np.ones(len(grades)), first)
    pd_3y = pd_1y + share(3, 1 - pd_1y, third - first)
    pd_5y = pd_3y + share(4, 1 - pd_3y, fifth - third)
    falls = share(1, 1 - pd_1y, down)
    return np.column_stack([share(0, 1 - pd_1y - falls, up), falls, pd_1y, pd_3y, pd_5y])


def log_losses(forecast: Floats, tally: Tally, day: int) -> list[tuple[float, float]]:
    """Issuers and summed log loss on the next grade, then on default by one, three and five years.

    One who is withdrawn is scored only on not having defaulted by the end of that year.
    """
    up, down, first, third, fifth = forecast.T
    chances = np.empty((len(up), 5))
    chances[:, [UP, DOWN, DEFAULTED, WITHDRAWN]] = np.column_stack([up, down, first, 1 - first])
    chances[:, SAME] = 1 - first - up - down
    counts = tally.next_year[day]
    scores = [(counts.sum(), -xlogy(counts, chances.clip(min=_LEAST)).sum())]
    alive = (1 - np.array([first, third, fifth])).clip(min=_LEAST)
    yearly = np.vstack([alive[0], np.repeat(np.sqrt(alive[1:] / alive[:-1]), 2, axis=0)])
    yearly = yearly.clip(_LEAST, 1 - _LEAST)
    at_risk, defaults = tally.at_risk[day], tally.defaults[day]
    by_year = -(defaults * np.log1p(-yearly) + (at_risk - defaults) * np.log(yearly)).sum(axis=1)
    return scores + [(counts.sum() * at_risk[k - 1].any(), by_year[:k].sum()) for k in (1, 3, 5)]


def _design(grade_of_notch: Ints) -> Floats:
    """Each feature times its prior standard deviation, so that one penalty serves them all."""
    notches = len(grade_of_notch)
    notch, move = np.divmod(np.arange(notches * MOVES), MOVES)
    place = np.linspace(-1, 1, notches)[notch]
    top, bottom = np.diff(grade_of_notch, prepend=-1) > 0, np.diff(grade_of_notch, append=99) > 0
    fell, rose = (move > 0) & (move <= len(DOWN_MONTHS)), move > len(DOWN_MONTHS)
    return np.column_stack(
        [
            10 * np.ones(len(notch)),
            3 * place,
            place**2,
            (top & ~bottom)[notch],
            (bottom & ~top)[notch],
            0.3 * np.eye(notches)[notch],
            0.6 * np.eye(MOVES)[move, 1:],
            0.3 * place * fell,
            0.3 * place * rose,
        ]
    )


def _ridge_logit(design: Floats, events: Floats, trials: Floats) -> Floats:
    events, trials = events / COHORTS_A_YEAR, trials / COHORTS_A_YEAR

    def cost(weights: Floats) -> float:
        logits = design @ weights
        return float(trials @ np.logaddexp(0, logits) - events @ logits + weights @ weights / 2)

    weights = np.zeros(design.shape[1])
    weights[0] = logit((events.sum() + 0.5) / (trials.sum() + 1)) / design[0, 0]
    for _ in range(_NEWTON_STEPS):
        chance = expit(design @ weights)
        slope = design.T @ (trials * chance - events) + weights
        curvature = (design.T * (trials * chance * (1 - chance))) @ design + np.eye(len(weights))
        step = np.linalg.solve(curvature, slope)
        if slope @ step < 1e-10:
            break
        while cost(weights - step) > cost(weights) + 1e-9:
            step /= 2
        weights -= step
    return design @ weights


def _shifted(logits: Floats, room: Floats, issuers: Floats, grades: Ints, mean: Floats) -> Floats:
    """Chances with one shift in logit for each grade, so that they fill its mean of the room."""
    size = len(mean)
    whole = np.bincount(grades, room, size)
    wanted = mean * np.bincount(grades, issuers, size)
    target = np.divide(wanted, whole, out=np.zeros(size), where=whole > 0).clip(0, 1)
    centre = logit(target.clip(1e-300, 1 - 1e-16))
    # The mean rises with the shift, and these two shifts lie on either side of the target.
    low, high = centre - logits.max(), centre - logits.min()
    for _ in range(52):
        shift = (low + high) / 2
        over = np.bincount(grades, room * expit(logits + shift[grades]), size) > wanted
        low, high = np.where(over, low, shift), np.where(over, shift, high)
    return np.where(target[grades] > 0, expit(logits + low[grades]), 0)
