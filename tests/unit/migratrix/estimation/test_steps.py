"""Cohorts of less than a year, counted by hand."""

import numpy as np
import pandas as pd
import pytest

from migratrix import RatingHistory, RatingScale, cohort_matrix

SCALE = RatingScale(("0", "1"))
PATHS = {"a": "0000", "b": "0100", "c": "011D"}


def tape(dates, paths=PATHS):
    rows = [(i, *row) for i, path in paths.items() for row in zip(dates, path, strict=False)]
    return pd.DataFrame(rows, columns=["issuer_id", "date", "rating"])


@pytest.mark.parametrize("anchor", ["year-end", "last-record"])
@pytest.mark.parametrize(
    ("months", "frequency"),
    [(1, "ME"), (1, "MS"), (1, "BMS"), (1, "BME"), (3, "QE"), (3, "QS-FEB"), (6, "6MS")],
)
def test_every_pair_of_snapshots_is_counted_whichever_day_they_bear(months, frequency, anchor):
    frame = tape(pd.date_range("2023-01-01", periods=4, freq=frequency))
    history = RatingHistory.from_frame(frame, scale=SCALE, panel=True)
    counts = cohort_matrix(history, months=months, anchor=anchor)
    assert counts.years == months / 12
    np.testing.assert_array_equal(counts.values, [[4, 2, 0, 0], [1, 1, 1, 0]])


def test_a_last_snapshot_in_which_nothing_changes_still_closes_a_cohort():
    frame = tape(pd.date_range("2023-01-01", periods=4, freq="MS"), {"a": "0111"})
    history = RatingHistory.from_frame(frame, scale=SCALE, panel=True)
    assert cohort_matrix(history, months=1).values.sum() == 3


def test_days_before_the_next_snapshot_are_no_cohort():
    frame = tape(["2023-01-15", "2023-02-15", "2023-03-15", "2023-04-15"])
    history = RatingHistory.from_frame(frame, scale=SCALE, observed_through="2023-05-10")
    assert cohort_matrix(history, months=1).values.sum() == 9
