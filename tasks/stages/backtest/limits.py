"""The intervals of ``recommended``: sampling error, widened for the credit cycle."""

import numpy as np
from scipy.special import ndtri

from migratrix.arrays import Floats
from migratrix.backtest.cycle_intervals import CycleError, Limits, carried_over, widened
from migratrix.backtest.experience import CHAIN_WEIGHT, Experience
from migratrix.backtest.long_run import LongRunModel
from migratrix.errors import ModelError
from migratrix.estimation.intervals import tail
from schemas.settings.uncertainty import UncertaintySettings
from tasks.stages.backtest.methods import Counted


def recommended_limits(
    model: LongRunModel,
    sampled: tuple[Floats, Floats, Floats, Floats],
    counted: Counted,
    experience: Experience | None,
    settings: UncertaintySettings,
) -> tuple[Limits | None, str]:
    """On the covered grades, and what they allow for. ``sampled`` is ``Methods.published``."""
    years, centre, lower, upper = sampled
    if np.isnan(lower).any():
        return None, "The recommended PDs have no intervals, as their source has none."
    estimate = np.array([matrix.values for matrix in model.matrices(years)])
    limits = carried_over((lower, upper), centre, estimate)
    if experience:  # a PD that follows the counts is no surer than they are
        width = np.zeros_like(estimate)
        support = experience.support(years) + CHAIN_WEIGHT
        width[:, :-1, -1] = -ndtri(tail(settings.level)) / np.sqrt(support)
        limits = widened(limits, estimate, (width, width), independent=False)
    try:
        cycle = _cycle_error(counted, settings)
    except ModelError as why:
        message = f"The recommended intervals do not allow for the credit cycle: {why}."
    else:
        widths = cycle.widths(
            model.matrices([counted.matrix.years])[0], model.sizes, years.tolist()
        )
        limits = widened(limits, estimate, widths, independent=settings.resample != "year")
        message = (
            f"The recommended intervals allow for the credit cycle seen in {cycle.years} years, "
            f"each taken to be correlated {cycle.persistence:.2f} with the next. They are for the "
            "long-run average: a single year can lie far outside them."
        )
    lower, upper = _between_neighbours(limits, model.sizes)
    return (model.merged(lower).clip(0, 1), model.merged(upper).clip(0, 1)), message


def _cycle_error(counted: Counted, settings: UncertaintySettings) -> CycleError:
    if not settings.allow_for_cycle:
        raise ModelError("uncertainty.allow_for_cycle is off")
    if counted.cohorts is None:
        raise ModelError("that needs a history with years of cohorts")
    return CycleError.of(counted.cohorts, settings.level)


def _between_neighbours(limits: Limits, sizes: Floats) -> Limits:
    """An empty grade's PD lies above the better grade's, and below the worse grade's."""
    lower, upper = (limit.copy() for limit in limits)
    held = np.flatnonzero(sizes)
    for grade in np.setdiff1d(np.arange(held[0], held[-1]), held):
        lower[:, grade, -1] = lower[:, held[held < grade][-1], -1]
        upper[:, grade, -1] = upper[:, held[held > grade][0], -1]
    return lower, upper
