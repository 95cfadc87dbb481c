"""Prepayment as an exit that competes with default."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from migratrix.arrays import Floats
from migratrix.matrices import TransitionMatrix
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput


def add_exit_curves(
    output: StageOutput, key: ModelKey, matrices: Sequence[TransitionMatrix]
) -> None:
    """From matrices of ascending horizon whose last grade is PREPAID."""
    grades = matrices[0].scale.grades[:-1]
    exits = np.maximum.accumulate([matrix.values[:-2, -2:] for matrix in matrices], axis=0)
    curves = {
        "rating": np.repeat(grades, len(matrices)),
        "horizon_years": np.tile([matrix.years for matrix in matrices], len(grades)),
        "cumulative_pd": exits[..., 1].T.ravel(),
        "cumulative_prepayment": exits[..., 0].T.ravel(),
    }
    output.add("exit_curves", curves, **asdict(key))


def prepayments(competing: Floats) -> Floats:
    """By live grade, from the counts of a history in which PREPAID is the last grade."""
    return competing[:-1, -3]
