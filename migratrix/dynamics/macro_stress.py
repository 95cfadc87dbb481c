"""A Poisson regression of downgrades and defaults on the few macro series that forecast them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from migratrix.arrays import Bools, Floats, Ints
from migratrix.dynamics.autoregression import FEWEST_PERIODS
from migratrix.dynamics.drivers import Driver
from migratrix.dynamics.monthly import period_averages
from migratrix.dynamics.stress import Stress, fit_stress
from migratrix.errors import ModelError
from migratrix.ratings.calendar import months_before

_BLOCKS = 5
_MOST_SERIES = 3
_PERIODS_A_SERIES = 3
_NEAR_THE_BEST = 0.5  # of its skill
_ALIKE = 0.9  # the correlation at which two series say the same
_CHOSEN = "It is among the most skilful, and its sign is sensible."
_COVERAGE = 0.75  # of the periods that the longest series covers


class Verdict(NamedTuple):
    form: str
    skill: float  # of the series alone
    reason: str


@dataclass(frozen=True, eq=False)
class MacroStress:
    """ln(downgrades and defaults over their expectation) = intercept + Σ slope × driver.

    ``skill`` is the share of the Poisson deviance that it removes from years left out of the fit.
    """

    stress: Stress
    drivers: tuple[Driver, ...]
    lag_months: int
    rows: Bools  # the periods fitted
    design: Floats  # (fitted periods, drivers)
    coefficients: Floats  # the intercept first
    std_errors: Floats
    skill: float
    verdicts: dict[str, Verdict]

    def averages(self, monthly: pd.DataFrame, end_days: Ints) -> Floats:
        """Of each driver, over the periods that end on those days. NaN where it has no values."""
        return _averages(self.drivers, monthly, end_days, self.stress, self.lag_months)

    def log_stress(self, averages: Floats) -> Floats:
        """Each driver, and their joint effect, is held within the range that the fit saw."""
        held = averages.clip(self.design.min(axis=0), self.design.max(axis=0))
        slopes, seen = self.coefficients[1:], self.design @ self.coefficients[1:]
        logs: Floats = self.coefficients[0] + (held @ slopes).clip(seen.min(), seen.max())
        return logs

    def log_factors(self, log_stress: Floats) -> Floats:
        """Shape (periods, 3), with the level that gives each kind its fitted periods' total."""
        loadings, counts = self.stress.loadings, self.stress.counts
        fitted = counts.expected[self.rows] * np.exp(self._fitted[:, None] * loadings)
        level = np.log((counts.moves[self.rows].sum(axis=0) + 0.5) / (fitted.sum(axis=0) + 0.5))
        logs: Floats = log_stress[:, None] * loadings + level
        return logs

    def along(self, monthly: pd.DataFrame, as_of: date, months: int) -> Floats:
        """The drivers' averages in each month after ``as_of``, by the period that holds it."""
        counts = self.stress.counts
        ahead = counts.months * (counts.periods_ahead(as_of, months) + 1)
        return self.averages(monthly, months_before(counts.period_ends[-1], -ahead))

    def log_means(self, averages: Floats, as_of: date) -> Floats:
        """Of the factors along those months. What the drivers left unexplained lingers a while."""
        period = self.residual.counts.periods_ahead(as_of, len(averages))
        mean, variance = self.residual.moments(period[-1] + 1)[period].T
        lingering = mean + (variance - self.residual.deviation**2) / 2
        return self.log_factors(self.log_stress(averages) + lingering)

    def statistics(self) -> dict[str, Floats]:
        """Of each log factor: the share of its variance explained, and the AR(1) of the rest."""
        counts = self.stress.counts
        moves, expected = counts.moves[self.rows] + 0.5, counts.expected[self.rows]
        seen = np.log(moves / (expected + 0.5))
        left = np.log(moves / (expected * np.exp(self.log_factors(self._fitted)) + 0.5))
        left -= left.mean(axis=0)
        lag = (left[1:] * left[:-1]).sum(axis=0) / (left**2).sum(axis=0).clip(min=1e-12)
        return {
            "r_squared": 1 - left.var(axis=0) / seen.var(axis=0).clip(min=1e-12),
            "residual_lag_1": lag,
            "shock_deviation": left.std(axis=0) * np.sqrt(1 - lag**2),
        }

    @cached_property
    def residual(self) -> Stress:
        """The stress that the drivers leave unexplained."""
        counts = self.stress.counts.only(self.rows)
        explained = counts.expected * np.exp(self._fitted)[:, None]
        return fit_stress(replace(counts, expected=explained))

    @property
    def _fitted(self) -> Floats:
        return self.log_stress(self.design)


def fit_macro_stress(
    stress: Stress,
    monthly: pd.DataFrame,
    drivers: Sequence[Driver],
    *,
    lag_months: int = 0,
    pinned: bool = False,
) -> MacroStress:
    """Ranks the drivers by how well each forecasts blocks of years left out, and blends the best.

    A driver's slope must keep its sign whichever block is left out. The blend weighs its drivers
    equally, in standard deviations: a few downturns cannot tell their slopes apart. If ``pinned``,
    every series is used, in its best form and with a slope of its own.
    """
    values = _averages(drivers, monthly, stress.counts.end_days, stress, lag_months)
    known = np.isfinite(values) & (stress.counts.adverse[1] > 0)[:, None]
    long = pinned | (known.sum(axis=0) >= _COVERAGE * known.sum(axis=0).max())
    rows = np.asarray(known[:, long].all(axis=1))
    slopes = len({driver.series for driver in drivers}) if pinned else 1
    if rows.sum() < (needed := FEWEST_PERIODS + _PERIODS_A_SERIES * slopes):
        raise ModelError(
            f"A regression on {slopes} macro series needs {needed} periods with counts and every "
            f"series; there are {rows.sum()}. Use fewer or longer series."
        )
    verdicts = {d.series: Verdict(d.form, np.nan, "It covers too few periods.") for d in drivers}
    drivers = [driver for driver, kept in zip(drivers, long, strict=True) if kept]
    values, known = values[:, long], known[:, long]
    skills, signs = _skills(values[rows].T[..., None], stress, rows)
    sensible = (signs != 0) & (signs * [driver.sign for driver in drivers] >= 0)

    chosen: list[int] = []
    ranked = np.lexsort((-skills, ~sensible))
    for i in ranked[~pd.Index([drivers[i].series for i in ranked]).duplicated()]:
        likeness = np.abs(np.corrcoef(values[rows][:, [i, *chosen]].T)) if chosen else np.eye(1)
        if pinned:
            reason = "scenarios.macro_series names it."
        elif not sensible[i]:
            reason = "Its slope has the wrong sign, or changes sign."
        elif skills[i] <= 0:
            reason = "It has no skill out of sample."
        elif len(chosen) == _MOST_SERIES or skills[i] < _NEAR_THE_BEST * skills[ranked[0]]:
            reason = "Others have more skill."
        elif (likeness[0, 1:] > _ALIKE).any():
            reason = "It repeats a series that has more skill."
        else:
            reason = _CHOSEN
        chosen += [i] * (pinned or reason == _CHOSEN)
        verdicts[drivers[i].series] = Verdict(drivers[i].form, skills[i], reason)
    if not chosen:
        raise ModelError(
            "No series forecasts downgrades and defaults out of sample with a sensible sign. Add "
            "others, or name some in scenarios.macro_series to use them regardless."
        )

    rows = np.asarray(known[:, chosen].all(axis=1))
    design = values[rows][:, chosen]
    blend = np.eye(len(chosen)) if pinned else (signs[chosen] / design.std(axis=0))[:, None]
    estimates = _regression(design @ blend, *(each[rows] for each in stress.counts.adverse))
    coefficients, errors = (np.append(each[0], blend @ each[1:]) for each in estimates)
    [skill], _ = _skills((design @ blend)[None], stress, rows)
    picked = tuple(drivers[i] for i in chosen)
    return MacroStress(
        stress, picked, lag_months, rows, design, coefficients, np.abs(errors), skill, verdicts
    )


def _skills(designs: Floats, stress: Stress, rows: Bools) -> tuple[Floats, Floats]:
    """Of designs (trials, periods, k); and the sign of each one's first slope, 0 if it changes."""
    moves, expected = (each[rows] for each in stress.counts.adverse)
    [plain], _ = _held_out(np.empty((1, len(moves), 0)), moves, expected)
    deviances, slopes = _held_out(designs, moves, expected)
    return 1 - deviances / plain, np.trunc(np.sign(slopes[..., 0]).mean(axis=1))


def _averages(
    drivers: Sequence[Driver], monthly: pd.DataFrame, end_days: Ints, stress: Stress, lag: int
) -> Floats:
    forms = pd.concat([driver.values(monthly) for driver in drivers], axis=1, ignore_index=True)
    return period_averages(forms, end_days, stress.counts.months, lag)


def _held_out(designs: Floats, moves: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """For designs (trials, periods, k): each one's deviance, and its slopes (trials, blocks, k)."""
    block = np.arange(len(moves)) * _BLOCKS // len(moves)
    trained = block != np.arange(_BLOCKS)[:, None]
    scaled = _with_intercept(designs)[:, None]
    coefficients = _poisson(scaled, moves * trained, expected * trained)
    low = np.where(trained[..., None], scaled, np.inf).min(axis=-2, keepdims=True)
    high = np.where(trained[..., None], scaled, -np.inf).max(axis=-2, keepdims=True)
    logs = (scaled.clip(low, high) @ coefficients[..., None])[:, block, np.arange(len(moves)), 0]
    fitted = expected * np.exp(logs.clip(-30, 30))
    terms = moves * np.log(moves.clip(min=1e-300) / fitted) - moves + fitted
    return 2 * terms.sum(axis=1) + 1e-12, coefficients[..., 1:]


def _with_intercept(designs: Floats) -> Floats:
    centred = designs - designs.mean(axis=-2, keepdims=True)
    scaled = centred / centred.std(axis=-2, keepdims=True).clip(min=1e-12)
    return np.concatenate([np.ones((*designs.shape[:-1], 1)), scaled], axis=-1)


def _poisson(design: Floats, moves: Floats, expected: Floats) -> Floats:
    """Newton's method on many fits at once. A faint ridge keeps a degenerate one finite."""
    ridge = 1e-6 * np.eye(design.shape[-1])
    coefficients = np.zeros((*np.broadcast_shapes(design.shape[:-2], moves.shape[:-1]), len(ridge)))
    for _ in range(30):
        fitted = expected * np.exp((design @ coefficients[..., None])[..., 0].clip(-30, 30))
        score = design.mT @ (moves - fitted)[..., None] - ridge @ coefficients[..., None]
        step = np.linalg.solve(design.mT @ (design * fitted[..., None]) + ridge, score)[..., 0]
        coefficients += step / np.abs(step).max(axis=-1, keepdims=True).clip(min=1.0)
        if np.abs(step).max() < 1e-7:
            break
    return coefficients


def _regression(design: Floats, moves: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Standard errors allow for overdispersion, and for residuals that follow an AR(1)."""
    scaled = _with_intercept(design)
    if np.linalg.matrix_rank(scaled, rtol=1e-8) < scaled.shape[1]:
        raise ModelError("A macro series is constant or a combination of others. Leave it out.")
    coefficients = _poisson(scaled, moves, expected)
    fitted = expected * np.exp(scaled @ coefficients)
    residuals, weighted = (moves - fitted) / np.sqrt(fitted), scaled * np.sqrt(fitted)[:, None]
    dispersion = max(residuals @ residuals / (len(moves) - len(coefficients)), 1.0)
    persistence = (residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)).clip(min=0)
    apart = np.abs(np.subtract.outer(*[np.arange(len(moves))] * 2))
    to_units = np.diag(np.append(1.0, 1 / design.std(axis=0)))
    to_units[0, 1:] = -design.mean(axis=0) / design.std(axis=0)
    solver = to_units @ np.linalg.pinv(weighted)
    variances = dispersion * np.diag(solver @ persistence**apart @ solver.T)
    return to_units @ coefficients, np.sqrt(variances)
