import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from schemas.arrow_columns import arrow_table
from schemas.contract import Column, Table
from schemas.errors import ContractError
from schemas.long_columns import distinct_rows, repeated
from tasks.store.frames import content_sha256, in_order
from tasks.store.parquet import constants, to_parquet

ROWS = 150_001


@pytest.mark.parametrize(
    ("value", "other", "dtype"),
    [
        ("a", "b", "str"),
        (None, "b", "str"),
        (np.nan, 1.0, "float64"),
        (True, False, "bool"),
        (None, "2020-01-01", "datetime64[ms]"),
    ],
)
def test_a_compact_column_keeps_its_values_and_its_hash(value, other, dtype):
    constant = pd.Series([value] * ROWS, dtype=dtype)
    nearly = constant.mask(constant.index == 77, pd.Series([other], dtype=dtype)[0])
    for column in (constant, nearly):
        plain = pd.DataFrame({"same": column, "rank": -np.arange(ROWS)})
        found = constants(to_parquet(pa.Table.from_pandas(plain, preserve_index=False)))
        assert found.column_names == ["same"] * (column is constant)
        same = repeated(found.to_pandas()["same"], ROWS) if column is constant else column
        small = pd.DataFrame({"same": same, "rank": plain["rank"]}, copy=False)
        assert content_sha256(small) == content_sha256(plain)
        expected = plain.sort_values(["same", "rank"], na_position="first", ignore_index=True)
        pd.testing.assert_frame_equal(in_order(small, ["same", "rank"]), expected)


def test_a_narrow_column_never_wraps_round():
    table = Table("days", "", (), (Column("day", "int16", ""),))
    assert arrow_table(table, {"day": np.array([32_767])})["day"].to_pylist() == [32_767]
    with pytest.raises(ContractError, match="does not fit int16"):
        arrow_table(table, {"day": np.array([32_768])})


def test_one_repeat_among_many_ascending_keys_is_found():
    ids = np.arange(ROWS)
    assert distinct_rows([pa.chunked_array([ids[:9], ids[9:]])])
    assert not distinct_rows([pa.chunked_array([ids[:9], ids[8:]])])
