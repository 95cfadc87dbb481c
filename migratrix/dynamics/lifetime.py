"""Point-in-time PD curves: ordered products along simulated paths of the two factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from migratrix.arrays import Floats
from migratrix.dynamics.autoregression import fit_autoregression
from migratrix.dynamics.factors import CycleFactors, scaled_rates
from migratrix.dynamics.paths import as_matrices, ascending_horizons, products_along_paths
from migratrix.dynamics.scenarios import FactorSimulation, Scenario, simulate_factors
from migratrix.errors import ModelError
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.ratings.calendar import as_date


@dataclass(frozen=True, eq=False)
class LifetimePds:
    """The mean matrix at each horizon, and each path's PDs, shape (paths, horizons, n)."""

    matrices: Sequence[TransitionMatrix]
    path_pds: Floats
    path_weights: Floats
    factors: FactorSimulation | None  # None for a mixture of scenarios

    @property
    def horizons(self) -> list[float]:
        return [matrix.years for matrix in self.matrices]

    def quantiles(self, levels: ArrayLike) -> Floats:
        """Of the cumulative PD over the paths, shape (levels, horizons, n)."""
        shares = np.asarray(levels, dtype=np.float64)
        found: Floats = np.quantile(
            self.path_pds, shares, axis=0, weights=self.path_weights, method="inverted_cdf"
        )
        return found

    def to_frame(self) -> pd.DataFrame:
        """Mean cumulative PDs, with grades as rows and horizons as columns."""
        return pd.DataFrame(
            np.column_stack([matrix.default_probabilities for matrix in self.matrices]),
            pd.Index(self.matrices[0].scale.grades, name="rating"),
            pd.Index(self.horizons, name="horizon_years"),
        )


def lifetime_pds(
    generator: Generator,
    factors: CycleFactors,
    *,
    as_of: date | str,
    horizons: ArrayLike,
    scenario: Scenario = None,
    order: int = 1,
    paths: int = 1024,
    seed: int = 0,
) -> LifetimePds:
    """Curves that start on ``as_of``, for the generator that the factors were measured against.

    The factors follow the scenario, if any, and otherwise their autoregression of this ``order``.
    The result is the mean over paths of the ordered product, not the product at the mean factors.
    """
    years = ascending_horizons(horizons)
    model = fit_autoregression(factors, order=order)
    future = simulate_factors(
        factors, model, scenario, as_of=as_date(as_of), years=years[-1], paths=paths, seed=seed
    )
    parts = scaled_rates(generator, np.eye(2))
    means, pds = products_along_paths(parts, future.values, future.end_years[:-1], years)
    matrices = as_matrices(generator.scale, means, years)
    return LifetimePds(matrices, pds.swapaxes(0, 1).clip(max=1), np.full(paths, 1 / paths), future)


def weighted_pds(scenarios: Sequence[LifetimePds], weights: ArrayLike) -> LifetimePds:
    """The probability-weighted mean of the scenarios' curves. Its fan is that of their mixture."""
    shares = np.asarray(weights, dtype=np.float64)
    if shares.shape != (len(scenarios),) or (shares < 0).any() or not abs(shares.sum() - 1) < 1e-6:
        raise ModelError(f"Give each scenario a weight of 0 or more, summing to 1, not {shares}.")
    if len({(each.matrices[0].scale, *each.horizons) for each in scenarios}) > 1:
        raise ModelError("Scenarios can be weighted only on the same scale and horizons.")
    shares = shares / shares.sum()
    stacked = np.array([[matrix.values for matrix in each.matrices] for each in scenarios])
    values = (shares[:, None, None, None] * stacked).sum(axis=0)  # so that equal PDs stay equal
    first = scenarios[0]
    return LifetimePds(
        as_matrices(first.matrices[0].scale, values, np.array(first.horizons)),
        np.concatenate([each.path_pds for each in scenarios]),
        np.concatenate([w * each.path_weights for w, each in zip(shares, scenarios, strict=True)]),
        None,
    )
