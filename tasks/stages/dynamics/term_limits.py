"""Intervals around Bluhm-Overbeck PDs. Arrays have shape (horizons, n)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from migratrix.arrays import Floats

_THIN = 4.0  # an observed interval whose ends differ by this factor rests on under ten defaults


def model_limits(pds: Floats, errors: Floats, level: float) -> tuple[Floats, Floats]:
    """Symmetric in the log odds, and rising with the horizon as the true curve does.

    Near zero the log odds overshoot, so the upper end stops at twice its normal distance.
    """
    inside, reach = pds.clip(1e-12, 1 - 1e-12), ndtri((1 + level) / 2) * errors
    in_odds = reach / (inside * (1 - inside))
    lower = expit(logit(inside) - in_odds)
    upper = np.minimum(expit(logit(inside) + in_odds), pds + 2 * reach)
    return np.maximum.accumulate(lower, axis=0), np.maximum.accumulate(upper, axis=0)


def widened_where_thin(
    limits: tuple[Floats, Floats], years: Floats, grades: Sequence[str], observed: pd.DataFrame
) -> tuple[Floats, Floats, list[str]]:
    """Where few defaults were seen, reach as far as the observed rate's own interval.

    No resample holds a default that never happened, so resampling alone would claim to know such
    a PD well. Also returns the grades that this touched.
    """
    lower, upper = (end.copy() for end in limits)
    thin_grades = []
    for column, grade in enumerate(grades):
        rows = observed[observed["rating"] == grade]
        low, high = np.zeros_like(years), np.ones_like(years)
        if len(rows):
            known = np.append(0.0, rows["horizon_years"])
            low, high = (np.interp(years, known, [0, *rows[end]]) for end in ("lower", "upper"))
        thin = high > _THIN * low
        if len(rows):
            high = 1 - (1 - high) ** np.maximum(years / known[-1], 1.0)  # on at the same hazard
        lower[thin, column] = np.minimum(lower[:, column], low)[thin]
        upper[thin, column] = np.maximum(upper[:, column], high)[thin]
        thin_grades += [grade] * bool(thin.any())
    rising_lower = np.minimum.accumulate(lower[::-1], axis=0)[::-1]
    return rising_lower, np.maximum.accumulate(upper, axis=0), thin_grades
