import pandas as pd

from tests.desk import Desk, quotes

DAYS = [f"{day:%F}" for day in pd.bdate_range("2024-03-01", periods=6)]


def test_local_workers_publish_what_one_process_does_and_exit_quietly(tmp_path):
    prices = quotes(*((day, "X", 100 + i) for i, day in enumerate(DAYS)))
    one, two = (Desk.at(tmp_path / name, quotes=prices) for name in ("one", "two"))
    backfill = ["backfill", "--direct", "--from", "2024-02-29", "--to", DAYS[-1]]
    one.command(*backfill, expect=2)
    ran = two.process(*backfill, "--workers", 2, expect=2)
    assert "1 bad input, 6 published" in ran.out
    assert all(line.startswith("Read ") or line.endswith(" left") for line in ran.err.splitlines())
    assert two.latest() == one.latest()
    pd.testing.assert_frame_equal(two.view("cds_fits"), one.view("cds_fits"), check_exact=True)
