"""What a reader of a Bluhm-Overbeck curve should know."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from migratrix.arrays import Bools, Floats
from migratrix.dynamics import BluhmOverbeckFit
from schemas.tables.quality import Status

HISTORY = "the history"  # as the source of the default rates

# The check's name, its status, the message and the figure.
Note = tuple[str, Status, str, float]


def fit_notes(fit: BluhmOverbeckFit, source: str, warn_above_rmse: float) -> Iterator[Note]:
    grades = fit.model.generator.scale.grades
    form = "ordered Bluhm-Overbeck" if fit.model.ordered else "Bluhm-Overbeck"
    if fit.converged:
        yield "converged", "ok", "The fit converged.", np.nan
    else:
        message = (
            f"The {form} fit did not converge; its curves are the best that it reached. "
            "Raise term_structure.max_evaluations."
        )
        yield "converged", "warning", message, np.nan
    message = (
        f"The {form} curves miss the cumulative default rates of {source} by "
        f"{100 * fit.rmse:.2g} percentage points (root mean square)."
    )
    if far := fit.rmse > warn_above_rmse:
        message += " The rates are noisy, or do not belong with the one-year matrix."
    yield "fit", "warning" if far else "ok", message, fit.rmse
    if unfitted := _listed(grades, ~fit.fitted):
        message = (
            f"Bluhm-Overbeck is not fitted for {unfitted}: a grade needs default rates at two "
            "horizons beyond one year, and must move. These keep a constant generator."
        )
        # A history's empty grades have a warning of their own.
        status: Status = "info" if source == HISTORY else "warning"
        yield "unfitted_grades", status, message, (~fit.fitted).sum()
    if bounded := _listed(grades, fit.at_bound):
        message = f"α or β is at a bound for {bounded}, and has no standard error there."
        yield "active_bounds", "info", message, fit.at_bound.sum()
    yield from _implied_steps(fit)


def curve_notes(fit: BluhmOverbeckFit, years: Floats, pds: Floats) -> Iterator[Note]:
    grades, last = fit.model.generator.scale.grades, fit.fitted_through.max()
    beyond = years[:, None] > fit.fitted_through
    if beyond.any():
        message = (
            f"The default rates reach {last:g} years at most. Horizons past a grade's last rate "
            "are extrapolated, and flagged in pd_curves."
        )
        yield "extrapolated", "info", message, last
    if (wild := beyond & (pds > 2 * _plain_continuation(fit, years) + 0.01)).any():
        first = years[wild.any(axis=1)][0]
        message = (
            f"From {first:g} years, beyond the data, the Bluhm-Overbeck PD of "
            f"{_listed(grades, wild)} is over twice what a constant generator or a "
            "constant hazard would give. Do not rely on it that far out."
        )
        yield "runaway", "warning", message, first
    if (crossed := np.diff(pds, axis=1) < 0).any():
        first, grade = np.argwhere(crossed)[0]
        message = (
            f"Curves cross at {crossed.any(axis=1).sum()} horizon(s): first at {years[first]:g} "
            f"years, where {grades[grade]} has a higher PD than {grades[grade + 1]}."
        )
        yield "rank_order", "info", message, years[first]


def _implied_steps(fit: BluhmOverbeckFit) -> Iterator[Note]:
    if fit.model.ordered:
        return
    years = np.arange(1, np.ceil(fit.horizons[-1]) + 1)
    values = np.stack([matrix.values for matrix in fit.model.transition_matrices(years)])
    lowest = float((np.linalg.pinv(values[:-1]) @ values[1:]).min())
    message = (
        f"The paper's form is not a Markov chain: its implied year-on-year matrices have entries "
        f"down to {lowest:.2g}. bluhm_overbeck_ordered is one."
    )
    if lowest < -1e-9:
        yield "implied_steps", "info", message, lowest


def _plain_continuation(fit: BluhmOverbeckFit, years: Floats) -> Floats:
    """The higher of the homogeneous PD and the fitted one carried on at its average hazard."""
    last = fit.fitted_through.clip(min=fit.horizons[0])
    reached = fit.model.cumulative_pds(fit.horizons)
    survival = 1 - reached[np.searchsorted(fit.horizons, last), np.arange(len(last))].clip(max=1)
    carried: Floats = 1 - survival ** (years[:, None] / last)
    return np.maximum(fit.model.homogeneous_pds(years), carried)


def _listed(grades: Sequence[str], chosen: Bools) -> str:
    """The grades that are chosen in any row."""
    return ", ".join(compress(grades, np.atleast_2d(chosen).any(axis=0).flat))
