"""Rows gives what pandas gives, from a frame or from Arrow."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tasks.report.charts import plain
from tasks.report.rows import Rows

random = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "grade": random.choice(["B", "A", "C"], 40),
        "years": random.choice([5.0, 1.0, 3.0], 40),
        "place": np.arange(40.0),
        "day": pd.Series([pd.Timestamp("2024-01-02"), pd.NaT] * 20, dtype="datetime64[ms]"),
    }
)


@pytest.fixture(params=[FRAME, pa.Table.from_pandas(FRAME)], ids=["frame", "arrow"])
def rows(request):
    return Rows.of(request.param)


def test_choosing_grouping_and_sorting(rows):
    def same(ours, theirs):
        return ours["place"].tolist() == theirs["place"].tolist()

    assert same(rows.where(grade="A", years=(1, 5)), FRAME.query("grade == 'A' and years != 3"))
    assert not rows.where(grade="Z").where(years=1)
    ordered = FRAME.sort_values(["grade", "years"], ascending=[True, False], kind="stable")
    assert same(rows.sorted_by(rows["grade"], -rows["years"]), ordered)
    assert same(rows.first_of_each("grade", "years"), FRAME.drop_duplicates(["grade", "years"]))
    groups = dict(list(FRAME.groupby("grade", sort=False)))
    assert list(rows.by("grade")) == list(groups)
    assert all(same(own, groups[grade]) for grade, own in rows.by("grade").items())
    assert rows["day"][:2].tolist() == [date(2024, 1, 2), None]


def test_joining_and_spreading_leave_gaps(rows):
    cells = rows.first_of_each("grade", "years").head(6)
    frame = FRAME.drop_duplicates(["grade", "years"]).head(6)
    merged = FRAME.merge(frame, on=["grade", "years"], how="left")["place_y"]
    assert merged.isna().any()
    np.testing.assert_equal(
        rows.joined(cells, "grade", "years", first="place")["first"], merged.values
    )
    wide = frame.pivot(index="grade", columns="years", values="place").loc[cells.distinct("grade")]
    columns = cells.spread(cells["place"], "grade", "years")
    np.testing.assert_equal(columns, {years: wide[years].to_numpy() for years in wide})


def test_charted_numbers_have_five_figures_and_gaps_are_null():
    numbers = random.normal(size=500) * 10.0 ** random.integers(-15, 15, 500)
    assert plain(numbers) == [float(f"{number:.5g}") for number in numbers]
    assert plain([[0, np.nan], [np.inf, 123456]]) == [[0, None], [None, 123460]]
