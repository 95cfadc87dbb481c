"""IFRS 9 stages: an exposure is in the worst one that any rule gives it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.scales import DEFAULT
from schemas.settings.losses import LossSettings
from tasks.ingest.values.buckets import span_of
from tasks.stages.losses.curves import SegmentCurves
from tasks.stages.losses.valuation import by_curve

UNTESTED = "no origination rating to compare with"
_LEAST = 1e-12
_BUCKET_EDGES = (30, 60, 90, 120, 150, 180, 270, 360, 365)  # in days late


def pd_rises(
    terms: pd.DataFrame,
    ages: Floats,
    today: Callable[[str], SegmentCurves],
    at_origination: Callable[[str], SegmentCurves],
) -> tuple[Floats, Floats]:
    """Each one-year PD, and the yearly PD to maturity over that once expected for the period."""
    one_year, now, expected = np.full((3, len(terms)), np.nan)
    life = terms["remaining_years"].to_numpy()
    for segment, grade, rows in by_curve(terms):
        if segment and (curves := today(segment).by_grade.get(grade)):
            weights, rows = list(today(segment).weights.values()), rows[life[rows] > 0]
            one_year[rows] = curves.annual_pd(0, 1, weights)
            now[rows] = curves.annual_pd(0, life[rows], weights)
    for segment, grade, rows in by_curve(terms, "origination_rating"):
        if segment and grade in today(segment).by_grade:
            curves = at_origination(segment).by_grade[grade]
            rows, weights = rows[life[rows] > 0], list(today(segment).weights.values())
            # The outlook at origination is not on record. It was today's for a new loan, and
            # nearer to the long run for each year further back.
            outlook = today(segment).by_grade[grade].annual_pd(0, life[rows], weights)
            cycle = outlook.clip(min=_LEAST) / curves.annual_pd(0, life[rows]).clip(min=_LEAST)
            foreseen = cycle ** (0.5 ** ages[rows])
            expected[rows] = curves.annual_pd(ages[rows], life[rows]) * foreseen
    # Against a PD of zero, any PD is a significant rise, and none is no rise.
    return one_year, now.clip(min=_LEAST) / expected.clip(min=_LEAST)


def _days_late(grade: str) -> float:
    """A grade such as 31-60 or 90+ says by itself that a loan is later than its first day.

    Only ranges between the usual edges count, since 90-99 may as well be a band of scores.
    """
    low, high = span_of(grade.casefold()) or (0, 0)
    opens = any(edge <= low <= edge + 1 for edge in _BUCKET_EDGES)
    closes = high == np.inf or any(edge - 1 <= high <= edge for edge in _BUCKET_EDGES)
    return low + 1 if opens and closes and low < high else np.nan


def stages(
    terms: pd.DataFrame, one_year_pd: Floats, settings: LossSettings
) -> tuple[Floats, pd.api.extensions.ExtensionArray]:
    """Each exposure's stage, and the first reason for it."""
    late, given, ratio = (terms[name].to_numpy() for name in ("days_past_due", "stage", "pd_ratio"))
    codes, grades = pd.factorize(terms["rating"])
    late = np.where(np.isnan(late), np.take([_days_late(grade) for grade in grades], codes), late)
    risen = ratio >= settings.significant_pd_ratio
    rules = (
        (3, "in default", (terms["rating"] == DEFAULT).to_numpy()),
        (3, f"{settings.default_days} or more days late", late >= settings.default_days),
        (3, "stage given in the file", given == 3),
        (2, f"over {settings.stage_2_days} days late", late > settings.stage_2_days),
        (2, "stage given in the file", given == 2),
        (2, "significant rise in PD", risen & (one_year_pd > settings.low_risk_pd)),
        (1, "low credit risk", risen),
        (1, "no significant rise in PD", ~np.isnan(ratio)),
        (1, "stage given in the file", given == 1),
        (1, UNTESTED, np.ones(len(terms), bool)),
    )
    numbers, reasons, applies = zip(*rules, strict=True)
    first = np.argmax(applies, axis=0)
    return np.take(numbers, first), pd.array(reasons, dtype="str").take(first)
