"""Stage ``cycle``: each period's factors, Martin's and the counted ones, and how they move."""

import numpy as np

from migratrix.dynamics import (
    CycleFactors,
    CycleSeries,
    cycle_factors,
    fit_autoregression,
    momentum_test,
)
from migratrix.dynamics.counted import require_observable
from migratrix.dynamics.factors import FACTORS
from migratrix.errors import ModelError
from migratrix.estimation.hazard import DailyCounts
from migratrix.matrices import Generator
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import cohort_days
from schemas.settings import Settings
from schemas.tables.quality import Status
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.dynamics.counting import count_default_rates, count_history, count_solved_factors
from tasks.stages.dynamics.factor_rows import (
    GENERATOR_FRAME,
    NO_ERROR,
    Parameters,
    add_factors,
    add_parameters,
    long_run_generators,
    periods_in_words,
)
from tasks.stages.dynamics.ownership import by_owner
from tasks.stages.dynamics.supplied_cycle import supplied_series
from tasks.stages.estimation.observed import OBSERVED_FRAMES, read_observed
from tasks.stages.ratings.histories import (
    HISTORY_FRAMES,
    cohort_window,
    hazard_window,
    read_histories,
)
from tasks.stages.thin_data import if_data_allow


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, generators = inputs.settings, long_run_generators(inputs)
    observed = {o.key.segment: o for o in read_observed(inputs) if o.key.variant == "base"}
    histories, level = read_histories(inputs), settings.uncertainty.level
    supplied = by_owner("cycle", inputs, output, {*observed, *histories})
    for segment in dict.fromkeys([*generators, *histories, *supplied]):
        own = dict(list(supplied[segment].groupby("period_months"))) if segment in supplied else {}
        for months, rows in own.items():
            check = f"{months}_months"
            with output.attempt(segment, f"{check}.factors"):
                if segment not in generators or rows["defaults_only"].any():
                    count_default_rates(output, segment, rows, settings)
                    continue
                issuers = settings.cycle.supplied_issuers
                series = supplied_series(rows, observed[segment], issuers, output, check)
                factors = _publish(output, segment, generators[segment], series, "supplied", level)
                count_solved_factors(output, segment, factors, series)
        if segment not in histories:
            continue
        history = histories[segment]
        window = hazard_window(history, settings.ratings)
        daily = DailyCounts.of(window)
        count_history(output, segment, window, daily, settings, own)
        for months in settings.cycle.period_months:
            if segment in generators and months not in own:
                with if_data_allow(output, segment, f"{months}_months.factors"):
                    require_observable(daily, months)
                    series = _history_series(output, segment, history, months, settings)
                    _publish(output, segment, generators[segment], series, "history", level)


def _history_series(
    output: StageOutput, segment: str, history: RatingHistory, months: int, settings: Settings
) -> CycleSeries:
    options, fewest = settings.ratings, settings.cycle.min_issuers
    window = cohort_window(history, options)
    series = CycleSeries.from_history(
        window,
        months=months,
        anchor=options.cohort_anchor,
        withdrawals=options.withdrawals,
        min_issuers=fewest,
    )
    periods = len(cohort_days(window.start, window.end, options.cohort_anchor, months)) - 1
    if thin := periods - len(series.period_ends):
        message = (
            f"{thin} of {periods} {periods_in_words(months)} opened with fewer than {fewest} "
            "issuers (cycle.min_issuers), and have no factors."
        )
        output.note(segment, f"{months}_months.thin", "info", message, thin)
    return series


def _publish(
    output: StageOutput,
    segment: str,
    generator: Generator,
    series: CycleSeries,
    source: str,
    level: float,
) -> CycleFactors:
    if not series.default_rates.any():
        raise ModelError("No period has a default, so the downgrade factor cannot be measured.")
    factors = cycle_factors(generator, series)
    if not factors.matched.any():
        raise ModelError("No factors of the tdst generator match any period's rates.")
    add_factors(output, factors, series, level, segment=segment, source=source)
    _note_factors(output, segment, factors)
    _add_statistics(output, segment, factors)
    for order in (1, 2):
        with if_data_allow(output, segment, f"{factors.months}_months.ar{order}"):
            _add_autoregression(output, segment, factors, order)
            if order == 2:
                _add_momentum(output, segment, factors, level)
    return factors


def _note_factors(output: StageOutput, segment: str, factors: CycleFactors) -> None:
    def note(check: str, status: Status, message: str, value: float = np.nan) -> None:
        output.note(segment, f"{factors.months}_months.{check}", status, message, value)

    periods, count = periods_in_words(factors.months), int(factors.matched.sum())
    note("factors", "ok", f"Factors for {count} {periods}, to {factors.last_end}.", count)
    if singular := int((factors.singular & factors.matched).sum()):
        message = (
            f"{singular} of {count} {periods} had no upgrade, no downgrade or no default. Their "
            "factors are smoothed toward the long run, and flagged."
        )
        note("singular", "info", message, singular)
    if missed := [str(factors.period_ends[row]) for row in np.flatnonzero(~factors.matched)]:
        message = (
            f"No factors between 0.001 and 1,000 give the default rate and the ratio of downgrades "
            f"to upgrades of {len(missed)} of the {periods} (the first ends on {missed[0]}). They "
            "are left out of the cycle and its forecasts: check those periods' data."
        )
        note("unmatched", "warning", message, len(missed))
    if np.isnan(factors.log_errors).all():
        message = (
            "The series does not say how many issuers it covers, so its factors have no "
            "intervals. Add a column issuers, or set cycle.supplied_issuers."
        )
        note("intervals", "info", message)


def _add_statistics(output: StageOutput, segment: str, factors: CycleFactors) -> None:
    values = factors.values[factors.matched]
    if len(values) > 2 and values.std(axis=0).all():
        statistics = {
            "mean": (values.mean(axis=0), NO_ERROR),
            "deviation": (values.std(axis=0, ddof=1), NO_ERROR),
            "correlation": (np.ravel(np.corrcoef(values.T))[1], NO_ERROR),
        }
        add_parameters(output, segment, factors.months, "sample", statistics)


def _add_autoregression(
    output: StageOutput, segment: str, factors: CycleFactors, order: int
) -> None:
    model = fit_autoregression(factors, order=order)
    lags = zip(model.coefficients, model.coefficient_errors, strict=True)
    deviations, rho, root = model.shock_deviations, model.shock_correlation, model.periods**0.5
    parameters = {
        "log_mean": (model.mean, model.mean_errors),
        **{f"lag_{lag}": estimate for lag, estimate in enumerate(lags, start=1)},
        "shock_deviation": (deviations, deviations / 2**0.5 / root),
        "shock_correlation": (rho, (1 - rho**2) / root),
        "long_run_mean": (model.long_run_factors, NO_ERROR),
    }
    add_parameters(output, segment, factors.months, f"ar{order}", parameters)


def _add_momentum(output: StageOutput, segment: str, factors: CycleFactors, level: float) -> None:
    test = momentum_test(factors)
    parameters: Parameters = {
        "momentum": (test.correlation, test.std_error),
        "momentum_p_value": (test.p_value, NO_ERROR),
    }
    add_parameters(output, segment, factors.months, "ar2", parameters)
    found = [name for name, p in zip(FACTORS, test.p_value, strict=True) if p < 1 - level]
    message = (
        f"Over {periods_in_words(factors.months)}, a rise in "
        + (f"the {' and the '.join(found)} factor" if found else "neither factor")
        + " tends to be followed by another (momentum)."
    )
    output.note(segment, f"{factors.months}_months.momentum", "info", message, test.p_value.min())


STAGE = Stage(
    "cycle",
    _run,
    needs=(*HISTORY_FRAMES, "cycle"),
    skip_reason="Add a rating history to inbox/ratings, or a series to inbox/cycle.",
    uses=(GENERATOR_FRAME, *OBSERVED_FRAMES, "matrices"),
    settings=("cycle", "ratings", "uncertainty"),
)
