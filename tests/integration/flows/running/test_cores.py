"""The number of cores changes no result."""

import os

import pandas as pd
import pytest

import flows.running.day
from tests.desk import Desk, quotes

DAYS = [f"{day:%F}" for day in pd.bdate_range("2024-03-01", periods=10)]
ONE_CORE = ("--set", "limits.max_cores=1")


@pytest.fixture
def forks(monkeypatch):
    counted, fork = [], os.fork
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(3))
    monkeypatch.setattr(os, "fork", lambda: counted.append(None) or fork())
    return counted


def pair(tmp_path, rows):
    return [Desk.at(tmp_path / name, quotes=quotes(*rows)) for name in ("one", "all")]


def tables(desk):
    paths = desk.results.glob("versions/*/*/*.parquet")
    return {path.relative_to(desk.results): path.read_bytes() for path in paths}


def test_a_day(tmp_path, forks, monkeypatch):
    monkeypatch.setattr(flows.running.day, "_FEW_ROWS", 0)
    one, every = pair(tmp_path, [(DAYS[0], f"N{i}", 50 + i) for i in range(800)])
    one.run(*ONE_CORE)
    assert not forks
    every.run()
    assert forks
    assert tables(one) == tables(every)
    assert "up to date" in one.run().out


def test_a_backfill_compares_each_date_with_the_last_one_published(tmp_path, forks):
    rows = [(day, "X", 101 + n) for n, day in enumerate(DAYS)]
    one, every = pair(tmp_path, rows)
    backfill = ("backfill", "--direct", "--from", DAYS[0], "--to", DAYS[-1])
    one.command(*backfill, *ONE_CORE)
    assert not forks
    every.command(*backfill)
    assert forks
    assert tables(one) == tables(every)
    compared = every.view("changes")["previous_as_of_date"].astype(str).unique()
    assert sorted(compared) == DAYS[:-1]


def test_workers_are_limited_to_the_cores(tmp_path):
    desk = Desk.at(tmp_path, quotes=quotes((DAYS[0], "X", 101)))
    period = ("--from", DAYS[0], "--to", DAYS[0])
    ran = desk.command("backfill", "--direct", *period, "--workers", 4, *ONE_CORE)
    assert "there will be 1, not 4" in ran.err
