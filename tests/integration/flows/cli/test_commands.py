import pytest

import flows.cli.demo
from tests.desk import QUICK_SETTINGS, Desk, quotes, snapshot

PRICES = quotes(("2024-03-14", "X", 100))


def imported(ran):
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.err.splitlines()}


def test_help_and_a_run_with_nothing_to_do_import_nothing_heavy(tmp_path):
    desk = Desk.at(tmp_path, quotes=PRICES)
    desk.run()
    for arguments, said in ((["--help"], "Usage"), (["run", "--direct"], "up to date")):
        ran = desk.process(*arguments, python=("-X", "importtime", "-m", "flows.cli"))
        assert said in ran.out
        assert "cyclopts" in imported(ran)
        assert not imported(ran) & {"prefect", "pandas", "numpy", "pyarrow"}


def test_a_closed_pipe_neither_stops_a_run_nor_hides_its_exit_status(tmp_path):
    desk = Desk.at(tmp_path, quotes=PRICES + "2024-03-14,Y,USD,5,abc,0.4,\n")
    with desk.start("run", "--direct") as process:
        process.stdout.close()
        process.stderr.close()
        assert process.wait(300) == 3
    assert (desk.results / "held/2024-03-14/h001.html").exists()


def test_init_makes_a_workspace_that_runs_and_never_replaces_the_settings(tmp_path):
    desk = Desk(tmp_path / "new")
    assert "migratrix init" in desk.run(expect=2).err
    desk.command("init", "--set", "cds.models=constant", "--set", "inbox.settle_seconds=0")
    assert "no input files" in desk.run(expect=2).err
    (desk.root / "inbox/quotes/q.csv").write_text(PRICES)
    before = snapshot(desk.root)
    desk.command("init")
    assert snapshot(desk.root) == before
    desk.run()
    assert desk.table("cds_models")["model"].tolist() == ["constant"]


def test_check_stores_nothing(tmp_path):
    file = tmp_path / "q.csv"
    file.write_text(PRICES)
    desk = Desk(tmp_path)
    assert "spread_bp" in desk.command("check", file, "--kind", "quotes").out
    assert "ratings, quotes" in desk.command("check", file, "--kind", "prices", expect=2).err
    assert list(tmp_path.iterdir()) == [file]


@pytest.fixture
def small_demo(monkeypatch):
    files = {"migratrix.toml": QUICK_SETTINGS.encode(), "inbox/quotes/q.csv": PRICES.encode()}
    monkeypatch.setattr(flows.cli.demo, "demo_files", lambda: files)


@pytest.mark.usefixtures("small_demo")
def test_the_demo_runs_again_and_keeps_what_the_user_changed(tmp_path):
    desk = Desk(tmp_path / "demo")
    assert "v001.html" in desk.command("demo", "--direct").out
    assert "up to date" in desk.command("demo", "--direct").out
    desk.put("quotes/q.csv", quotes(("2024-03-14", "X", 250)))
    assert "Kept your changes" in desk.command("demo", "--direct").err
    assert desk.table("cds_fits")["market_spread_bp"].tolist() == [250]


@pytest.mark.usefixtures("small_demo")
def test_the_demo_refuses_a_workspace_with_real_inputs(tmp_path):
    desk = Desk.at(tmp_path, quotes=PRICES)
    before = snapshot(tmp_path)
    assert "must not mix" in desk.command("demo", "--direct", expect=2).err
    assert snapshot(tmp_path) == before
