"""Between the library's matrices and the long tables that every migration model publishes."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from migratrix.arrays import Bools, Floats
from migratrix.errors import ModelError
from migratrix.matrices import ROUNDING, Generator, TransitionMatrix
from migratrix.scales import RatingScale
from tasks.stage import StageOutput

__all__ = ["ModelKey", "add_generator", "add_term_structure", "read_generators"]

# Lower and upper ends, each of shape (horizons, n + 1, n + 1).
Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class ModelKey:
    segment: str
    method: str
    variant: str = "base"

    def check(self, name: str) -> str:
        """A name in diagnostics: tdst.converged, or tdst[gamma].converged for a variant."""
        variant = "" if self.variant == "base" else f"[{self.variant}]"
        return f"{self.method}{variant}.{name}"


def add_scale(output: StageOutput, segment: str, scale: RatingScale) -> None:
    ranks = {"rating": scale.grades, "rank": range(1, len(scale) + 1)}
    output.add("rating_scales", ranks, segment=segment)


def add_generator(output: StageOutput, key: ModelKey, generator: Generator) -> None:
    states = generator.scale.states
    rates = {**cell_labels(states, states), "rate": generator.values.ravel()}
    output.add("generators", rates, **asdict(key))


def add_term_structure(
    output: StageOutput,
    key: ModelKey,
    matrices: Sequence[TransitionMatrix],
    *,
    bounds: Bounds | None = None,
    scenario: str = "base",
    extrapolated: Bools | None = None,
) -> None:
    """Publish matrices of ascending horizon, and the PD curves in their last column.

    ``extrapolated`` marks the PDs that lie beyond the data, shape (horizons, n).
    """
    scale = matrices[0].scale
    horizons = np.array([matrix.years for matrix in matrices])
    values = np.stack([matrix.values for matrix in matrices])
    values[:, :-1, -1] = _without_rounding_dips(values[:, :-1, -1], scale, horizons)
    lower, upper = bounds or (np.full(values.shape, np.nan),) * 2
    cells = {
        "horizon_years": np.repeat(horizons, values[0].size),
        **cell_labels(scale.states, scale.states, repeats=len(horizons)),
        "probability": values.ravel(),
        "lower": lower.ravel(),
        "upper": upper.ravel(),
    }
    output.add("transition_matrices", cells, **asdict(key), scenario=scenario)

    cumulative = values[:, :-1, -1].T
    before = np.column_stack([np.zeros(len(scale)), cumulative[:, :-1]])
    marginal = cumulative - before
    forward = np.divide(marginal, 1 - before, out=np.ones_like(marginal), where=before < 1)
    curves = {
        "rating": np.repeat(scale.grades, len(horizons)),
        "horizon_years": np.tile(horizons, len(scale)),
        "cumulative_pd": cumulative.ravel(),
        "marginal_pd": marginal.ravel(),
        "forward_pd": forward.ravel(),
        "period_start_years": np.tile([0.0, *horizons[:-1]], len(scale)),
        "lower": lower[:, :-1, -1].T.ravel(),
        "upper": upper[:, :-1, -1].T.ravel(),
        "extrapolated": extrapolated is not None and extrapolated.T.ravel(),
    }
    output.add("pd_curves", curves, **asdict(key), scenario=scenario)


def pd_bounds(matrices: Sequence[TransitionMatrix], lower: Floats, upper: Floats) -> Bounds:
    """Limits for the default column alone, each (horizons, n), widened to hold the estimate."""
    pds = np.stack([matrix.default_probabilities for matrix in matrices])
    bounds = np.full((2, len(matrices), *matrices[0].values.shape), np.nan)
    bounds[:, :, :-1, -1] = np.clip([np.minimum(lower, pds), np.maximum(upper, pds)], 0, 1)
    return bounds[0], bounds[1]


def cell_labels(
    rows: Sequence[str], columns: Sequence[str], *, repeats: int = 1
) -> dict[str, object]:
    """The from_rating and to_rating columns for matrices flattened row by row."""
    row, column = np.indices((repeats, len(rows), len(columns)))[1:].reshape(2, -1)
    return {
        "from_rating": pd.array(rows, dtype="str").take(row),
        "to_rating": pd.array(columns, dtype="str").take(column),
    }


def wide(cells: pd.DataFrame, value: str) -> pd.DataFrame:
    """One matrix's cells as rows and columns, in the order in which they were written."""
    row, rows = pd.factorize(cells["from_rating"])
    column, columns = pd.factorize(cells["to_rating"])
    values = np.full((len(rows), len(columns)), np.nan)
    values[row, column] = cells[value]
    return pd.DataFrame(values, index=rows, columns=columns)


def by_model(table: pd.DataFrame) -> Iterator[tuple[ModelKey, pd.DataFrame]]:
    for key, rows in table.groupby(["segment", "method", "variant"], sort=False):
        yield ModelKey(*key), rows


def read_generators(table: pd.DataFrame) -> dict[ModelKey, Generator]:
    return {key: Generator.from_frame(wide(cells, "rate")) for key, cells in by_model(table)}


def _without_rounding_dips(cumulative: Floats, scale: RatingScale, horizons: Floats) -> Floats:
    """Readers take differences of these, so even a fall in the last digit must not reach them."""
    rising = np.maximum.accumulate(cumulative, axis=0)
    falls = np.argwhere(rising - cumulative > ROUNDING / 1000)
    if len(falls):
        horizon, grade = falls[0]
        raise ModelError(
            f"The cumulative PD of {scale.grades[grade]} falls at {horizons[horizon]:g} years."
        )
    return rising
