import numpy as np
import pandas as pd
import pytest

from tasks.store.frames import content_sha256, in_order


@pytest.fixture
def frame():
    random = np.random.default_rng(1)
    numbers = {f"n{i}": random.integers(0, 3 if i < 2 else 400, 500) / 7 for i in range(9)}
    names = pd.array(random.choice(["", "a", "ab", "é"], 500), dtype="str")
    days = pd.to_datetime(random.choice(["2020-01-01", "2021-01-01", None], 500)).as_unit("ms")
    return pd.DataFrame({"name": names, "day": days, **numbers})


def test_the_order_is_that_of_a_plain_sort(frame):
    plain = frame.sort_values(list(frame), na_position="first", ignore_index=True)
    pd.testing.assert_frame_equal(in_order(frame, list(frame)), plain)


@pytest.mark.parametrize("run", [1, 5])
def test_so_is_that_of_a_long_frame_whose_ids_come_in_runs_or_not(run):
    random = np.random.default_rng(2)
    ids = np.repeat(random.integers(0, 9_000, 100_000 // run), run).astype(str)
    frame = pd.DataFrame({"id": pd.array(ids, dtype="str"), "n": random.integers(0, 9, len(ids))})
    pieces = pd.concat([frame.iloc[:777], frame.iloc[777:]])
    plain = frame.sort_values(["id", "n"], ignore_index=True)
    pd.testing.assert_frame_equal(in_order(pieces, ["id", "n"]), plain)


def test_the_hash_ignores_layout_in_memory(frame):
    pieces = pd.concat([frame.iloc[100:300], frame.iloc[300:]])
    copied = frame.take(np.arange(100, 500))
    assert content_sha256(pieces) == content_sha256(frame.iloc[100:]) == content_sha256(copied)


def test_the_hash_sees_where_one_text_ends_and_the_last_bit_of_a_number():
    def digest(names, value):
        return content_sha256(pd.DataFrame({"name": names, "value": value}))

    hashes = {
        digest(["ab", "c"], 1.0),
        digest(["a", "bc"], 1.0),
        digest(["ab", "c"], np.nextafter(1, 2)),
        digest(["", ""], 1.0),
    }
    assert len(hashes) == 4
