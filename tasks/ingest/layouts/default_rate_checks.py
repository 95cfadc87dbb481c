"""Whether rates look like cumulative default rates: they rise with the horizon and the risk."""

import pandas as pd

from tasks.ingest.layouts.grades import falls
from tasks.ingest.questions import either
from tasks.ingest.table import FileTable

# Far below any agency's long-run default rate for a year.
_LEAST_YEARLY = {"BB": 0.001, "B": 0.005, "CCC": 0.02}


def checked(table: FileTable, records: pd.DataFrame) -> pd.DataFrame:
    """``records`` are in order of grade and horizon. Own grades are turned if the best is last."""
    _note_falls(table, records)
    longest = records.drop_duplicates("rating", keep="last")
    yearly = longest["cumulative_pd"] / longest["horizon_years"]
    own = "own_grades" in table.origin.notes
    least = longest["rating"].map(_LEAST_YEARLY).to_numpy(float)
    low = (yearly < least)[least > 0]
    if "units:tenor" in table.origin.notes and not own and len(low) > 1 and low.all():
        table.origin.ask(
            "its horizons have no unit, and its rates are too low for so many years.",
            setting=either("units.tenor", ["months", "years"]),
        )
    if longest["horizon_years"].nunique() > 1 or not falls(yearly.to_numpy()):
        return records
    if not own:
        raise table.origin.refusal(
            "the best ratings have the highest rates. If these are survival rates, take each from "
            "one. If the grades are your own, list them best first as ratings.scale."
        )
    table.origin.note("own_grades", "The grades' rates show that the best is last.")
    return records.iloc[(-pd.factorize(records["rating"])[0]).argsort(kind="stable")]


def _note_falls(table: FileTable, records: pd.DataFrame) -> None:
    ordered = records.drop_duplicates(["rating", "horizon_years"])
    steps = ordered.groupby("rating")["cumulative_pd"].diff()
    lower = ordered[steps < 0]
    by_grade = ordered.groupby("rating")["cumulative_pd"]
    sunk = (by_grade.last() < 0.8 * by_grade.max()) & (lower.groupby("rating").size() > 1)
    if len(lower) > max(steps.count() / 3, 2) or sunk.any():
        table.origin.ask(
            f"{len(lower):,} of its {steps.count():,} steps lower the rate, so these "
            "are not cumulative default rates. Cumulate yearly rates, or take survival rates from "
            "one. Default rates by calendar year belong in inbox/cycle."
        )
    if len(lower):
        first = lower.iloc[0]
        table.origin.note(
            "falling_rates",
            f"{len(lower):,} rates are below the one before, the first {first['rating']} at "
            f"{first['horizon_years']:g} years. They were kept: check that they are cumulative.",
            "warning",
        )
