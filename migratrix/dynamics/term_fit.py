"""Fitting Bluhm and Overbeck's term structure to cumulative default rates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, least_squares

from migratrix.arrays import Bools, Floats
from migratrix.dynamics.bluhm_overbeck import BluhmOverbeck, pd_derivatives, pds_with_rates
from migratrix.dynamics.paths import ascending_horizons
from migratrix.errors import ModelError
from migratrix.matrices import Generator

# Past the first, α no longer changes ψ. The second keeps ψ finite at a hundred years.
_LARGEST = (20.0, 4.0)
_HOMOGENEOUS = (20.0, 1.0)
# A low α and β give much the same ψ as a high pair, so each grade has two valleys to try.
_STARTS = ((0.1, 0.1), (1.5, 0.9))
_TRIAL_STEPS = 25


@dataclass(frozen=True, eq=False)
class BluhmOverbeckFit:
    """``observed`` has shape (horizons, n), with NaN where there is no rate.

    A grade that is not ``fitted`` never moves, or has fewer than two rates beyond one year. It
    keeps calendar time. ``at_bound`` has shape (2, n): α, then β.
    """

    model: BluhmOverbeck
    horizons: Floats
    observed: Floats
    fitted: Bools
    at_bound: Bools
    converged: bool

    @property
    def residuals(self) -> Floats:
        return self.model.cumulative_pds(self.horizons) - self.observed

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.nanmean(self.residuals**2)))

    @property
    def fitted_through(self) -> Floats:
        """Each grade's last observed horizon. Beyond it the curve is an extrapolation."""
        last: Floats = (np.isfinite(self.observed) * self.horizons[:, None]).max(axis=0)
        return last

    def std_errors(
        self, generators: Floats, observed: Floats, horizons: ArrayLike
    ) -> tuple[Floats, Floats]:
        """Of α and β, (2, n), and of the PDs at ``horizons``, (horizons, n).

        From resamples of the generator, (draws, n + 1, n + 1), and of the observed rates, (draws,
        horizons, n). Each is refitted to first order. A parameter at a bound stays there, and has
        NaN for its error.
        """
        years = ascending_horizons(horizons)
        every = np.union1d(years, self.horizons)
        wanted, known = np.searchsorted(every, years), np.searchsorted(every, self.horizons)
        free = (self.fitted & ~self.at_bound).ravel()
        slopes = pd_derivatives(self.model, every)[:, :, free]
        shifts = pds_with_rates(self.model, every, generators) - self.model.cumulative_pds(every)
        seen = np.isfinite(self.observed)
        misses = np.nan_to_num(observed - self.observed - shifts[:, known])[:, seen]
        steps = misses @ np.linalg.pinv(slopes[known][seen], rtol=1e-7).T
        curves = shifts[:, wanted] + np.tensordot(steps, slopes[wanted], axes=(1, 2))
        parameters = np.full(len(free), np.nan)
        parameters[free] = steps.std(axis=0, ddof=1)
        return parameters.reshape(2, -1), curves.std(axis=0, ddof=1)


def fit_bluhm_overbeck(
    generator: Generator,
    default_rates: pd.DataFrame,
    *,
    ordered: bool = False,
    max_evaluations: int = 150,
    start: BluhmOverbeck | None = None,
) -> BluhmOverbeckFit:
    """Least squares on cumulative default rates: fractions, grades as rows, years as columns.

    ``start`` is a warm start, such as last year's model.
    """
    years, observed = _aligned(generator, default_rates)
    seen = np.isfinite(observed)
    fitted = (seen[years > 1].sum(axis=0) >= 2) & (np.diag(generator.values)[:-1] < 0)
    if not fitted.any():
        raise ModelError("No grade that moves has default rates at two horizons beyond one year.")
    free = np.tile(fitted, 2)
    fixed = np.repeat(_HOMOGENEOUS, len(fitted))
    homogeneous = BluhmOverbeck(generator, fixed[: len(fitted)], fixed[len(fitted) :], ordered)

    def model(values: Floats) -> BluhmOverbeck:
        parameters = fixed.copy()
        parameters[free] = values
        alpha, beta = parameters.reshape(2, -1)
        return replace(homogeneous, alpha=alpha, beta=beta)

    largest = np.repeat(_LARGEST, fitted.sum())

    def misses(values: Floats) -> Floats:
        """In percentage points, which suits the tolerances."""
        return 100 * (model(values).cumulative_pds(years) - observed)

    def descend(start: Floats, tolerance: float, steps: int) -> OptimizeResult:
        return least_squares(
            lambda values: misses(values)[seen],
            start,
            lambda values: 100 * pd_derivatives(model(values), years)[seen][:, free],
            bounds=(0.0, largest),
            ftol=tolerance,
            max_nfev=min(steps, max_evaluations),
        )

    def best_trial() -> Floats:
        ends = [descend(np.repeat(pair, fitted.sum()), 1e-2, _TRIAL_STEPS).x for pair in _STARTS]
        low, high = (np.nansum(misses(end) ** 2, axis=0)[fitted] for end in ends)
        ends.append(np.where(np.tile(low < high, 2), *ends))
        best: Floats = min(ends, key=lambda end: np.nansum(misses(end) ** 2))
        return best

    first = np.append(start.alpha, start.beta)[free].clip(max=largest) if start else best_trial()
    result = descend(first, 1e-5, max_evaluations)
    at_bound = np.zeros_like(free)
    at_bound[free] = (result.x < 1e-3) | (result.x > 0.99 * largest)
    bounds = at_bound.reshape(2, -1)
    return BluhmOverbeckFit(model(result.x), years, observed, fitted, bounds, result.success)


def _aligned(generator: Generator, default_rates: pd.DataFrame) -> tuple[Floats, Floats]:
    grades = generator.scale.grades
    rates = default_rates.rename(index=str)
    if strangers := [grade for grade in rates.index if grade not in grades]:
        raise ModelError(
            f"The default rates are for {', '.join(strangers)}, which the matrix does not have. "
            f"Its grades are {', '.join(grades)}."
        )
    try:
        rates = rates.rename(columns=float).sort_index(axis=1).reindex(list(grades))
        observed = rates.to_numpy(dtype=np.float64).T
    except (TypeError, ValueError) as error:
        raise ModelError(
            "Default rates must be numbers, with one row for each grade and years as columns."
        ) from error
    if ((observed < 0) | (observed > 1)).any():
        raise ModelError("Default rates must be fractions from 0 to 1, not percent.")
    return ascending_horizons(rates.columns), observed
