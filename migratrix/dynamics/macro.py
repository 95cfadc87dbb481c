"""A regression of the factors on macroeconomic series, which turns their paths into scenarios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migratrix.arrays import Floats, Ints
from migratrix.dynamics.autoregression import FEWEST_PERIODS, Autoregression, yule_walker
from migratrix.dynamics.factors import CycleFactors
from migratrix.dynamics.monthly import by_month, continued, period_averages
from migratrix.errors import ModelError
from migratrix.ratings.calendar import months_before

_PERIODS_A_SERIES = 3  # beyond the fewest that any autoregression needs


@dataclass(frozen=True, eq=False)
class MacroFit:
    """ln X = intercept + Σ slope × the series' average over the period + an AR(1) residual.

    ``coefficients`` and ``std_errors`` have shape (1 + series, 2), the intercept first.
    """

    observed: pd.DataFrame
    months: int
    lag_months: int
    coefficients: Floats
    std_errors: Floats
    r_squared: Floats
    residuals: Autoregression
    fitted_range: Floats  # the lowest and highest average of each series, (2, series)

    @property
    def series(self) -> list[str]:
        return list(self.observed.columns)

    def path(self, future: pd.DataFrame) -> "MacroPath":
        """The scenario in which the series go on as given. What was observed stands."""
        if missing := [
            name for name in self.series if name not in future.dropna(axis=1, how="all")
        ]:
            raise ModelError(
                f"The path has no values of {', '.join(missing)}. It needs every series of the "
                f"regression: {', '.join(self.series)}."
            )
        future = _checked(future[self.series])
        monthly = {name: continued(self.observed[name], future[name]) for name in self.series}
        last = self.observed.apply(pd.Series.last_valid_index).to_numpy()
        future = future.where(future.index.to_numpy()[:, None] > last)
        if future.isna().all(axis=None):
            raise ModelError("The path has no value after the last observed one.")
        return MacroPath(
            self, self.observed.combine_first(future)[self.series], pd.DataFrame(monthly)
        )


@dataclass(frozen=True, eq=False)
class MacroPath:
    fit: MacroFit
    values: pd.DataFrame  # observed, then assumed
    monthly: pd.DataFrame  # the value that stands for each month, by month number

    def averages(self, end_days: Ints) -> Floats:
        """Of each series, for the periods that end on those days. NaN where it has no values."""
        return period_averages(self.monthly, end_days, self.fit.months, self.fit.lag_months)

    def log_factors(self, end_days: Ints) -> Floats:
        coefficients = self.fit.coefficients
        logs: Floats = coefficients[0] + self.averages(end_days) @ coefficients[1:]
        return logs


def fit_macro(factors: CycleFactors, macro: pd.DataFrame, *, lag_months: int = 0) -> MacroFit:
    """Least squares on ``macro``: dates as the index, and a column for each series.

    A value stands for one step of its series, up to a year. With ``lag_months`` the series
    lead the factors. The standard errors allow for the residuals' autocorrelation.
    """
    if lag_months < 0:
        raise ModelError("A negative lag would explain the factors by later values.")
    macro, logs = _checked(macro), factors.logs()
    end_days = months_before(factors.last_end, factors.months * np.arange(len(logs))[::-1])
    monthly = pd.DataFrame({name: by_month(column) for name, column in macro.items()})
    averages = period_averages(monthly, end_days, factors.months, lag_months)
    rows = np.flatnonzero(np.isfinite(np.column_stack([logs, averages])).all(axis=1))
    needed = FEWEST_PERIODS + _PERIODS_A_SERIES * macro.shape[1]
    if len(rows) < needed:
        raise ModelError(
            f"A regression on {macro.shape[1]} macro series needs {needed} periods with factors "
            f"and every series; there are {len(rows)}. Use fewer or longer series."
        )
    design = np.column_stack([np.ones(len(rows)), averages[rows]])
    sizes = np.abs(design).max(axis=0).clip(min=1e-300)
    if np.linalg.matrix_rank(design / sizes, rtol=1e-8) < design.shape[1]:
        raise ModelError(
            f"Of the macro series {', '.join(macro.columns)}, one is constant or a combination of "
            "the others. Leave it out."
        )
    solver = np.linalg.pinv(design / sizes) / sizes[:, None]
    coefficients = solver @ logs[rows]
    residuals = yule_walker(logs - coefficients[0] - averages @ coefficients[1:], order=1)
    correlations = residuals.coefficients[0] ** np.abs(rows[:, None] - rows)[:, :, None]
    variance = residuals.variance * len(rows) / (len(rows) - design.shape[1])
    return MacroFit(
        observed=macro,
        months=factors.months,
        lag_months=lag_months,
        coefficients=coefficients,
        std_errors=np.sqrt(variance * np.einsum("ks,stf,kt->kf", solver, correlations, solver)),
        r_squared=1 - residuals.variance / logs[rows].var(axis=0),
        residuals=residuals,
        fitted_range=np.array([averages[rows].min(axis=0), averages[rows].max(axis=0)]),
    )


def _checked(macro: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(macro.index, pd.DatetimeIndex) or not macro.index.is_unique or macro.empty:
        raise ModelError("Macro series need a column each, and an index of distinct dates.")
    numeric = all(map(pd.api.types.is_numeric_dtype, macro.dtypes))
    if not numeric or np.isinf(macro).any(axis=None) or macro.isna().all().any():
        raise ModelError("Every macro series must hold numbers.")
    return macro.rename(columns=str).sort_index()
