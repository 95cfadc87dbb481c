from datetime import date

import numpy as np
import pandas as pd
import pytest

import flows.running.day
from flows.running.backfill import backfill
from flows.running.steps import Steps
from schemas.settings.loading import load_settings
from tasks.store.workspace import Workspace
from tests.desk import Desk, matrix, quotes, ratings

YEAR_ENDS = ["2020-12-31", "2021-12-31", "2022-12-31"]


def simulated_history():
    """Rows of issuer, date, rating and the date on which it became known, often much later."""
    random, grades, rows = np.random.default_rng(5), ["A", "BBB", "BB", "B", "D"], []
    for issuer in range(150):
        day, grade = pd.Timestamp("2018-01-15"), int(random.integers(4))
        while day.year < 2024:
            known = day + pd.Timedelta(days=int(random.choice([0, 0, 200])))
            rows.append((str(issuer), f"{day:%F}", grades[grade], f"{known:%F}"))
            if grade == 4:
                break
            day += pd.Timedelta(days=int(random.integers(200, 1200)))
            grade = abs(grade + int(random.choice([-1, 1])))
    return rows


def own_results(desk, as_of):
    """All but version numbers, notes about whole files and comparisons with other dates."""
    names = set(desk.manifest(as_of)["tables"]) - {"input_files", "quarantine_reasons", "changes"}
    tables = {name: desk.table(name, as_of).drop(columns="version") for name in names}
    notes = tables["diagnostics"]
    tables["diagnostics"] = notes[~notes["stage"].isin(["ingest", "gate"])].reset_index(drop=True)
    return tables


def test_a_date_is_the_same_alone_in_a_backfill_in_any_order_and_without_later_rows(tmp_path):
    actions, day = simulated_history(), YEAR_ENDS[1]
    prices = [(f"{year}-12-30", "X", year - 1900) for year in (2020, 2021, 2022)]
    prices.append((day, "X", 500, "2022-01-05"))
    files = {"ratings": ratings(*actions), "quotes": quotes(*prices)}

    forward = Desk.at(tmp_path / "forward", **files)
    period = ["--from", "2020-06-01", "--to", "2023-06-01", "--every", "year-end"]
    forward.command("backfill", "--direct", *period)
    assert forward.versions() == [f"{each}/v001" for each in YEAR_ENDS]

    backward = Desk.at(tmp_path / "backward", **files)
    backward.run("--as-of", YEAR_ENDS[2])
    backward.run("--as-of", day)

    known = [row for row in actions if row[3] <= day][::-1]
    assert len(known) < sum(row[1] <= day for row in actions)
    alone = Desk.at(tmp_path / "alone", ratings=ratings(*known), quotes=quotes(*prices[:2]))
    alone.run("--as-of", day)

    expected = own_results(alone, day)
    assert len(expected["pd_curves"])
    assert expected["cds_fits"]["market_spread_bp"].tolist() == [121]
    for desk in (forward, backward):
        assert desk.manifest(day)["fingerprint"] == alone.manifest(day)["fingerprint"]
        for name, table in own_results(desk, day).items():
            pd.testing.assert_frame_equal(table, expected[name], check_exact=True, obj=name)


@pytest.fixture
def desk(tmp_path):
    days = pd.bdate_range("2024-03-12", "2024-03-19")
    return Desk.at(tmp_path, quotes=quotes(*((f"{d:%F}", "X", 100 + d.day) for d in days)))


def test_a_date_outlives_a_passing_file_error(desk, monkeypatch):
    publish, faults = flows.running.day.publish, [OSError(5, "Input/output error")]

    def failing_once(log, results):
        version = publish(log, results)
        if faults:
            raise faults.pop()
        return version

    monkeypatch.setattr(flows.running.day, "publish", failing_once)
    desk.command("backfill", "--direct", "--from", "2024-03-12", "--to", "2024-03-13")
    assert not faults
    assert desk.versions() == ["2024-03-12/v001", "2024-03-13/v001"]


def test_bad_dates_are_listed_at_the_end_and_the_same_command_resumes(desk, monkeypatch):
    publish = flows.running.day.publish

    def failing(log, results):
        return 1 / 0 if results.as_of.day == 13 else publish(log, results)

    desk.settings("[schedule]\nholidays = [2024-03-15]\n")
    arguments = ["backfill", "--direct", "--from", "2024-03-11", "--to", "2024-03-18"]
    with monkeypatch.context() as patch:
        patch.setattr(flows.running.day, "publish", failing)
        ran = desk.command(*arguments, expect=1)
    assert desk.versions() == [f"2024-03-{day}/v001" for day in (12, 14, 18)]
    first, second = ran.out.partition("Not published:\n")[2].splitlines()
    assert "2024-03-11 failed. Nothing in the inbox" in first
    assert "2024-03-13 failed. ZeroDivisionError" in second
    assert "1 of 5 dates" in ran.err
    assert " left" in ran.err
    assert ran.err.count("Read inbox/") == 1

    assert "3 up to date, 1 published" in desk.command(*arguments, expect=2).out
    assert desk.latest()["as_of"] == "2024-03-18"
    assert "2024-03-13/v001.html" in (desk.results / "reports/index.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--from 2024-03-14 --to 2024-03-12", "is after"),
        ("--from 2024-03-14", "Give --from and --to"),
        ("--from 2024-03-12 --to 2024-03-14 --every month-end", "There is no month-end"),
        ("--from 2024-03-12 --to 2199-03-14", "in the future"),
        ("--stale --workers 0", "from 1 up"),
        ("--stale --dask tcp://:8786", "give a host and a port"),
    ],
)
def test_a_bad_period_or_cluster_exits_with_2(desk, arguments, message):
    assert message in desk.command("backfill", "--direct", *arguments.split(), expect=2).err


def test_a_jump_that_slips_between_two_workers_is_pointed_out(tmp_path):
    desk = Desk.at(tmp_path, matrices=matrix(0.05))
    desk.put("matrices/new.csv", matrix(0.2))
    desk.settings(
        '[[sources]]\nmatch = "new.csv"\nsegment = "matrix=matrices"\nvalid_from = 2024-03-14\n'
    )

    def later_first(job, dates, progress):
        progress.add(list(job.run(dates[::-1], most_cores=1)))

    workspace, days = Workspace.open(desk.root), [date(2024, 3, 13), date(2024, 3, 14)]
    settings = load_settings(workspace.settings_file)
    first, second = backfill(workspace, settings, days, Steps(), override=None, spread=later_first)
    assert not first.reasons
    assert "went from 5.000% on 2024-03-13" in second.summary


def test_a_mistyped_year_cannot_become_the_latest_result(desk):
    desk.run()
    assert "has not come yet" in desk.run("--as-of", "2124-03-19", expect=2).err
