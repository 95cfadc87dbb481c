from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.arrow_columns import arrow_table
from schemas.contract import Column, Table
from schemas.errors import ContractError

TABLE = Table(
    "example",
    "",
    key=(Column("name", "text", ""), Column("horizon", "number", "", minimum=0)),
    values=(
        Column("status", "text", "", choices=("ok", "failed"), default="ok"),
        Column("share", "number", "", nullable=True, minimum=0, maximum=1),
        Column("count", "integer", "", minimum=1, default=1),
        Column("day", "date", "", nullable=True),
    ),
    invariants=(lambda frame: "too many" if len(frame) > 3 else None,),
)
SOUND = {"name": ["a", "a"], "horizon": [0.0, 1.0], "share": [1.0, np.nan]}
CELLS = {
    "name": ["a", "b", "", None],
    "horizon": [0.0, -0.0, 1.0, 2.0, -1e-300, np.nan, np.inf],
    "status": ["ok", "failed", "OK", None],
    "share": [0.0, 1.0, np.nextafter(1, 2), np.nan, -np.inf],
    "count": [0, 1, 7],
}


def accepted(frame, check=TABLE.check_with_pandera):
    try:
        check(frame)
    except ContractError:
        return False
    return True


@given(st.sampled_from(sorted(CELLS)), st.data())
def test_the_screen_agrees_with_pandera(name, data):
    frame = TABLE.conform(pd.DataFrame(SOUND))
    cells = data.draw(st.lists(st.sampled_from(CELLS[name]), min_size=2, max_size=2))
    frame[name] = pd.Series(cells, dtype=frame[name].dtype)
    assert TABLE.passes_screen(TABLE.to_arrow(frame)) == accepted(frame)
    assert accepted(frame, TABLE.validate) == accepted(frame)


def test_a_key_with_more_combinations_than_an_integer_holds():
    names = "abcdefgh"
    wide = Table("wide", "", tuple(Column(name, "integer", "") for name in names), ())
    rows = pa.table({name: np.arange(1024) for name in names})
    first_differs = rows.slice(7, 1).set_column(0, "a", [[8]])
    assert wide.passes_screen(pa.concat_tables([rows, first_differs]))
    assert not wide.passes_screen(pa.concat_tables([rows, rows.slice(7, 1)]))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: table.set_column(4, "count", table["count"].cast("float64")),
        lambda table: table.set_column(4, "count", pa.array([1, None])),
        lambda table: table.drop_columns("day"),
        lambda table: table.append_column("extra", table["count"]),
        lambda table: pa.concat_tables([table, table.set_column(0, "name", [["b", "b"]])]),
    ],
)
def test_a_spoilt_table_is_refused(spoil):
    table = spoil(arrow_table(TABLE, SOUND))
    with pytest.raises(ContractError):
        TABLE.validate_arrow(table)


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"name": "a", "status": ["failed", None], "count": np.int32(3), "share": np.nan},
        {"name": np.array(["a", "é"]), "horizon": range(2), "count": [2.0, 3.0], "share": None},
        {"name": pd.array(["a", "b"], dtype="str"), "share": np.array([True, False])},
        {"name": [1, 2], "share": np.float32(0.1), "day": date(2024, 3, 14)},
        {"name": pd.Categorical(["a", "b"]), "day": pd.Timestamp("2024-03-14")},
        {"day": np.array(["2024-03-14", "NaT"], "datetime64[D]"), "share": np.eye(2)[:, 0]},
        {"day": np.datetime64("NaT", "D")},
        {"name": pd.Series(["a", "b"]), "horizon": pd.Series([1.0, 2.0], [1, 0]), "share": 0.5},
        {"name": [], "horizon": [], "share": []},
    ],
)
def test_the_short_way_into_arrow_agrees_with_pandas(columns):
    columns = {**SOUND, **columns}
    assert arrow_table(TABLE, columns).equals(TABLE.to_arrow(TABLE.conform(pd.DataFrame(columns))))


def test_rows_once_added_do_not_change_with_the_stage_s_arrays():
    share, horizon = np.zeros(2), pd.Series([0.0, 1.0])
    table = arrow_table(TABLE, {**SOUND, "share": share, "horizon": horizon})
    share[:], horizon.iloc[:] = 1, 5
    assert (table["share"].to_pylist(), table["horizon"].to_pylist()) == ([0, 0], [0, 1])


def test_a_table_of_another_release_is_read_in_today_s_columns():
    frame = TABLE.adopt(pd.DataFrame({"name": ["a"], "horizon": [1.0], "dropped_since": [5]}))
    assert frame.iloc[0].dropna().to_dict() == {
        "name": "a",
        "horizon": 1,
        "status": "ok",
        "count": 1,
    }
