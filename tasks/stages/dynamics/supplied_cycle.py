"""A series from inbox/cycle, on a segment's scale."""

import numpy as np
import pandas as pd

from migratrix.dynamics import CycleSeries
from migratrix.errors import ModelError
from tasks.stage import StageOutput
from tasks.stages.estimation.observed import Observed


def supplied_series(
    rows: pd.DataFrame, observed: Observed, issuers: int | None, output: StageOutput, check: str
) -> CycleSeries:
    """From rows of one period length. A period without a rating mix takes the matrix's own."""
    scale, file = observed.matrix.scale, rows["source_file"].iloc[0]
    periods = rows.drop_duplicates("period_end").sort_values("period_end")
    stated = rows[rows["rating"] != ""].dropna(subset="weight")
    try:
        grades = [scale.grades.index(scale.grade_of(rating)) for rating in stated["rating"]]
    except ValueError as error:
        raise ModelError(f"The rating mix in {file} does not fit the segment: {error}") from error
    mix = np.zeros((len(periods), len(scale)))
    places = periods["period_end"].searchsorted(stated["period_end"])
    np.add.at(mix, (places, np.array(grades, dtype=np.int64)), stated["weight"].to_numpy())

    if (lacking := ~mix.any(axis=1)).any():
        if np.isnan(observed.cohort_sizes).any():
            raise ModelError(
                f"{file} gives no rating mix for {lacking.sum()} period(s), and the matrix has no "
                "cohort sizes to stand in. Add a column for each grade's share of the issuers."
            )
        mix[lacking] = observed.cohort_sizes
        message = (
            f"{file} gives no rating mix for {lacking.sum()} period(s), so the matrix's own is "
            "used. Any drift in credit quality will pass for the cycle. Add a column for each "
            "grade's share of the issuers."
        )
        output.note(observed.key.segment, f"{check}.mix", "warning", message, lacking.sum())
    sizes = periods["issuers"].where(periods["issuers"] > 0, issuers or np.nan)
    return CycleSeries(
        tuple(periods["period_end"].dt.date),
        int(periods["period_months"].iloc[0]),
        mix,
        periods["default_rate"].to_numpy(),
        periods["downgrade_upgrade_ratio"].to_numpy(),
        None if sizes.hasnans else sizes.to_numpy(),
    )
