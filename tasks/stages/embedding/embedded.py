"""What every model of an observed matrix publishes: its intervals and its errors."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np
from scipy.special import rel_entr

from migratrix.arrays import Floats
from migratrix.cohort_sizes import counts_of
from migratrix.embedding import Distance, distance
from migratrix.embedding.likelihood import log_likelihood
from migratrix.errors import ModelError
from migratrix.matrices import TransitionMatrix
from schemas.tables.quality import Status
from schemas.terms import span
from tasks.migration_rows import Bounds, ModelKey, cell_labels
from tasks.stage import StageOutput
from tasks.stages.estimation.observed import Observed
from tasks.stages.estimation.replicates import replicate_bounds

NO_MATRIX = "There is no matrix. Put a history in inbox/ratings or a matrix in inbox/matrices."

# The replicates that a method cannot fit are the extreme ones, so an interval can spare only a few.
_LEAST_SHARE_FITTED = 0.95
NOISE_DEVIATIONS = 3


def has_counts(observed: Observed) -> bool:
    return not np.isnan(observed.cohort_sizes).any()


def model_name(key: ModelKey) -> str:
    """For messages, which the report's first screen shows without their check."""
    return key.method if key.variant == "base" else f"{key.method} [{key.variant}]"


def fewest_replicates(level: float) -> int:
    """That still put one replicate in each tail."""
    return round(2 / (1 - level))


def note_fewer_replicates(output: StageOutput, key: ModelKey, used: int, offered: int) -> None:
    if used < offered:
        message = (
            f"{model_name(key)} is slow to refit on this matrix, so its intervals use the first "
            f"{used} of the {offered} resamples. Raise uncertainty.replicates to use more."
        )
        output.note(key.segment, key.check("replicates"), "info", message, used)


def enough_replicates(output: StageOutput, key: ModelKey, fitted: int, tried: int) -> bool:
    enough = fitted >= _LEAST_SHARE_FITTED * tried
    if fitted < tried:
        result = "come from the others" if enough else "would be too narrow, and are left out"
        message = (
            f"{key.method} has no answer for {tried - fitted} of {tried} resamples. "
            f"Its intervals {result}."
        )
        status: Status = "info" if enough else "skipped"
        output.note(key.segment, key.check("intervals"), status, message, tried - fitted)
    return enough


def bootstrap_bounds(
    observed: Observed,
    matrices: Sequence[TransitionMatrix],
    replicates: Iterable[Floats],
    level: float,
    *,
    cover_unseen: bool = True,
) -> Bounds:
    """``replicates`` holds one batch of refitted matrices for each horizon."""
    stacked = np.stack(list(replicates), axis=1)
    return replicate_bounds(matrices, stacked, observed, level, cover_unseen=cover_unseen)


def require_close(observed: Observed, fitted: TransitionMatrix, limit: float) -> None:
    """Refuse a model of a step under a year that misses it, or its year, by ``limit`` a year.

    In a roll-rate matrix most accounts move on by one bucket and none by two, which no generator
    can give. Its PDs would be wrong, and the counted matrix already serves the short horizons.
    """
    source = observed.matrix
    if source.years >= 1:
        return
    noise = (np.abs(standardised_residuals(observed, fitted)) < NOISE_DEVIATIONS).all(axis=1)
    for years in (source.years, 1.0):
        seen, model = (matrix.over(years).values[:-1] for matrix in (source, fitted))
        errors = np.abs(seen - model) * (observed.cohort_sizes != 0)[:, None]
        # Noise excuses a thin row, but not a gross miss of the very step that was counted.
        errors[noise] *= (errors[noise] > limit) & (years < 1)
        row, column = cell = np.unravel_index(errors.argmax(), errors.shape)
        if errors[cell] > limit * years:
            states = source.scale.states
            raise ModelError(
                f"It gives {model[cell]:.1%} from {states[row]} to {states[column]} in "
                f"{span(years)}, where the {observed.key.method} matrix has {seen[cell]:.1%}"
            )


@contextmanager
def fitting(output: StageOutput, key: ModelKey, observed: Observed, check: str) -> Iterator[None]:
    """A model with no sound answer fails, unless the step is under a year, where that is usual."""
    with output.attempt(key.segment, key.check(check)):
        try:
            yield
        except ModelError as error:
            if observed.matrix.years >= 1:
                raise
            reason = str(error).split(". ")[0].removesuffix(".")
            message = f"{model_name(key)} is not published. {reason}. Use {observed.key.method}."
            output.note(key.segment, key.check(check), "skipped", message)


def add_errors(
    output: StageOutput, key: ModelKey, observed: Observed, fitted: TransitionMatrix
) -> Distance:
    source, sizes = observed.matrix, observed.cohort_sizes
    found = distance(source, fitted, cohort_sizes=sizes)
    figures = asdict(found)
    if has_counts(observed):
        figures["log_likelihood"] = log_likelihood(counts_of(source, sizes), fitted.values)
    row = {name: _finite_or_missing(np.array([value])) for name, value in figures.items()}
    same = {"source_method": observed.key.method, "horizon_years": source.years}
    output.add("embedding_distances", row, **asdict(key), **same)

    rows = np.flatnonzero(sizes != 0)
    cells = {
        **cell_labels([source.scale.grades[row] for row in rows], source.scale.states),
        "observed_probability": source.values[rows].ravel(),
        "fitted_probability": fitted.values[rows].ravel(),
        "standardised_residual": _finite_or_missing(
            standardised_residuals(observed, fitted)[rows].ravel()
        ),
    }
    output.add("embedding_residuals", cells, **asdict(key))
    return found


def standardised_residuals(observed: Observed, fitted: TransitionMatrix) -> Floats:
    """Signed roots of each cell's binomial deviance, which stay near normal for rare moves too."""
    p, q = observed.matrix.values[:-1], fitted.values[:-1]
    divergence = (rel_entr(p, q) + rel_entr(1 - p, 1 - q)).clip(min=0.0)
    sizes = observed.cohort_sizes[:, None]
    residuals: Floats = np.sign(p - q) * np.sqrt(2 * sizes * np.where(sizes == 0, 0, divergence))
    return residuals


def _finite_or_missing(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
