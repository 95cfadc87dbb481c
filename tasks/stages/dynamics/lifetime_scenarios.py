"""From the settings and inbox/macro to each scenario's outlook and weight."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from migratrix.arrays import Floats
from migratrix.dynamics import CountedFactors, FactorPath
from migratrix.dynamics.macro_stress import MacroStress
from migratrix.dynamics.point_in_time import Outlook, likely_weights
from migratrix.dynamics.scenarios import replayed
from migratrix.errors import ModelError
from migratrix.ratings.calendar import months_before, to_date
from schemas.settings.scenarios import BASE, NamedScenario, ScenarioSettings
from tasks.stage import StageOutput
from tasks.stages.dynamics.factor_rows import periods_in_words
from tasks.stages.dynamics.macro_scenarios import Macro, add_regression, follow, regression

_REVERTS = "Then the factors revert to the long run."


class Scenarios:
    """One segment's scenarios. Making this publishes its macro regression, if there is one."""

    def __init__(
        self,
        output: StageOutput,
        segment: str,
        plain: Outlook,
        past: CountedFactors,
        macro: Macro,
        settings: ScenarioSettings,
        as_of: date,
    ) -> None:
        self._output, self._segment, self._plain, self._past = output, segment, plain, past
        self._macro, self._settings, self._as_of = macro, settings, as_of
        self.names = [BASE, *sorted({*settings.named, *macro.paths})]
        self._fit: MacroStress | None = None
        if len(macro.observed) or macro.paths or settings.macro_series:
            try:
                self._fit, reasons = regression(plain.stress, macro, settings)
                add_regression(output, segment, self._fit, reasons, bool(macro.paths))
            except ModelError as error:
                lost = f", and so no PDs for {', '.join(macro.paths)}" * bool(macro.paths)
                message = f"There is no macro regression{lost}. {error}"
                output.note(segment, "macro", "warning", message)
                self.names = [name for name in self.names if name not in macro.paths]

    def define(self, name: str) -> tuple[Outlook, str, str]:
        """The scenario, its kind and its description."""
        if name == BASE:
            counts = self._plain.stress.counts
            words = f"Forecast from the {periods_in_words(counts.months)} up to "
            return self._plain, "forecast", f"{words}{counts.period_ends[-1]}."
        entry = self._settings.named.get(name, NamedScenario())
        if entry.replay_years:
            factors, words = self._replay(*entry.replay_years)
            return self._plain.given(np.log(factors)), "replay", f"{words} {_REVERTS}"
        if not entry.follows_macro:
            up, down = entry.upgrade_factors or 1.0, entry.downgrade_factors or 1.0
            yearly = FactorPath.yearly(upgrade=up, downgrade=down).values
            ups, downs = (" / ".join(f"{x:g}" for x in column) for column in yearly.T)
            words = f"Yearly downgrade and default factors of {downs}, upgrade factors of {ups}."
            logs = np.log(yearly[:, [0, 1, 1]]).repeat(12, axis=0)
            return self._plain.given(logs), "path", f"{words} {_REVERTS}"
        if name not in self._macro.paths or self._fit is None:
            raise ModelError(
                "It has no factors or replay_years, and inbox/macro has no path of that name."
            )
        future, words = follow(
            self._output, self._segment, name, self._macro, self._fit, self._plain, self._as_of
        )
        return future, "macro", f"{words} {_REVERTS}"

    def weights(self, defined: Mapping[str, Outlook]) -> dict[str, float]:
        """Those of the settings. Without any, the macro paths get their likelihoods."""
        paths = [name for name in self._macro.paths if name in self.names]
        if self._settings.weights or not paths:
            return self._settings.weights
        if not set(paths) <= set(defined):
            return dict.fromkeys(paths, 1 / len(paths))  # the caller reports what is lacking
        shares = likely_weights(self._plain, [defined[name] for name in paths]).tolist()
        weights = {name: x for name, x in zip([BASE, *paths], shares, strict=True) if x}
        message = (
            "The settings give no weights, so each scenario has the chance that the next years' "
            "defaults come nearest to its own: "
            + ", ".join(f"{name} {weight:.1%}" for name, weight in weights.items())
            + ". To book your own view, set each weight under [scenarios.named]."
        )
        self._output.note(self._segment, "scenario.weights", "info", message)
        return weights

    def _replay(self, first_year: int, last_year: int) -> tuple[Floats, str]:
        """Each month's factors. A count of zero is smoothed by half an expected move."""
        past = self._past
        rows = replayed(past.period_ends, past.months, first_year, last_year)
        [eve] = months_before(past.period_ends[rows[0]], np.array([past.months]))
        words = (
            f"{first_year}-{last_year} happens again: the {periods_in_words(past.months)} from "
            f"{to_date(eve + 1)} to {past.period_ends[rows[-1]]}."
        )
        factors = np.where(past.moves > 0, past.values, 0.5 / (past.expected + 0.5))[rows]
        return np.nan_to_num(factors, nan=1.0).repeat(past.months, axis=0), words
