"""Stage ``mobility``: the mobility index and credit-quality thresholds of each one-year matrix."""

from dataclasses import asdict

import numpy as np
from scipy.special import ndtr

from migratrix.embedding import credit_quality_thresholds, mobility_index
from migratrix.matrices import TransitionMatrix
from migratrix.scales import DEFAULT
from tasks.migration_rows import by_model, cell_labels, wide
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.embedding.embedded import NO_MATRIX

_FRAMES = tuple(f"{name}.transition_matrices" for name in ("estimate", "supplied", "embed", "tdst"))


def _run(inputs: StageInputs, output: StageOutput) -> None:
    for name in _FRAMES:
        matrices = inputs[name]
        for key, cells in by_model(matrices[matrices["horizon_years"] == 1]):
            if not (cells["to_rating"] == DEFAULT).any():
                continue
            matrix = TransitionMatrix.from_frame(wide(cells, "probability"))
            index = {"mobility_index": [mobility_index(matrix)]}
            output.add("mobility_indices", index, **asdict(key), horizon_years=1.0)
            thresholds = credit_quality_thresholds(matrix)[:-1].ravel()
            rows = {
                **cell_labels(matrix.scale.grades, matrix.scale.states),
                "cumulative_probability": ndtr(thresholds),
                "threshold": np.where(np.isfinite(thresholds), thresholds, np.nan),
            }
            output.add("credit_quality_thresholds", rows, **asdict(key), horizon_years=1.0)


STAGE = Stage("mobility", _run, needs=_FRAMES, skip_reason=NO_MATRIX)
