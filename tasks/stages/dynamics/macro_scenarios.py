"""From inbox/macro to a segment's regression, and to the factors along each path."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from migratrix.dynamics.counted import KINDS
from migratrix.dynamics.drivers import candidates, monthly_series
from migratrix.dynamics.macro_stress import MacroStress, fit_macro_stress
from migratrix.dynamics.point_in_time import Outlook
from migratrix.dynamics.stress import Stress
from migratrix.errors import ModelError
from migratrix.ratings.calendar import day_number, month_numbers
from schemas.settings.scenarios import BASE, WEIGHTED, ScenarioSettings
from schemas.tables.quality import Status
from tasks.stage import StageOutput
from tasks.stages.dynamics.factor_rows import NO_ERROR, add_parameters, periods_in_words

_LITTLE_SKILL = 0.05
_OTHER_UNITS = 2.0  # times the fitted range, beyond it
_LONGEST_PATH_MONTHS = 1200


@dataclass(frozen=True)
class Macro:
    """inbox/macro as it was known on the as-of date, with a column for each series."""

    observed: pd.DataFrame
    paths: dict[str, pd.DataFrame]  # by the name of the published scenario


def by_series(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot(index="date", columns="series", values="value")


def read_macro(
    rows: pd.DataFrame, settings: ScenarioSettings, as_of: date, output: StageOutput
) -> Macro:
    on_path = rows["scenario"] != ""
    taken = {BASE, WEIGHTED, *(n for n, each in settings.named.items() if not each.follows_macro)}
    paths, stated = {}, set(rows["scenario"])
    for name, part in rows[on_path].groupby("scenario"):
        free = name
        while free in taken or (free != name and free in stated):
            free = f"macro_{free}"
        if free != name:
            message = f'The name "{name}" is taken, so that macro path is published as "{free}".'
            output.note("", f"scenario.{name}.renamed", "info", message)
        paths[free] = by_series(part)
    return Macro(by_series(rows[~on_path & (rows["date"] <= pd.Timestamp(as_of))]), paths)


def regression(
    stress: Stress, macro: Macro, settings: ScenarioSettings
) -> tuple[MacroStress, dict[str, str]]:
    """The fit, and why some series were not tried."""
    if macro.observed.empty:
        raise ModelError("inbox/macro has no observed values: add rows with no scenario.")
    monthly, pinned = monthly_series(macro.observed), tuple(dict.fromkeys(settings.macro_series))
    if missing := [name for name in pinned if name not in monthly]:
        raise ModelError(
            f"inbox/macro has no observed values of {', '.join(missing)}, which "
            f"scenarios.macro_series names. It has: {', '.join(monthly.columns)}."
        )
    paths = {name: monthly_series(macro.observed, path) for name, path in macro.paths.items()}
    ahead = {name: path for name, path in paths.items() if path.index[-1] > monthly.index[-1]}
    drivers, reasons = candidates(monthly, ahead, pinned)
    if not drivers or (pinned and reasons):
        found = " ".join(f"{name}: {reason}" for name, reason in list(reasons.items())[:3])
        raise ModelError(f"{found} Add other series, or name some in scenarios.macro_series.")
    lag = settings.macro_lag_months
    return fit_macro_stress(stress, monthly, drivers, lag_months=lag, pinned=bool(pinned)), reasons


def add_regression(
    output: StageOutput, segment: str, fit: MacroStress, reasons: dict[str, str], used: bool
) -> None:
    chosen = [driver.series for driver in fit.drivers]
    verdicts = {name: (None, np.nan, why) for name, why in reasons.items()} | fit.verdicts
    rows = pd.DataFrame(list(verdicts.values()), columns=["form", "skill", "reason"])
    rows = rows.assign(series=list(verdicts), chosen=[name in chosen for name in verdicts])
    output.add("macro_series", rows, segment=segment)

    loadings, months = fit.stress.loadings, fit.stress.counts.months
    slopes = zip(chosen, fit.coefficients[1:], fit.std_errors[1:], strict=True)
    parameters = {
        "intercept": (fit.log_factors(fit.coefficients[:1])[0], NO_ERROR),
        **{f"slope:{name}": (b * loadings, e * np.abs(loadings)) for name, b, e in slopes},
        **{name: (values, NO_ERROR) for name, values in fit.statistics().items()},
        "skill": (fit.skill, NO_ERROR),
        "residual_deviation": (fit.residual.deviation, NO_ERROR),
    }
    add_parameters(output, segment, months, "macro", parameters, KINDS)

    forms = "; ".join(f"{driver.series} ({driver.form})" for driver in fit.drivers)
    doubts = [
        f" The slope of {driver.series} has a sign that makes no economic sense."
        for driver, slope in zip(fit.drivers, fit.coefficients[1:], strict=True)
        if driver.sign * slope < 0
    ] + [" So macro scenarios rest on little."] * bool(fit.skill < _LITTLE_SKILL)
    message = (
        f"The macro regression uses {forms}. Over {fit.rows.sum()} "
        f"{periods_in_words(months)}, it removes {fit.skill:.0%} of the error in downgrades and "
        "defaults of years left out of the fit. The table macro_series says why each was chosen."
        + "".join(doubts)
        + bool(doubts) * " Try other series, in inbox/macro or scenarios.macro_series."
    )
    output.note(segment, "macro", "warning" if doubts and used else "info", message, fit.skill)


def follow(
    output: StageOutput,
    segment: str,
    name: str,
    macro: Macro,
    fit: MacroStress,
    plain: Outlook,
    as_of: date,
) -> tuple[Outlook, str]:
    """The outlook along one path, and its description."""
    monthly = monthly_series(macro.observed, macro.paths[name])
    [today] = month_numbers(np.array([day_number(as_of)]))
    length = int(np.clip(monthly.index[-1] - today + 12, 1, _LONGEST_PATH_MONTHS))
    averages = fit.along(monthly, as_of, length)
    covered = np.flatnonzero(np.isfinite(averages).all(axis=1))
    if not len(covered):
        series = ", ".join(driver.series for driver in fit.drivers)
        raise ModelError(f"Its macro path has no values of {series} after {as_of}. Update it.")
    if gaps := covered[-1] + 1 - len(covered):
        message = (
            f'The macro path "{name}" leaves {gaps} months after {as_of} without values. The plain '
            "forecast fills them. Check the path's dates against those of the observed values."
        )
        output.note(segment, f"scenario.{name}.gaps", "warning", message, gaps)
    low, high = fit.design.min(axis=0), fit.design.max(axis=0)
    excess = (np.maximum(low - averages, averages - high)[covered] / (high - low)).max(axis=0)
    if excess.max() > 0:
        worst, far = int(excess.argmax()), bool(excess.max() > _OTHER_UNITS)
        driver = fit.drivers[worst]
        message = (
            f'The macro path "{name}" takes {driver.series} ({driver.form}) outside '
            f"{low[worst]:.3g} to {high[worst]:.3g}, the range that the regression saw, by "
            f"{excess.max():.0%} of that range. It is held there, so its PDs are those of the most "
            "extreme conditions observed." + far * " Check its units."
        )
        status: Status = "warning" if far else "info"
        output.note(segment, f"scenario.{name}.range", status, message, excess.max())
    unexplained = fit.residual.deviation / max(fit.stress.deviation, 1e-9)
    words = f"The chosen macro series follow this path to {macro.paths[name].index[-1]:%Y-%m-%d}."
    return plain.given(fit.log_means(averages, as_of), unexplained), words
