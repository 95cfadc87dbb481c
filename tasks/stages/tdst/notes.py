"""What the diagnostics say about a TDST fit."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from migratrix.arrays import Floats
from migratrix.matrices import TransitionMatrix
from migratrix.tdst import TdstFit
from migratrix.tdst.batches import Refit
from migratrix.tdst.parametrisation import RATE_BOUNDS, passed_grades
from schemas.settings.tdst import TdstSettings
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput
from tasks.stages.embedding.embedded import (
    NOISE_DEVIATIONS,
    has_counts,
    model_name,
    standardised_residuals,
)
from tasks.stages.estimation.observed import Observed

Note = tuple[Status, str, float]

_UNCOUNTED_PD_ERROR = 0.01  # stands in for the noise of a table that has no counts
_NO_JUMP = 2 * RATE_BOUNDS[0]
_PD_FACTOR = 1.5  # a PD that is off by this much would change a provision


def note_fit(
    output: StageOutput, key: ModelKey, observed: Observed, fit: TdstFit, settings: TdstSettings
) -> None:
    fitted = fit.generator.transition_matrix(observed.matrix.years)
    deviations = np.abs(standardised_residuals(observed, fitted))
    notes = {
        "converged": _convergence(fit),
        "largest_error": _largest_error(fit, deviations, settings.warn_above_error),
        "pd_errors": _pd_errors(observed, fitted, deviations, restricted=settings.restricted),
        "at_bound": _at_bound(fit),
        "no_downgrades": _no_downgrades(fit, observed),
        "empty_grades": _empty_grades(fit),
        "weights": _unknown_weights(observed) if settings.weight_by_cohort else None,
    }
    for name, note in notes.items():
        if note:
            status, message, value = note
            output.note(
                key.segment, key.check(name), status, f"{model_name(key)}: {message}", value
            )


def note_unfinished(output: StageOutput, key: ModelKey, refits: Sequence[Refit]) -> None:
    if unfinished := sum(not refit.converged for refit in refits):
        message = (
            f"{unfinished} of {len(refits)} refits for the intervals were stopped early and used "
            "as they stood. Intervals on poorly determined parameters may be too narrow."
        )
        output.note(key.segment, key.check("intervals"), "info", message, unfinished)


def _convergence(fit: TdstFit) -> Note:
    if fit.converged:
        return "ok", f"The fit converged in {fit.evaluations} steps.", fit.loss
    message = (
        f"The fit did not converge in {fit.evaluations} steps. Its matrices are valid but "
        "may not be the best fit. Raise tdst.max_evaluations, or use a coarser scale."
    )
    return "warning", message, fit.loss


def _largest_error(fit: TdstFit, deviations: Floats, limit: float) -> Note:
    """A large error in a grade with few issuers is the smoothing that TDST is there for."""
    noise = deviations < NOISE_DEVIATIONS  # nowhere, without counts
    errors, states = np.abs(fit.residuals), fit.model.scale.states
    serious = (errors > limit) & ~noise
    ranked = errors * serious if serious.any() else errors
    row, column = np.unravel_index(ranked.argmax(), errors.shape)
    error = float(errors[row, column])
    cell = f"moving from {states[row]} to" if row != column else "staying in"
    message = (
        f"The fit misses the observed chance of {cell} {states[column]} by {100 * error:.3g} "
        "percentage points"
    )
    if serious.any():
        return (
            "warning",
            f"{message}. The model may not suit this matrix: use the recommended PDs.",
            error,
        )
    return "ok", f"{message}, and no other by more.", error


def _pd_errors(
    observed: Observed, fitted: TransitionMatrix, deviations: Floats, *, restricted: bool
) -> Note | None:
    """The intervals leave out the model's own error, so a PD that it misses must be named."""
    seen, model = observed.matrix.default_probabilities, fitted.default_probabilities
    if has_counts(observed):
        missed = _beyond_noise(deviations[observed.cohort_sizes > 0, -1]) < deviations[:, -1]
    else:
        missed = (np.abs(model - seen) > _UNCOUNTED_PD_ERROR) & (observed.cohort_sizes != 0)
    if not missed.any():
        return None
    listed = ", ".join(
        f"{fitted.scale.grades[row]} ({model[row]:.3%} against {seen[row]:.3%})"
        for row in np.flatnonzero(missed)
    )
    message = f"The fitted PD misses the observed one for {listed}."
    if has_counts(observed):
        message += " Sampling noise does not explain that, and the intervals do not allow for it."
    far = (np.maximum(model, seen) > _PD_FACTOR * np.minimum(model, seen))[missed].any()
    if far:
        message += " Compare with the weighted method"
        message += ", or try tdst.restricted = false." if restricted else "."
    return "warning" if far else "info", message, int(missed.sum())


def _beyond_noise(deviations: Floats) -> float:
    """How large one PD's deviation must be to count: less so, if together they are too large."""
    together = chdtrc(len(deviations), (deviations**2).sum()) < 0.01
    return 2.0 if together else NOISE_DEVIATIONS


def rates_at_zero(fit: TdstFit, kind: str) -> list[str]:
    """The grades whose rate of this kind ended at its lower bound."""
    grades = fit.model.scale.grades
    return [grade for grade in grades if fit.at_bound.get(f"{kind}_{grade}") == "lower"]


def _at_bound(fit: TdstFit) -> Note | None:
    if not fit.at_bound:
        return None
    listed = ", ".join(f"{name} ({side})" for name, side in fit.at_bound.items())
    message = f"These parameters ended at a bound: {listed}."
    if {"beta", "gamma"} & set(fit.at_bound):
        message += (
            " The PDs of the best grades depend heavily on the clock: compare them with a variant "
            'that sets tdst.clock = "inverse-gaussian".'
        )
    return "info", message, len(fit.at_bound)


def _no_downgrades(fit: TdstFit, observed: Observed) -> Note | None:
    if not (stuck := rates_at_zero(fit, "downgrade")):
        return None
    grades, jumps = fit.model.scale.grades, fit.model.chain.jump
    carried = [grade for grade in stuck if jumps[grades.index(grade)] > _NO_JUMP]
    if carried == stuck:
        message = (
            f"The data give no downgrade from {', '.join(stuck)}, so the jump to default carries "
            "the PD there."
        )
        return "info", message, len(stuck)
    stuck = [grade for grade in stuck if grade not in carried]
    message = (
        f"The data give no downgrade from {', '.join(stuck)}, so the PDs for {stuck[-1]} and "
        f"any better grade{' with no jump to default' * bool(jumps.any())} are too low to be "
        "evidence. More years or fewer grades would mend it."
    )
    # A segment with no default at all has a warning of its own.
    return "warning" if observed.matrix.default_probabilities.any() else "info", message, len(stuck)


def _empty_grades(fit: TdstFit) -> Note | None:
    if not fit.empty_grades:
        return None
    grades, passed = fit.model.scale.grades, passed_grades(fit.model)
    last = max(i for i, grade in enumerate(grades) if grade not in fit.empty_grades)
    below = grades[last + 1 :]
    meanings = {
        "The model sends an issuer in {} straight on toward default, so a PD of up to 100% there "
        "is a placeholder, not an estimate.": [g for g in below if g in passed],
        "The PD of {} is inferred only from the issuers that ended a period there.": [
            g for g in below if g not in passed
        ],
        "The model moves an issuer in {} to a neighbouring grade within weeks, so the PD there "
        "follows theirs and the chance of staying is a placeholder.": [
            g for g in passed if g not in below
        ],
        "The rates of {} come from the neighbouring grades.": [
            g for g in fit.empty_grades if g not in (*below, *passed)
        ],
    }
    message = f"No issuer began a period in {', '.join(fit.empty_grades)}. " + " ".join(
        meaning.format(", ".join(found)) for meaning, found in meanings.items() if found
    )
    if below or passed:
        message += " The same holds for shrunk, which builds on tdst. Use the recommended PDs."
    return "info", message, len(fit.empty_grades)


def _unknown_weights(observed: Observed) -> Note | None:
    unknown = int(np.isnan(observed.cohort_sizes).sum())
    message = "This table gives no cohort sizes, so its rows count equally in the fit."
    return ("info", message, unknown) if unknown else None
