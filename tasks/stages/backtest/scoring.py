"""Stage ``backtest``: walk each history forward, and test what every method assumes."""

import math
from collections.abc import Callable

import pandas as pd

from migratrix.backtest import (
    AssumptionTest,
    FitOptions,
    downgrade_momentum,
    time_homogeneity,
)
from migratrix.backtest.fitting import EMBEDDINGS, methods_on
from migratrix.backtest.walking import walk
from migratrix.ratings import RatingHistory
from schemas.settings import Settings
from schemas.terms import terms_of
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest.choice import warned_against
from tasks.stages.backtest.past import PastRecommended, add_past
from tasks.stages.ratings.histories import (
    HISTORY_FRAMES,
    NO_HISTORY,
    cohort_window,
    read_histories,
    usable_history,
)
from tasks.stages.thin_data import if_data_allow

_DIAGNOSTICS = "estimate.diagnostics"
_TDST_OPTIONS = {"clock", "restricted", "loss", "weight_by_cohort", "max_evaluations"}


def fit_options(settings: Settings) -> FitOptions:
    ratings = settings.ratings
    return FitOptions(
        anchor=ratings.cohort_anchor,
        months=ratings.cohort_months,
        withdrawals=ratings.withdrawals,
        window_years=ratings.window_years,
        half_life_years=ratings.half_life_years,
        root_periods=settings.embedding.root_periods_per_year,
        tdst=settings.tdst.model_dump(include=_TDST_OPTIONS),
    )


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings = inputs.settings
    _note_late_records(output, int(inputs["histories.spell_ranges"]["late_records"].sum()))
    for segment, history in read_histories(inputs).items():
        shunned = warned_against(inputs[_DIAGNOSTICS], segment)
        with if_data_allow(output, segment, "walk_forward"):
            _backtest(output, segment, usable_history(history, settings.ratings), settings, shunned)
        _assumptions(output, segment, cohort_window(history, settings.ratings, 12), settings)


def _note_late_records(output: StageOutput, late: int) -> None:
    if late:
        message = (
            f"{late:,} rating(s) became known in a later year than their date. The backtest's "
            "forecasts do without each until its known_at, and are scored on all of them."
        )
        output.note("", "late_records", "info", message, late)


def _backtest(
    output: StageOutput, segment: str, history: RatingHistory, settings: Settings, shunned: set[str]
) -> None:
    options, months = settings.backtest, settings.ratings.cohort_months
    unwanted = set(EMBEDDINGS) - set(settings.embedding.methods)
    walked = walk(
        history,
        set(methods_on(history.scale, months)) - unwanted,
        fit_options(settings),
        options.min_training_years,
        options.max_scored_years,
        options.floor,
    )
    found, past = walked.backtest, PastRecommended.of(walked, options, shunned)
    every, rho = past.backtest(walked, options.floor), options.asset_correlation
    output.add("backtest_scores", every.scores(), segment=segment)
    output.add("backtest_ranks", found.ranking(level=settings.uncertainty.level), segment=segment)
    tests = every.default_tests(asset_correlation=rho)
    output.add("backtest_defaults", tests, segment=segment, asset_correlation=rho)
    add_past(output, segment, walked, past, settings)
    _note_recommended(output, segment, every.ranking(level=settings.uncertainty.level))
    weights = {
        "prior_issuers": [found.prior_issuers],
        "long_end_weight": math.nan if math.isinf(past.long_end_weight) else past.long_end_weight,
        "long_end_cohorts": past.long_end_cohorts,
    }
    output.add("shrinkage", weights, segment=segment)

    ends = found.cohort_ends
    message = f"{len(ends)} cohort(s) scored, ending from {ends[0]} to {ends[-1]}."
    if len(ends) * months == 12 * options.max_scored_years:
        message += " That is the most that backtest.max_scored_years allows."
    output.note(segment, "walk_forward", "ok", message, len(ends))
    if past.bounded:
        message = (
            f"On {past.bounded} of the backtest's {len(past.models)} dates, recommended was the "
            "upper bound most_prudent, which forecasts more defaults than are likely."
        )
        output.note(segment, "recommended.upper_bounds", "info", message, past.bounded)
    if found.unfinished_fits:
        message = (
            f"{found.unfinished_fits} TDST fit(s) were cut short to bound the work, and "
            "scored where they stopped. Each carried on at the next date."
        )
        output.note(segment, "unfinished_fits", "info", message, found.unfinished_fits)
    if found.substituted.any():
        counts = zip(found.methods, found.substituted.sum(axis=0), strict=True)
        listed = ", ".join(f"{method} ({years})" for method, years in counts if years)
        message = (
            f"Cohorts for which a method had no answer, and the cohort matrix stood in: {listed}."
        )
        output.note(segment, "substituted", "info", message, int(found.substituted.sum()))


def _note_recommended(output: StageOutput, segment: str, ranks: pd.DataFrame) -> None:
    """It is built from the ranking, so it has no place in the published one."""
    ours = ranks.set_index("method").loc["recommended"]
    message = f"Walked forward, recommended has a log loss of {ours['log_loss']:.5f}"
    if round(ours["excess_log_loss"], 5) == 0:
        message += ", as low as any method's."
    else:
        message += f", {ours['excess_log_loss']:.5f} above that of {ranks['method'].iloc[0]}. "
        message += "That may be chance." if ours["tied_with_best"] else "That is more than chance."
    output.note(segment, "recommended.log_loss", "info", message, ours["excess_log_loss"])


def _assumptions(
    output: StageOutput, segment: str, history: RatingHistory, settings: Settings
) -> None:
    anchor, level = settings.ratings.cohort_anchor, settings.uncertainty.level
    member = terms_of(history.scale, settings.ratings.cohort_months / 12).member
    tests: dict[str, tuple[Callable[[], AssumptionTest], str, str]] = {
        "downgrade_momentum": (
            lambda: downgrade_momentum(history, anchor=anchor, level=level),
            f"An {member} downgraded last year is {{:.2f}} times as likely as others of its grade "
            "to be downgraded or default this year.",
            "Ratings have a memory, which no single matrix captures.",
        ),
        "time_homogeneity": (
            lambda: time_homogeneity(history, anchor=anchor, seed=settings.uncertainty.seed),
            "Years differ {:.2f} times as much as chance would make them.",
            "One matrix is an average over years that are not alike.",
        ),
    }
    for name, (test, finding, meaning) in tests.items():
        with if_data_allow(output, segment, name):
            found = test()
            output.add("assumption_tests", {"test": [name]}, segment=segment, **found._asdict())
            fails = found.p_value < 1 - level
            message = f"{finding.format(found.ratio)} {meaning if fails else 'That may be chance.'}"
            output.note(segment, name, "info" if fails else "ok", message, found.p_value)


STAGE = Stage(
    "backtest",
    _run,
    needs=HISTORY_FRAMES,
    skip_reason=NO_HISTORY,
    uses=(_DIAGNOSTICS,),
    settings=("backtest", "ratings", "embedding", "tdst", "term_structure", "uncertainty"),
)
