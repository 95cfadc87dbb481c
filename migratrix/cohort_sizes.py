"""The number of issuers behind each row of an observed matrix."""

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.matrices import TransitionCounts, TransitionMatrix, Withdrawals


def require_transition_matrix(observed: object) -> None:
    if not isinstance(observed, TransitionMatrix):
        raise ModelError(
            f"This needs a TransitionMatrix, not a {type(observed).__name__}. Make one with "
            "TransitionMatrix.from_frame(...), or from counts with .without_withdrawals()."
        )


def checked_cohort_sizes(observed: TransitionMatrix, sizes: ArrayLike | None) -> Floats:
    """Shape (n,): 0 for a grade in which nobody was observed, NaN where the size is not known."""
    require_transition_matrix(observed)
    grades = len(observed.scale)
    values = np.full(grades, np.nan) if sizes is None else np.asarray(sizes, dtype=np.float64)
    if values.shape != (grades,) or (values < 0).any() or np.isinf(values).any():
        raise ModelError(
            f"The cohort sizes must be {grades} numbers, zero or more, not {values.tolist()}."
        )
    if not values.any():
        raise ModelError("No issuer was observed in any grade, so there is nothing to fit.")
    return values


def followed(counts: TransitionCounts, treatment: Withdrawals | str) -> Floats:
    """The issuers behind each row once the withdrawn are dealt with."""
    known: Floats = counts.values[:, :-1].sum(axis=1)
    return counts.cohort_sizes * (known > 0) if treatment == Withdrawals.UNCHANGED else known


def counts_of(observed: TransitionMatrix, sizes: ArrayLike | None) -> Floats:
    """Issuers in each cell, shape (n + 1, n + 1), with none in the D row."""
    known = checked_cohort_sizes(observed, sizes)
    if np.isnan(known).any():
        raise ModelError("A likelihood needs the number of issuers in each grade: cohort_sizes.")
    counts: Floats = observed.values * np.append(known, 0.0)[:, None]
    return counts
