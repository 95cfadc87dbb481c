"""Bootstrap replicates of each observed matrix, handed to the stages that fit models to it."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from migratrix.arrays import Floats
from migratrix.estimation import Bootstrap
from migratrix.estimation.horizons import with_default_row
from migratrix.estimation.intervals import matrix_intervals, percentile_limits, tail
from migratrix.matrices import TransitionMatrix
from schemas.settings.uncertainty import UncertaintySettings
from tasks.migration_rows import Bounds, ModelKey
from tasks.stage import StageInputs, StageOutput
from tasks.stages.estimation.observed import Observed

REPLICATE_FRAMES = ("estimate.replicates", "supplied.replicates")


def bootstrap_of(settings: UncertaintySettings) -> Bootstrap:
    return Bootstrap(replicates=settings.replicates, seed=settings.seed, resample=settings.resample)


def add_replicates(output: StageOutput, key: ModelKey, matrices: Floats) -> None:
    output.add("replicates", {"probability": matrices[:, :-1].ravel()}, **asdict(key))


def read_replicates(inputs: StageInputs, observed: Observed) -> Floats | None:
    """Matrices of shape (replicates, n + 1, n + 1). None for a supplied table without counts."""
    grades = len(observed.matrix.scale)
    for name in REPLICATE_FRAMES:
        cells = inputs[name]
        wanted = [cells[column] == value for column, value in asdict(observed.key).items()]
        if len(values := cells["probability"].to_numpy()[np.logical_and.reduce(wanted)]):
            return with_default_row(values.reshape(-1, grades, grades + 1), absorbing=1.0)
    return None


def replicate_bounds(
    matrices: Sequence[TransitionMatrix],
    replicates: Floats,
    observed: Observed,
    level: float,
    *,
    cover_unseen: bool = True,
) -> Bounds:
    """Percentile intervals around a model's matrices, from (replicates, horizons, n + 1, n + 1).

    No resample holds a move that was never seen. With ``cover_unseen`` such a cell reaches as far
    as the exact limit for no event among its grade's issuers, and an empty grade from 0 to 1.
    """
    scale, sizes = observed.matrix.scale, observed.cohort_sizes
    horizons = [matrix.years for matrix in matrices]
    lower, upper = percentile_limits(replicates, level)
    estimate = np.stack([matrix.values for matrix in matrices])
    if cover_unseen:
        pds = estimate[:, :-1, -1]
        hidden = (1 - pds) * _unseen_defaults(observed, horizons, level)
        upper[:, :-1, -1] = np.maximum(upper[:, :-1, -1], pds + hidden)
        periods = np.minimum(np.divide(horizons, observed.matrix.years), 1.0)[:, None, None]
        limit = 1 - tail(level) ** (periods / sizes.clip(min=1)[:, None])
        rows = observed.matrix.values[:-1]
        upper[:, :-1] = np.maximum(upper[:, :-1], limit * (rows == 0))
        lower[:, :-1] = np.minimum(lower[:, :-1], 1 - limit * (rows == 1))
    found = matrix_intervals(scale, horizons, estimate, (lower, upper), cover_unseen & (sizes == 0))
    return found.lower, found.upper


def _unseen_defaults(observed: Observed, horizons: Sequence[float], level: float) -> Floats:
    """By horizon and grade, the most PD that could hide in one grade that showed no default.

    That grade's limit for no event applies for as long as an issuer is expected to hold it.
    """
    matrix, periods = observed.matrix, np.divide(horizons, observed.matrix.years)
    steps = np.arange(np.ceil(periods.max()))
    held = np.array([np.linalg.matrix_power(matrix.values[:-1, :-1], int(k)) for k in steps])
    time_in = np.tensordot((periods[:, None] - steps).clip(0, 1), held, axes=1)
    risk = time_in * (matrix.default_probabilities == 0) / observed.cohort_sizes.clip(min=1)
    limits: Floats = 1 - tail(level) ** risk.max(axis=2)
    return limits
