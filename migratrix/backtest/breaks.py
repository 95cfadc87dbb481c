"""Runs of years whose defaults do not fit their downgrades, as when defaults went unrecorded.

A good or bad year moves both. So the log of each year's defaults over those expected from its time
at risk is regressed on the same for downgrades, and every run of years is tried as a step in it.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import stdtr

from migratrix.arrays import Floats, Ints
from migratrix.errors import ModelError
from migratrix.estimation.hazard import hazard_by_period
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import CohortAnchor, to_date

_FEWEST_YEARS, _SHORTEST = 8, 2
_FALSE_ALARMS = 0.05  # shared among all the runs that are tried
_BRIEF_PENALTY = 10  # on the p-value of so short a run: a good or bad year or two is ordinary
_SMALLEST_RATIO = 2.5
_FEWEST_DEFAULTS = 20  # seen or expected in a run: with fewer, the fit of logs is too rough
_USUAL_SCATTER = 0.25  # of a large book's log default rate, given its downgrades


@dataclass(frozen=True)
class DataBreak:
    """``expected`` are the defaults that its downgrades would bring in the other years."""

    start: date
    end: date
    defaults: float
    expected: float
    p_value: float


def default_breaks(
    history: RatingHistory, *, anchor: CohortAnchor | str = CohortAnchor.YEAR_END
) -> list[DataBreak]:
    """The clearest first. Each is looked for with the earlier ones left out."""
    days, n = history.whole_periods(anchor), len(history.scale)
    moves, exposure = hazard_by_period(history, days, None)
    events = np.stack([np.triu(moves[..., :n], 1).sum(axis=-1), moves[..., n]])
    years, found = np.flatnonzero(exposure.sum(axis=1) >= 1), []
    if len(years) < _FEWEST_YEARS:
        raise ModelError(f"A search for breaks needs {_FEWEST_YEARS} years, not {len(years)}.")
    while len(years) >= _FEWEST_YEARS:
        rates = events[:, years].sum(axis=1) / exposure[years].sum(axis=0).clip(min=1e-9)
        actual = events[:, years].sum(axis=-1)
        run, expected, p_value = _clearest_run(actual, rates @ exposure[years].T, years)
        if p_value >= _FALSE_ALARMS:
            break
        start, end = to_date(days[years[run][0]] + 1), to_date(days[years[run][-1] + 1])
        found.append(DataBreak(start, end, float(actual[1, run].sum()), expected, p_value))
        years = np.delete(years, run)
    return found


def _clearest_run(actual: Floats, expected: Floats, years: Ints) -> tuple[slice, float, float]:
    """From downgrades and defaults (2, years): the run, its expected defaults and its p-value."""
    count = len(years)
    downgrades, defaults = np.log((actual + 0.5) / (expected + 0.5))
    weights = 1 / (_USUAL_SCATTER**2 + 1 / (np.sqrt((actual[1] + 1) * (expected[1] + 1))))
    runs = [
        slice(first, first + length)
        for length in range(_SHORTEST, count // 2 + 1)
        for first in range(count - length + 1)
        if years[first + length - 1] - years[first] < length
    ]
    if not runs:
        return slice(0), 0.0, 1.0
    design = np.zeros((len(runs), count, 3))
    design[..., 0], design[..., 1] = 1.0, downgrades
    for place, run in enumerate(runs):
        design[place, run, 2] = 1.0
    weighted = design.swapaxes(1, 2) * weights
    inverse = np.linalg.pinv(weighted @ design)
    fits = np.einsum("rij,rj->ri", inverse, weighted @ defaults)
    scatter = (defaults - np.einsum("ryi,ri->ry", design, fits)) ** 2 @ weights / (count - 3)
    t = np.abs(fits[:, 2]) / np.sqrt(inverse[:, 2, 2] * scatter.clip(min=1.0))
    t *= np.abs(fits[:, 2]) >= np.log(_SMALLEST_RATIO)
    usuals = np.einsum("ryi,ri->ry", design[..., :2], fits[:, :2])
    larger = np.maximum(actual[1], expected[1] * np.exp(usuals))
    t *= (larger * design[..., 2]).sum(axis=1) >= _FEWEST_DEFAULTS
    best = int(t.argmax())
    usual = usuals[best]
    # A year at either end that is ordinary by itself does not belong to the break.
    off = (np.sign(fits[best, 2]) * (defaults - usual))[runs[best]]
    odd = runs[best].start + np.flatnonzero(off >= min(np.log(_SMALLEST_RATIO), off.max()))
    run = slice(odd[0], odd[-1] + 1)
    p_value = 2 * len(runs) * stdtr(count - 3, -t[best])
    p_value *= _BRIEF_PENALTY if run.stop - run.start <= _SHORTEST else 1
    return run, float(expected[1, run] @ np.exp(usual[run])), min(float(p_value), 1.0)
