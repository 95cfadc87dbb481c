"""The observed matrix of each segment, handed from the stages that find it to those that fit it."""

from dataclasses import asdict, dataclass

import numpy as np

from migratrix.arrays import Floats
from migratrix.matrices import TransitionMatrix
from tasks.migration_rows import ModelKey, by_model, cell_labels, wide
from tasks.stage import StageInputs, StageOutput

OBSERVED_FRAMES = ("estimate.observed", "supplied.observed")


@dataclass(frozen=True)
class Observed:
    key: ModelKey  # its method is cohort or supplied
    matrix: TransitionMatrix
    cohort_sizes: Floats  # by grade: 0 where nobody was observed, NaN where a table does not say


def add_observed(output: StageOutput, observed: Observed) -> None:
    scale = observed.matrix.scale
    cells = {
        **cell_labels(scale.grades, scale.states),
        "probability": observed.matrix.values[:-1].ravel(),
        "cohort_size": np.repeat(observed.cohort_sizes, len(scale.states)),
    }
    output.add("observed", cells, **asdict(observed.key), horizon_years=observed.matrix.years)


def read_observed(inputs: StageInputs) -> list[Observed]:
    return [
        Observed(
            key,
            TransitionMatrix.from_frame(
                wide(cells, "probability"), years=float(cells["horizon_years"].iloc[0])
            ),
            wide(cells, "cohort_size").to_numpy()[:, 0],
        )
        for name in OBSERVED_FRAMES
        for key, cells in by_model(inputs[name])
    ]
