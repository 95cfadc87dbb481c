"""Losses from rows of exposure_terms. The stage and the explanation of movements share it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from migratrix.arrays import Floats, Ints
from migratrix.losses import expected_losses
from migratrix.ratings.calendar import day_number, month_numbers, months_before
from schemas.settings.losses import LossSettings
from schemas.settings.scenarios import BASE
from tasks.stages.losses.curves import SegmentCurves

_MOST_AT_ONCE = 100_000  # more no longer fit in the processor's cache, and each then costs more


def years_from(day: date, dates: pd.Series) -> Floats:
    """By calendar months, so that the same day three years on is exactly 3. NaN where missing."""
    years, given = np.full(len(dates), np.nan), dates.notna().to_numpy()
    days, places = np.unique(
        dates.to_numpy("datetime64[D]")[given].astype(int), return_inverse=True
    )
    months = month_numbers(days) - month_numbers(np.array([day_number(day)]))
    months -= months_before(day, -months) > days
    start, end = months_before(day, -months), months_before(day, -months - 1)
    years[given] = ((months + (days - start) / (end - start)) / 12)[places]
    return years


def by_curve(terms: pd.DataFrame, rating: str = "rating") -> Iterator[tuple[str, str, Ints]]:
    """Each segment and grade, with the positions of its rows."""
    for (segment, grade), rows in terms.groupby(["segment", rating], sort=False).indices.items():
        yield segment, grade, rows


def losses(
    terms: pd.DataFrame,
    curves: Mapping[str, SegmentCurves],
    settings: LossSettings,
    scenarios: Sequence[str] = (),
) -> Floats:
    """Twelve-month, lifetime and booked losses, of shape (3, scenarios + 1, exposures).

    The weighted loss comes after the scenarios'. It is NaN where the curves lack the grade.
    """
    found = np.empty((3, len(scenarios) + 1, len(terms)))
    for start in range(0, len(terms), _MOST_AT_ONCE):
        part = slice(start, start + _MOST_AT_ONCE)
        found[..., part] = _losses(terms.iloc[part], curves, settings, scenarios)
    return found


def _losses(
    terms: pd.DataFrame,
    curves: Mapping[str, SegmentCurves],
    settings: LossSettings,
    scenarios: Sequence[str],
) -> Floats:
    ead, lgd, life, rate, stage = (
        terms[name].to_numpy()
        for name in ("ead", "lgd", "remaining_years", "interest_rate", "stage")
    )
    kinds, names = pd.factorize(terms["amortisation"])
    found = np.full((3, len(scenarios) + 1, len(terms)), np.nan)
    for segment, grade, rows in by_curve(terms):
        if segment not in curves or grade not in curves[segment].by_grade:
            continue
        rows, own = rows[(stage[rows] < 3) & (life[rows] > 0)], curves[segment]
        by_scenario = expected_losses(
            own.by_grade[grade],
            ead=ead[rows],
            lgd=lgd[rows],
            years=life[rows],
            rate=rate[rows],
            amortisation=names.to_numpy(str)[kinds[rows]],
            step_months=settings.step_months,
        )
        known = list(own.weights)
        places = [known.index(name if name in known else BASE) for name in scenarios]
        for horizon, each in enumerate(by_scenario):
            found[horizon][:-1, rows] = each[places]
            found[horizon][-1, rows] = sum(map(np.multiply, own.weights.values(), each))
    found[:2] = np.where(stage == 3, ead * lgd, np.minimum(found[:2], ead * lgd))
    found[2] = np.where((stage > 1) | (settings.standard == "cecl"), found[1], found[0])
    return found
