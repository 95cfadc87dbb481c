"""Real processes, killed and starved. Nothing is lost, and the next run recovers by itself."""

import hashlib
import itertools
import json
import shutil
import sys
import threading
import time
from functools import partial

import duckdb
import pandas as pd
import pytest

from tests import faults
from tests.desk import Desk, quotes, snapshot
from tests.waiting import eventually

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGKILL"),
    pytest.mark.xdist_group("faults"),
]

DAY, NAMES = "2024-03-14", 3
RUN = ("run", "--direct")


def prices(spread, days=(DAY,)):
    return quotes(*((day, f"N{i}", spread) for day in days for i in range(NAMES)))


@pytest.fixture(scope="module")
def corrected(tmp_path_factory):
    """Published at 100 bp, with a correction to 200 bp waiting in the inbox."""
    desk = Desk.at(tmp_path_factory.mktemp("corrected"), quotes=prices(100))
    desk.run()
    desk.put("quotes/quotes.csv", prices(200))
    return desk.root


@pytest.fixture
def desk(corrected, tmp_path):
    return Desk(shutil.copytree(corrected, tmp_path / "copy"))


def read_as_others_do(desk):
    """Fails on anything partial or mixed. Version n holds quotes of 100 n basis points."""
    if (desk.results / "latest.json").exists():
        folder = desk.folder()
        for name, entry in json.loads((folder / "manifest.json").read_text())["tables"].items():
            content = (folder / f"{name}.parquet").read_bytes()
            assert hashlib.sha256(content).hexdigest() == entry["sha256"]
    if (view := desk.results / "tables/cds_fits").exists():
        with duckdb.connect() as database:
            seen = database.execute(f"select * from '{view}/*/*.parquet'").df()
        for fits in (seen, pd.read_parquet(view)):
            assert len(fits)
            assert (fits.groupby("as_of_date").size() == NAMES).all()
            assert (fits["market_spread_bp"] == 100 * fits["version"]).all()


def assert_recovers(desk, version):
    read_as_others_do(desk)
    desk.run()
    assert desk.versions() == [f"{DAY}/v{n + 1:03d}" for n in range(version)]
    assert desk.latest()["version"] == version
    assert desk.view("cds_fits")["market_spread_bp"].tolist() == [100 * version] * NAMES
    assert len(list((desk.results / "log" / DAY).iterdir())) == version
    assert f"{DAY}/v{version:03d}.html" in (desk.results / "reports/index.html").read_text()
    assert not snapshot(desk.results / ".staging")
    assert desk.command("verify").out.startswith("Versions checked")


def at_each_step(source, tmp_path, fault, steps, arguments=RUN):
    """Yields a copy of the workspace after each faulty run, until one gets through."""
    for step in steps:
        desk = Desk(shutil.copytree(source, tmp_path / str(step)))
        ran = faults.Process(desk, *arguments, fault=partial(fault, step)).wait()
        if ran.status == 0:
            return
        yield desk, ran
        shutil.rmtree(desk.root)


def test_sigkill_at_each_step_of_ingest_and_publish(corrected, tmp_path):
    committed = []
    for desk, ran in at_each_step(
        corrected, tmp_path, faults.killed_before_rename, itertools.count()
    ):
        assert ran.status == faults.KILLED
        committed.append(len(desk.versions()) == 2)
        assert_recovers(desk, 2)
    assert committed.count(False) >= 5
    assert committed.count(True) >= 8


def test_sigkill_in_a_workspace_s_first_run(tmp_path):
    new = Desk.at(tmp_path / "new", quotes=prices(100))
    runs = at_each_step(new.root, tmp_path, faults.killed_before_rename, itertools.count(1, 7))
    assert len([assert_recovers(desk, 1) for desk, _ in runs]) >= 4


def test_a_run_of_another_date_finishes_what_a_killed_run_left(corrected, tmp_path):
    for desk, _ in at_each_step(
        corrected, tmp_path, faults.killed_before_rename, itertools.count(4)
    ):
        if len(desk.versions()) == 2:
            assert desk.latest()["version"] == 1
            desk.run("--as-of", "2024-03-15")
            assert desk.view("cds_fits")["version"].tolist() == [2] * NAMES + [1] * NAMES
            return
    pytest.fail("No run was killed after its commit.")


def test_a_full_disk_at_any_point(corrected, tmp_path):
    committed = set()
    for desk, ran in at_each_step(
        corrected, tmp_path, faults.disk_full_from_write, itertools.count(0, 5)
    ):
        assert ran.status == 1
        assert "No space left on device" in ran.err
        assert "Traceback" not in ran.err
        committed.add(len(desk.versions()) == 2)
        assert_recovers(desk, 2)
    assert committed == {False, True}


def test_writes_that_the_system_cuts_short(corrected, tmp_path):
    for desk, ran in at_each_step(corrected, tmp_path, faults.files_limited_to, [2_000, 12_000]):
        assert (ran.status, "File too large" in ran.err) == (1, True)
        assert_recovers(desk, 2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "pattern",
    [
        "lake/cache/**/*",
        "lake/validated/**/*",
        "lake/[ovr]*/**/*",
        "results/tables/**/*",
        f"results/versions/{DAY}/v002/*.parquet",
        "results/[tv]*/**/cds_fits*",
        "results/latest.json",
    ],
)
def test_damaged_files_are_mended_by_the_next_run(desk, pattern):
    desk.run()
    whole = snapshot(desk.folder()), snapshot(desk.results / "tables")
    for path in desk.root.glob(pattern):
        for file in snapshot(path) if path.is_dir() else [path]:
            if "v001" not in file.parts:
                file.write_bytes(file.read_bytes()[:20])
    assert "up to date" in desk.run("--as-of", DAY).out
    assert (snapshot(desk.folder()), snapshot(desk.results / "tables")) == whole
    desk.run("--set", "ratings.window_years=5")
    assert desk.table("cds_fits")["market_spread_bp"].tolist() == [200] * NAMES


@pytest.mark.parametrize("keeps_it_open", [False, True])
def test_a_file_still_being_written_is_waited_for(desk, keeps_it_open):
    if keeps_it_open and sys.platform != "linux":
        pytest.skip("only Linux tells that a file is open")
    path = desk.root / "inbox/quotes/quotes.csv"
    text = prices(200)
    path.write_text(text[:-30])

    def finish(file):
        for character in text[-30:]:
            time.sleep(0.03)
            file = file or path.open("a")
            file.write(character)
            file = file if keeps_it_open else file.close()
        if file:
            file.close()

    writer = threading.Thread(target=finish, args=(path.open("a") if keeps_it_open else None,))
    writer.start()
    desk.run("--set", f"inbox.settle_seconds={0 if keeps_it_open else 1.5}")
    writer.join()
    assert_recovers(desk, 2)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells that a file is open")
def test_a_file_that_is_never_finished_stops_the_run(desk):
    with (desk.root / "inbox/quotes/quotes.csv").open("a"):
        assert "still being written" in desk.run("--set", "inbox.wait_seconds=0.1", expect=2).err
    assert_recovers(desk, 2)


def test_runs_at_once_on_one_date_publish_it_once(tmp_path):
    desk = Desk.at(tmp_path, quotes=prices(100))
    ran = [process.wait() for process in [faults.Process(desk, *RUN) for _ in range(3)]]
    assert [each.status for each in ran] == [0, 0, 0], ran
    assert sum("Published" in each.out for each in ran) == 1
    assert_recovers(desk, 1)


def test_a_reader_polls_through_backfills_that_are_killed_and_resumed(tmp_path):
    days = [f"{day:%F}" for day in pd.bdate_range("2024-03-07", DAY)]
    backfill = ("backfill", "--direct", "--from", days[0], "--to", DAY)
    desk, polls = Desk.at(tmp_path), 0
    for version in (1, 2):
        desk.put("quotes/quotes.csv", prices(100 * version, days))
        first = faults.Process(desk, *backfill)
        eventually(desk.folder(days[1], version).exists)
        first.kill()
        resumed = faults.Process(desk, *backfill)
        while resumed.running:
            read_as_others_do(desk)
            polls += 1
        assert "up to date" in resumed.wait().out
        assert desk.view("cds_fits")["version"].tolist() == [version] * len(days) * NAMES
    assert len(desk.versions()) == 2 * len(days)
    assert polls > 2
    assert desk.command("verify").out.startswith("Versions checked")
