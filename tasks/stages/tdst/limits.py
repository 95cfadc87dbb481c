"""How far TDST's intervals must reach, whatever the bootstrap says.

The best grades' PDs rest on a few long moves. A sample that happens to hold none of them gives
replicates that hold none either, and a percentile interval that is too low and too narrow. The
information matrix knows that they could have happened.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit, ndtri

from migratrix.estimation.intervals import beta_limits, binomial_spread, tail
from migratrix.matrices import TransitionMatrix
from migratrix.tdst.information import Information
from tasks.migration_rows import Bounds


def information_limits(
    information: Information, matrices: Sequence[TransitionMatrix], level: float
) -> Bounds:
    """Normal limits on the log odds, no wider than a grade's own issuers would give unaided."""
    estimate = np.stack([matrix.values for matrix in matrices])
    share = estimate[:, :-1].clip(1e-14, 1 - 1e-14)
    errors = np.stack([information.matrix_errors(matrix.years) for matrix in matrices])
    reach = -ndtri(tail(level)) * errors / (share * (1 - share))
    # The issuers amount to fewer whole observations of a horizon the longer it is.
    periods = np.array([matrix.years for matrix in matrices]) / information.years
    issuers = information.cohort_sizes[:, None] / periods[:, None, None]
    lowest, highest = beta_limits(share, binomial_spread(share, issuers), level)
    lower, upper = estimate.copy(), estimate.copy()
    lower[:, :-1] = np.maximum(expit(logit(share) - reach), lowest)
    upper[:, :-1] = np.minimum(expit(logit(share) + reach), highest)
    return lower, upper
