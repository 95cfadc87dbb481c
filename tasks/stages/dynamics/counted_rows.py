"""Between the library's counted factors and their tables."""

import numpy as np
import pandas as pd

from migratrix.dynamics import CountedFactors
from migratrix.dynamics.counted import KINDS
from tasks.stage import StageInputs, StageOutput
from tasks.stages.dynamics.factor_rows import nearest_series

COUNTED_FRAME = "cycle.counted_factors"
FORECAST_FRAME = "cycle.forecast_counts"
_MOVES = [f"{kind}s" for kind in KINDS]
_EXPECTED = [f"expected_{kind}s" for kind in KINDS]


def add_counted(
    output: StageOutput, counts: CountedFactors, level: float | None, **same: object
) -> None:
    """Without a ``level`` the counts rest on an assumed size, and only the factors are given."""
    parts = {"factor": counts.values}
    rows = _counts(counts)
    if level:
        parts["lower"], parts["upper"] = counts.intervals(level)
    for column, kind in enumerate(KINDS):
        rows |= {f"{kind}_{suffix}": values[:, column] for suffix, values in parts.items()}
        if not (level and counts.expected[:, column].any()):
            del rows[_MOVES[column]], rows[_EXPECTED[column]]
    output.add("counted_factors", rows, **same)


def add_forecast_counts(output: StageOutput, counts: CountedFactors, **same: object) -> None:
    output.add("forecast_counts", _counts(counts), **same)


def forecast_counts(inputs: StageInputs, months: int) -> dict[str, CountedFactors]:
    """By segment, what its forecast starts from. Of several series, the nearest to this length."""
    return _nearest(inputs[FORECAST_FRAME], months)


def calendar_counts(inputs: StageInputs, months: int) -> dict[str, CountedFactors]:
    """The same in calendar periods, for replays and for tests at year ends."""
    counted, own = inputs[COUNTED_FRAME], counted_from_history(inputs)
    return forecast_counts(inputs, months) | _nearest(counted[counted["segment"].isin(own)], months)


def counted_from_history(inputs: StageInputs) -> set[str]:
    rows = inputs[FORECAST_FRAME]
    return set(rows.loc[rows["source"] == "history", "segment"])


def _counts(counts: CountedFactors) -> dict[str, object]:
    return {
        "period_end": counts.end_days.astype("datetime64[D]"),
        "period_months": counts.months,
        **dict(zip(_MOVES, counts.moves.T, strict=True)),
        **dict(zip(_EXPECTED, counts.expected.T, strict=True)),
    }


def _nearest(table: pd.DataFrame, months: int) -> dict[str, CountedFactors]:
    found = {}
    for segment, ends, length, rows in nearest_series(table, months):
        moves, expected = (np.nan_to_num(rows[names].to_numpy()) for names in (_MOVES, _EXPECTED))
        found[segment] = CountedFactors(ends, length, moves, expected)
    return found
