import json
import shutil
from dataclasses import replace

import openpyxl
import pytest

import flows.running.day
from tasks.pipeline import STAGES
from tests.desk import Desk, matrix, quotes, snapshot

DAYS = ["2024-03-12", "2024-03-13", "2024-03-14"]
DAY = DAYS[-1]


def prices(*spreads):
    return quotes(*((day, "X", spread) for day, spread in zip(DAYS, spreads, strict=True)))


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Three dates; the last has two versions, at 120 and then 125 bp."""
    desk = Desk.at(tmp_path_factory.mktemp("published"), quotes=prices(100, 110, 120))
    desk.command("backfill", "--direct", "--from", DAYS[0], "--to", DAY)
    desk.put("quotes/quotes.csv", prices(100, 110, 125))
    desk.run()
    return desk.root


@pytest.fixture
def desk(published, tmp_path):
    return Desk(shutil.copytree(published, tmp_path / "copy"))


def states(desk, *arguments):
    dates = json.loads(desk.command("status", "--json", *arguments).out)["dates"]
    return [": ".join([each["state"], *each["why"]]) for each in dates]


def spreads(desk):
    return desk.view("cds_fits")["market_spread_bp"].tolist()


def damage(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_a_correction_makes_just_its_dates_stale_and_a_backfill_republishes_those(desk):
    desk.put("quotes/later.csv", quotes(("2024-03-15", "X", 130)))
    assert states(desk) == ["current"] * 3
    desk.put("quotes/quotes.csv", prices(100, 111, 125))
    assert states(desk) == ["current", "stale: inputs changed (quotes)", "current"]
    assert "backfill --stale" in desk.command("status").out
    assert "2 up to date, 1 published" in desk.command("backfill", "--stale", "--direct").out
    assert (states(desk), spreads(desk)) == (["current"] * 3, [100, 111, 125])
    changed = states(desk, "--set", "cds.recovery=0.3", "--set", "gates.max_pd_jump=1")
    assert changed == ["stale: settings changed (cds.recovery, cds.standard_recoveries)"] * 3


def test_a_removed_file_is_withdrawn(desk):
    (desk.root / "inbox/quotes/quotes.csv").unlink()
    desk.put("quotes/last.csv", quotes((DAY, "X", 125)))
    desk.command("backfill", "--stale", "--direct")
    assert spreads(desk) == [125]
    assert len(desk.table("cds_fits", DAYS[0], 1)) == 1


def test_status_still_lists_the_dates_when_the_inbox_cannot_be_read(desk):
    desk.put("quotes/empty.csv", "")
    ran = desk.command("status", expect=2)
    assert "3 unchecked" in ran.out
    assert "empty.csv" in ran.err


def test_diff_says_what_moved_and_which_inputs_and_settings_changed(desk):
    restated = desk.command("diff").out
    assert f"From {DAY}/v001 to {DAY}/v002" in restated
    assert "inbox/quotes/quotes.csv: changed" in restated
    assert "X||USD|: 120.00 -> 125.00" in restated
    assert "X||USD|: 100.00 -> 125.00" in desk.command("diff", DAYS[0], DAY).out
    assert "Every table is the same" in desk.command("diff", DAY, f"{DAY}/v002").out

    desk.run("--set", "cds.flat_rate=0.03")
    found = json.loads(desk.command("diff", "--json").out)
    assert (found["input_rows"], found["code"], found["moves"]) == ([], {}, [])
    assert found["settings"] == {"cds.flat_rate": [0.02, 0.03]}
    assert "v001, v002, v003" in desk.command("diff", f"{DAY}/v009", expect=2).err


def test_a_rollback_deletes_nothing_and_outlasts_a_rerun_but_not_new_inputs(desk):
    versions = snapshot(desk.results / "versions")
    desk.command("rollback", DAY, "--reason", "bad feed")
    assert "stays rolled back" in desk.run().out
    assert "stays rolled back" in desk.run("--set", "cds.flat_rate=0.03").out
    desk.command("backfill", "--stale", "--direct")
    desk.command("verify")
    assert (desk.latest()["version"], spreads(desk)) == (1, [100, 110, 120])
    assert snapshot(desk.results / "versions") == versions
    assert states(desk)[-1] == f"rolled back: from {DAY}/v002"
    assert f"{DAY}/v001.html" in (desk.results / "reports/index.html").read_text()
    entry = json.loads((desk.results / "log" / DAY / "0003-rollback-v001.json").read_text())
    assert (entry["replaces"], entry["reason"]) == (2, "bad feed")
    desk.command("rollback", DAY, expect=2)

    desk.put("quotes/quotes.csv", prices(100, 110, 126))
    desk.run()
    assert desk.latest()["version"] == 3
    desk.command("rollback", f"{DAY}/v002")
    assert spreads(desk)[-1] == 125


def test_verify_rebuilds_every_view_from_the_versions_and_the_log(desk):
    desk.command("rollback", DAY)
    whole = snapshot(desk.results)
    assert "Rebuilt" not in desk.command("verify").out
    for folder in (desk.results / "tables", desk.results / "reports", desk.root / "lake/cache"):
        shutil.rmtree(folder)
    (desk.results / "latest.json").unlink()
    desk.command("verify")
    assert snapshot(desk.results) == whole


def test_verify_clears_a_table_folder_of_what_would_break_its_readers(desk):
    folder = desk.results / "tables/cds_fits"
    (folder / "notes.txt").write_text("mine")
    shutil.copytree(folder / f"as_of={DAY}", folder / "as_of=2020-01-01")
    damage(folder / f"as_of={DAYS[0]}" / "data.parquet")
    assert desk.command("verify").out.count("Rebuilt") == 3
    assert spreads(desk) == [100, 110, 125]
    assert len(list((desk.results / "strays").iterdir())) == 2


def test_verify_reports_damage_to_the_record_and_restores_what_it_can(desk):
    whole = snapshot(desk.results / "versions")
    damage(desk.folder(DAY, 2) / "cds_fits.parquet")  # a view holds a copy of this one
    damage(desk.folder(DAY, 1) / "cds_fits.parquet")
    damage(desk.root / "lake/originals" / desk.manifest()["inputs"][0]["sha256"])
    out = desk.command("verify", expect=1).out
    assert f"Damaged: results/versions/{DAY}/v001/cds_fits.parquet" in out
    assert out.count("Restored") == 2
    desk.command("rollback", DAY, expect=1)
    desk.command("verify", f"{DAY}/v001", "--recompute", expect=1)
    assert snapshot(desk.results / "versions") == whole
    desk.command("verify")


def test_an_edited_manifest_is_noticed(desk):
    path = desk.folder() / "manifest.json"
    path.write_text(path.read_text().replace('"flat_rate": 0.02', '"flat_rate": 0.03'))
    assert f"Damaged: results/versions/{DAY}/v002/manifest" in desk.command("verify", expect=1).out
    assert states(desk)[-1].startswith("damaged")
    assert "v003" in desk.run().out


def test_recompute_needs_the_archive_alone(tmp_path):
    desk = Desk.at(tmp_path, quotes=prices(100, 110, 120), matrices=matrix())
    desk.settings('[[sources]]\nmatch = "matrices.csv"\nsegment = "matrix=mine"\n')
    desk.run("--set", "cds.flat_rate=0.04")
    for folder in ("inbox", "lake/cache", "lake/validated", "lake/readings"):
        shutil.rmtree(desk.root / folder)
    (desk.root / "migratrix.toml").unlink()
    assert "tables agree" in desk.command("verify", "--recompute").out


def test_recompute_sees_a_change_in_the_arithmetic(desk, monkeypatch):
    cds = next(stage for stage in STAGES if stage.name == "cds")

    def drifted(inputs, output):
        inputs["quotes"]["spread_bp"] *= 1 + 1e-7
        cds.run(inputs, output)

    stages = [replace(stage, run=drifted) if stage is cds else stage for stage in STAGES]
    monkeypatch.setattr(flows.running.day, "STAGES", stages)
    assert "cds_fits: rows 1 changed" in desk.command("verify", "--recompute", expect=1).out


def test_any_version_is_rendered_again_as_it_first_was(desk, tmp_path):
    page = desk.results / "reports" / DAY / "v001.html"
    first = page.read_text()
    page.unlink()
    assert desk.command("report", f"{DAY}/v001").out.strip() == str(page)
    assert page.read_text() == first
    desk.command("report", "--standalone", "--output", tmp_path / "send.html")
    assert "../assets" in first
    assert "../assets" not in (tmp_path / "send.html").read_text()
    book = openpyxl.load_workbook(desk.command("report", "--xlsx").out.strip())
    assert any(125 in row for sheet in book for row in sheet.values)


def test_verify_finds_a_log_entry_that_was_emptied(tmp_path):
    desk = Desk.at(tmp_path, quotes=quotes(("2024-03-14", "X", 100)))
    desk.run()
    (entry,) = desk.results.glob("log/*/*")
    entry.write_text("{}")
    assert entry.name in desk.command("verify", expect=1).out
