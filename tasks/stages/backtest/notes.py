"""What the run says about ``recommended`` and the methods made with it."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from migratrix.backtest.experience import Experience
from migratrix.backtest.long_run import LongRunModel
from schemas.settings import Settings
from schemas.settings.backtest import BacktestSettings
from schemas.tables.quality import Status
from schemas.terms import span
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput
from tasks.stages.backtest.choice import (
    FEWEST_FOR_LONG_END,
    WITHOUT_A_GENERATOR,
    Recommendation,
    Weights,
)
from tasks.stages.backtest.methods import Counted

# An order that moves a one-year PD by more than both says that the scale does not rank risk.
_LARGE_SHARE, _LARGE_MOVE = 0.25, 0.002
_NOTICEABLE = 0.01

NO_COUNTS = (
    "the table has no default, and no counts from which to bound a PD. Supply it as counts, or "
    "with the number of issuers in each grade."
)
NO_EVIDENCE = (
    "so few were followed, or so briefly, that even the best grade's upper bound is near 100%. "
    "Add more issuers or more years."
)


def note_shrunk(
    output: StageOutput, key: ModelKey, counted: Counted, weight: float, *, chosen: bool
) -> None:
    message = (
        f"Each observed row is mixed with {weight:g} issuers' worth of the tdst row: "
        + ("as the backtest chose." if chosen else "the default.")
        + f" Its intervals are those of {counted.method}, widened to hold it."
    )
    output.note(key.segment, key.check("weight"), "info", message, weight)


def note_prudent(
    output: StageOutput, key: ModelKey, counted: Counted, settings: BacktestSettings
) -> None:
    message = (
        f"Each PD over {span(counted.matrix.years)} is an upper bound at "
        f"{settings.prudent_confidence:.0%} confidence, from its grade and all worse ones, with an "
        f"asset correlation of {settings.asset_correlation:g} spread over "
        f"{max(counted.years_observed, 1):.3g} independent year(s). Other horizons are powers."
    )
    if counted.matrix.years < 1:
        message += " Grades above the best that defaulted in so short a step do so by way of it."
    output.note(key.segment, key.check("bound"), "info", message, settings.prudent_confidence)


def note_no_pd(output: StageOutput, key: ModelKey, why: str) -> None:
    output.note(key.segment, key.check("reason"), "warning", f"No PD is recommended: {why}")


def note_choice(
    output: StageOutput,
    key: ModelKey,
    found: Recommendation,
    counted: Counted,
    settings: BacktestSettings,
    shunned: Collection[str],
) -> None:
    method, years, segment = found.source_method, counted.matrix.years, key.segment
    too_short = counted.method != "supplied" and years == 1
    thin = found.basis == "fallback" and (too_short or method == "most_prudent")
    output.note(segment, key.check("reason"), "warning" if thin else "info", found.reason)
    if settings.recommend and found.basis != "pinned":
        message = (
            f'backtest.recommend is "{settings.recommend}", which this segment does not have. '
            f"Its recommended PDs start from {method} instead. Unset it, or name another method."
        )
        output.note(segment, key.check("pin"), "warning", message)
    elif method in shunned:
        message = f"The run warns against {method} for these data. Unset backtest.recommend."
        output.note(segment, key.check("pin"), "warning", message)
    if years > 1:
        message = (
            f"The table spans {years:g} years. Within that time, supplied and shrunk let an issuer "
            "move only once, which can make a good grade's one-year PD several times too high."
        )
        status: Status = "info"
        if method in WITHOUT_A_GENERATOR:
            status = "warning"
            message += f" So can recommended, which is {method}: prefer a method with a generator."
        output.note(segment, key.check("long_table"), status, message, years)


def note_ends(
    output: StageOutput,
    key: ModelKey,
    method: str,
    experience: Experience,
    weights: Weights,
    fewest: int,
) -> None:
    _, weight, cohorts = weights
    step = span(experience.observed.years)
    if experience.early:
        message = f"Under {step}, the PDs follow the defaults counted in monthly cohorts."
        output.note(key.segment, key.check("short_end"), "info", message)
    message = f"Beyond {step}, the rates of default are those of {method}"
    if cohorts < fewest:
        message += (
            f": {cohorts} forecast(s) can be followed for three years, and {fewest} are needed to "
            "test anything else."
        )
    elif math.isinf(weight) and experience.defaults[:, 0].sum() < FEWEST_FOR_LONG_END:
        message += f": it takes {FEWEST_FOR_LONG_END} defaults to show that they change with age."
    elif math.isinf(weight):
        message += (
            ": counted defaults did not do clearly better at three and five years, in "
            f"{cohorts} cohorts."
        )
    else:
        message += (
            f", drawn toward the defaults counted at each age, against which it weighs {weight:g} "
            f"defaults. That forecast best at three and five years, in {cohorts} cohorts."
        )
    output.note(key.segment, key.check("long_end"), "info", message, weight)


def note_adjustments(output: StageOutput, key: ModelKey, rows: pd.DataFrame, floor: float) -> None:
    year = rows[(rows["horizon_years"] == 1) & ~rows["interpolated"]]
    if len(zeros := year.loc[year["source_pd"] < floor, "rating"]):
        message = (
            f"The source gives {', '.join(zeros)} a one-year PD of about zero. That is a lack of "
            "data, not of risk, so the recommended PD rests on the worse grades or on "
            "backtest.floor. Add more years, or apply any floor that a rule requires of you."
        )
        output.note(key.segment, key.check("zero_pd"), "warning", message, len(zeros))

    noticeable = rows["moved_by_order"].abs() > _NOTICEABLE * rows["recommended_pd"]
    moved = rows[noticeable & ~rows["interpolated"]]
    message = "The PDs are above zero, rise with the horizon, and needed little or no ordering."
    status: Status = "ok"
    size = year["moved_by_order"].abs()
    if len(moved):
        status = "info"
        message = (
            f"To keep worse grades riskier, the PDs of {', '.join(moved['rating'].unique())} were "
            f"moved, at one year by at most {100 * size.max():.2g} percentage points. "
            "recommended_adjustments has each move."
        )
    if (size > (_LARGE_SHARE * year["recommended_pd"]).clip(lower=_LARGE_MOVE)).any():
        status = "warning"
        message += " Check that the scale lists the best grade first, or merge those grades."
    output.note(key.segment, key.check("order"), status, message, size.max())


def note_empty_grades(output: StageOutput, key: ModelKey, model: LongRunModel) -> None:
    grades, empty = np.array(model.scale.grades), model.sizes == 0
    if (between := empty & model.covered).any():
        message = (
            f"Nobody was followed in {', '.join(grades[between])}. The recommended PDs there are "
            "interpolated between the neighbouring grades, and flagged in recommended_adjustments."
        )
        output.note(key.segment, key.check("interpolated"), "info", message, between.sum())
    if not model.covered.all():
        message = (
            f"There is no recommended PD for {', '.join(grades[~model.covered])}: nobody was "
            "followed there, nor beyond. Do not take one from another method, which has no "
            "evidence either. Add a history or a matrix that covers those grades."
        )
        output.note(key.segment, key.check("no_pd"), "warning", message, (~model.covered).sum())


def note_defaults(
    output: StageOutput, key: ModelKey, tests: pd.DataFrame, settings: Settings, *, broken: bool
) -> None:
    """The grades share one error rate, so that a sound method seldom raises a warning.

    A history that is ``broken`` has its warning already.
    """
    if not len(tests):
        return
    low = tests[tests["p_too_low"] < (1 - settings.uncertainty.level) / len(tests)]
    assumed = f"with an asset correlation of {settings.backtest.asset_correlation:g}"
    message = f"No grade had clearly too many defaults for the recommended PDs, {assumed}."
    if len(low):
        found = ", ".join(
            f"{row.rating} ({row.defaults} defaults against {row.expected_defaults:.1f} forecast)"
            for row in low.itertuples()
        )
        message = (
            f"In the backtest, the recommended PDs were too low for {found}. That is more than "
            f"chance explains, {assumed}. "
        )
        message += "The break in the data may be why." if broken else "Add a margin to those PDs."
    status: Status = "ok" if not len(low) else "info" if broken else "warning"
    output.note(key.segment, key.check("default_counts"), status, message, tests["p_too_low"].min())
