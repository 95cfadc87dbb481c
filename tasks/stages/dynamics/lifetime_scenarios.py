"""From the settings and inbox/macro to the library's scenarios."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from migratrix.dynamics import CycleFactors, FactorPath, MacroFit, MacroPath, fit_macro
from migratrix.dynamics.scenarios import Scenario, replayed_dates
from migratrix.errors import ModelError
from migratrix.ratings.calendar import day_number, months_before, to_date
from schemas.settings.scenarios import BASE, WEIGHTED, NamedScenario, ScenarioSettings
from schemas.tables.quality import Status
from tasks.stage import StageOutput
from tasks.stages.dynamics.factor_rows import NO_ERROR, add_parameters, periods_in_words

_REVERTS = "Then the factors revert to the long run."
_LONGEST_PATH_MONTHS = 1200


@dataclass(frozen=True)
class Macro:
    """inbox/macro as it was known on the as-of date, with a column for each series."""

    observed: pd.DataFrame
    paths: dict[str, pd.DataFrame]  # by the name of the published scenario


def read_macro(
    rows: pd.DataFrame, settings: ScenarioSettings, as_of: date, output: StageOutput
) -> Macro:
    def wide(part: pd.DataFrame) -> pd.DataFrame:
        return part.pivot(index="date", columns="series", values="value")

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
        paths[free] = wide(part)
    return Macro(wide(rows[~on_path & (rows["date"] <= pd.Timestamp(as_of))]), paths)


class Scenarios:
    """One segment's scenarios. Making this publishes its macro regression, if there is one."""

    def __init__(
        self,
        output: StageOutput,
        segment: str,
        factors: CycleFactors,
        macro: Macro,
        settings: ScenarioSettings,
        as_of: date,
    ) -> None:
        self._output, self._segment, self._factors = output, segment, factors
        self._macro, self._settings, self._as_of = macro, settings, as_of
        self.names = [BASE, *sorted({*settings.named, *macro.paths})]
        self._fit: MacroFit | None = None
        if len(macro.observed) or macro.paths or settings.macro_series:
            try:
                self._fit = self._regression()
            except ModelError as error:
                self._note("macro", "warning", f"There is no macro regression. {error}")

    def define(self, name: str) -> tuple[Scenario, str, str]:
        """The scenario, its kind and its description."""
        periods = periods_in_words(self._factors.months)
        if name == BASE:
            order, last = self._settings.ar_order, self._factors.last_end
            return None, "forecast", f"AR({order}) forecast from the {periods} up to {last}."
        entry = self._settings.named.get(name, NamedScenario())
        if entry.replay_years:
            first_year, last_year = entry.replay_years
            replay = FactorPath.replay(self._factors, first_year, last_year)
            start, end = replayed_dates(self._factors, first_year, last_year)
            words = f"{first_year}-{last_year} happens again: the {periods} from {start} to {end}."
            return replay, "replay", f"{words} {_REVERTS}"
        if not entry.follows_macro:
            up, down = entry.upgrade_factors or 1.0, entry.downgrade_factors or 1.0
            path = FactorPath.yearly(upgrade=up, downgrade=down)
            ups, downs = (" / ".join(f"{x:g}" for x in column) for column in path.values.T)
            words = f"Yearly downgrade factors of {downs}, upgrade factors of {ups}."
            return path, "path", f"{words} {_REVERTS}"
        if name not in self._macro.paths:
            raise ModelError(
                "It has no factors or replay_years, and inbox/macro has no path of that name."
            )
        if self._fit is None:
            raise ModelError("It follows a macro path, and there is no macro regression.")
        followed = self._fit.path(self._macro.paths[name])
        end = self._check_path(name, followed)
        return followed, "macro", f"The path of {', '.join(self._fit.series)} to {end}. {_REVERTS}"

    def _regression(self) -> MacroFit:
        observed = self._macro.observed
        series = list(dict.fromkeys(self._settings.macro_series or observed.columns))
        if missing := [name for name in series if name not in observed]:
            raise ModelError(
                f"inbox/macro has no observed values of {', '.join(missing)}, which "
                f"scenarios.macro_series names. It has: {', '.join(observed.columns) or 'none'}."
            )
        if not series:
            raise ModelError("inbox/macro has no observed values: add rows with no scenario.")
        fit = fit_macro(self._factors, observed[series], lag_months=self._settings.macro_lag_months)
        names = ["intercept", *(f"slope:{name}" for name in series)]
        residuals = fit.residuals
        parameters = {
            **dict(zip(names, zip(fit.coefficients, fit.std_errors, strict=True), strict=True)),
            "r_squared": (fit.r_squared, NO_ERROR),
            "residual_lag_1": (residuals.coefficients[0], residuals.coefficient_errors[0]),
            "shock_deviation": (residuals.shock_deviations, NO_ERROR),
        }
        add_parameters(self._output, self._segment, fit.months, "macro", parameters)
        weak = bool((np.abs(fit.coefficients) < 2 * fit.std_errors)[1:, 1].all())
        message = (
            f"Over {residuals.periods} {periods_in_words(fit.months)}, the macro series explain "
            f"{fit.r_squared[1]:.0%} of the variance of the log downgrade factor."
            + weak
            * " No slope is twice its standard error, so macro scenarios rest on little."
        )
        status: Status = "warning" if weak and self._macro.paths else "info"
        self._note("macro", status, message, fit.r_squared[1])
        return fit

    def _check_path(self, name: str, path: MacroPath) -> date:
        """The end of the last period that the path covers."""
        months, fit = self._factors.months, path.fit
        ends = months_before(self._factors.last_end, -np.arange(0, _LONGEST_PATH_MONTHS, months))
        ends = ends[ends > day_number(self._as_of)]
        averages = path.averages(ends)
        covered = np.flatnonzero(np.isfinite(averages).all(axis=1))
        if not len(covered):
            raise ModelError(f"Its macro path covers no period after {self._as_of}. Update it.")
        if gaps := covered[-1] + 1 - len(covered):
            message = (
                f'The macro path "{name}" leaves {gaps} of the {periods_in_words(months)} after '
                f"{self._as_of} without values. The plain forecast fills them."
            )
            self._note(f"scenario.{name}.gaps", "warning", message, gaps)
        low, high = fit.fitted_range
        excess = np.maximum(low - averages[covered], averages[covered] - high) / (high - low)
        if excess.max() > 0:
            worst = int(excess.max(axis=0).argmax())
            message = (
                f'The macro path "{name}" takes {fit.series[worst]} outside {low[worst]:.3g} to '
                f"{high[worst]:.3g}, the range that the regression saw, by {excess.max():.0%} of "
                "that range. Its PDs are an extrapolation; check its units."
            )
            status: Status = "warning" if excess.max() > 0.5 else "info"
            self._note(f"scenario.{name}.range", status, message, excess.max())
        return to_date(ends[covered[-1]])

    def _note(self, check: str, status: Status, message: str, value: float = np.nan) -> None:
        self._output.note(self._segment, check, status, message, value)
