"""What the stage ``recommend`` reads of one segment: its counts, and each method's model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest.long_run import LongRunModel
from migratrix.backtest.ordering import with_pds
from migratrix.backtest.repairs import Source, one_period
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.scales import DEFAULT
from tasks.migration_rows import wide

_UNCOUNTED = 1000.0  # issuers taken to stand behind each row of a table that does not say


class Counted(NamedTuple):
    """The matrix that was counted, by its ``method``. ``cohorts`` are a history's."""

    method: str
    matrix: TransitionMatrix
    sizes: Floats  # NaN where a table does not say
    years_observed: float = 1.0
    cohorts: Cohorts | None = None

    @property
    def defaults(self) -> float:
        return float(self.sizes @ self.matrix.default_probabilities)

    @property
    def weights(self) -> Floats:
        return np.nan_to_num(self.sizes, nan=_UNCOUNTED)


@dataclass(frozen=True)
class Methods:
    """One segment's base rows of transition_matrices and generators, and models made here."""

    matrices: pd.DataFrame
    generators: pd.DataFrame
    made: dict[str, Source]

    def one_year_pds(self) -> dict[str, Floats]:
        cells = self.matrices
        cells = cells[(cells["horizon_years"] == 1) & (cells["to_rating"] == DEFAULT)]
        made = {name: one_period(s, 1.0).default_probabilities for name, s in self.made.items()}
        return made | {
            method: rows["probability"].to_numpy()[:-1]
            for method, rows in cells.groupby("method", sort=False)
            if method != "balance_weighted"  # a share of money lost, not a chance of default
        }

    def source(self, method: str) -> Source:
        if method in self.made:
            return self.made[method]
        if len(rates := self.generators[self.generators["method"] == method]):
            return Generator.from_frame(wide(rates, "rate"))
        cells = self.matrices[self.matrices["method"] == method]
        return TransitionMatrix.from_frame(wide(cells[cells["horizon_years"] == 1], "probability"))

    def published(self, method: str, states: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The horizons, then the matrices and their lower and upper limits."""
        cells = self.matrices[self.matrices["method"] == method]
        values, lower, upper = (
            cells[name].to_numpy().reshape(-1, states, states)
            for name in ("probability", "lower", "upper")
        )
        return cells["horizon_years"].unique(), values, lower, upper

    def along_published(self, method: str, counted: Counted, years: Floats) -> Floats:
        """Matrices at any horizons, for a method whose published ones are no powers of a year's."""
        scale = counted.matrix.scale
        horizons, values, *_ = self.published(method, len(scale.states))
        inside = LongRunModel(scale, horizons, values, counted.weights).matrices(
            years.clip(max=horizons[-1])
        )
        year = inside[int(np.searchsorted(years, 1.0))]
        return np.array(
            [
                matrix.values @ year.over(more).values if more > 0 else matrix.values
                for matrix, more in zip(inside, years - horizons[-1], strict=True)
            ]
        )


def counted_by_hazard(generator: Generator, counts: pd.DataFrame) -> Counted:
    """For a history with no whole cohort, years at risk stand in for issuers."""
    lost = counts[counts["to_rating"] == DEFAULT]
    sizes = lost["exposure_years"].to_numpy()
    sizes = np.maximum(sizes, lost["count"].to_numpy())
    matrix = generator.transition_matrix()
    pds = np.divide(lost["count"].to_numpy(), sizes, out=np.zeros_like(sizes), where=sizes > 0)
    return Counted("hazard", replace(matrix, values=with_pds(matrix.values, pds)), sizes)
