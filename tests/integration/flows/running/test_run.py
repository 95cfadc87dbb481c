import hashlib
import json
from dataclasses import replace
from datetime import date

import duckdb
import pandas as pd
import pyarrow.dataset
import pytest

import flows.running.day
from tasks.pipeline import STAGES
from tasks.store.code_version import code_sha256
from tasks.store.files import sealed
from tests.desk import Desk, matrix, quotes, snapshot

DAY = "2024-03-14"


@pytest.fixture
def desk(tmp_path):
    return Desk.at(tmp_path, quotes=quotes(("2024-03-13", "X", 90), (DAY, "X", 100)))


def test_a_run_publishes_a_version_that_its_manifest_describes(desk):
    source = desk.root / "inbox/quotes/quotes.csv"
    before = snapshot(desk.root / "inbox")
    ran = desk.run()
    assert desk.latest() == {"as_of": DAY, "version": 1, "path": f"versions/{DAY}/v001"}
    assert str(desk.results / "reports" / DAY / "v001.html") in ran.out
    manifest = desk.manifest()
    for name, entry in manifest["tables"].items():
        content = (desk.folder() / f"{name}.parquet").read_bytes()
        assert entry == {
            "sha256": hashlib.sha256(content).hexdigest(),
            "rows": len(desk.table(name)),
        }
    (read,) = manifest["inputs"]
    assert (desk.root / "lake/originals" / read["sha256"]).read_bytes() == source.read_bytes()
    assert snapshot(desk.root / "inbox") == before
    assert desk.table("cds_fits")[
        ["as_of_date", "version", "market_spread_bp"]
    ].values.tolist() == [[date(2024, 3, 14), 1, 100]]


def test_a_stage_without_its_input_is_skipped_with_the_reason(desk):
    desk.run()
    (stage,) = (each for each in desk.manifest()["stages"] if each["name"] == "estimate")
    note = desk.table("diagnostics").set_index("stage").loc["estimate"]
    assert stage["status"] == note["status"] == "skipped"
    assert stage["reason"] == note["message"]
    assert "inbox/ratings" in stage["reason"]


def test_the_same_inputs_publish_nothing_and_a_change_makes_the_next_version(desk):
    desk.run()
    first = snapshot(desk.results)
    assert "up to date" in desk.run().out
    desk.put("quotes/quotes.csv", quotes((DAY, "X", 100), ("2024-03-15", "X", 120)))
    assert "up to date" in desk.run("--as-of", DAY).out
    assert snapshot(desk.results) == first

    kept = snapshot(desk.folder())
    desk.put("quotes/quotes.csv", quotes((DAY, "X", 101), ("2024-03-15", "X", 120)))
    desk.run("--as-of", DAY)
    desk.run("--as-of", DAY, "--set", "cds.flat_rate=0.03")
    assert desk.versions() == [f"{DAY}/v001", f"{DAY}/v002", f"{DAY}/v003"]
    assert snapshot(desk.folder(DAY, 1)) == kept
    assert desk.view("cds_fits")["version"].tolist() == [3]


def test_new_code_makes_the_next_version(desk, monkeypatch):
    desk.run()
    older_index = {code_sha256(): {"2024-03-13": {"laid out": "differently"}}}
    desk.run("--as-of", "2024-03-13")
    (desk.root / "lake/cache/index.json").write_bytes(sealed(older_index))
    for module in (
        "tasks.publishing.results",
        "tasks.store.receipts",
        "tasks.publishing.report_pages",
    ):
        monkeypatch.setattr(f"{module}.code_sha256", lambda: "another release")
    desk.run()
    assert desk.latest()["version"] == 2


def test_stages_whose_inputs_did_not_change_are_reused(desk):
    desk.put("matrices/m.csv", matrix())
    desk.run()
    desk.put("quotes/quotes.csv", quotes((DAY, "X", 105)))
    desk.run()
    stages = desk.stages()
    assert (stages["tdst"], stages["cds"]) == ("reused", "computed")
    old, new = (desk.table("pd_curves", DAY, n).drop(columns="version") for n in (1, 2))
    pd.testing.assert_frame_equal(old, new, check_exact=True)


def test_pandas_pyarrow_and_duckdb_read_every_table_and_see_no_withdrawn_rows(desk):
    supplied = desk.put("matrices/m.csv", matrix())
    desk.run("--as-of", "2024-03-13")
    desk.run()
    supplied.unlink()
    desk.run()
    assert set(desk.view("pd_curves")["as_of_date"]) == {date(2024, 3, 13)}
    for name in desk.manifest()["tables"]:
        folder = desk.results / "tables" / name
        rows = len(desk.table(name, "2024-03-13")) + len(desk.table(name))
        assert len(pd.read_parquet(folder)) == rows
        assert pyarrow.dataset.dataset(folder, partitioning="hive").count_rows() == rows
        assert duckdb.sql(f"select count(*) from '{folder}/*/*.parquet'").fetchall() == [(rows,)]


def test_latest_never_moves_back(desk):
    desk.run()
    desk.run("--as-of", "2024-03-13")
    assert desk.latest()["as_of"] == DAY


def test_bad_rows_are_accounted_for_and_can_be_looked_up(desk):
    rows = [(DAY, f"N{i}", 100 + i) for i in range(30)]
    desk.put("quotes/quotes.csv", quotes(*rows, rows[0], ("someday", "Y", 100)))
    desk.run()
    (file,) = desk.table("input_files").itertuples()
    assert (file.rows_read, file.rows_kept, file.rows_merged, file.rows_set_aside) == (32, 30, 1, 1)
    assert pd.read_parquet(desk.root / file.quarantine_path)["line"].tolist() == [33]
    assert desk.table("quarantine_reasons")["first_line"].tolist() == [33]


def test_every_file_that_cannot_be_understood_is_named_and_nothing_is_published(desk):
    desk.put("ratings/a.csv", "colour,size\nred,3\n")
    desk.put("quotes/b.csv", "")
    ran = desk.run(expect=2)
    assert "inbox/ratings/a.csv" in ran.err
    assert "inbox/quotes/b.csv" in ran.err
    assert desk.versions() == []


def test_temporary_files_are_passed_over_and_misplaced_ones_reported(desk):
    for name in ("quotes/.hidden", "quotes/~$book.xlsx", "quotes/x.csv.part", "quote/typo.csv"):
        desk.put(name, "not a table")
    desk.run()
    note = desk.check("misplaced_files")
    assert (note.status, note.value) == ("warning", 1)
    assert "inbox/quote/typo.csv" in note.message


def test_a_table_that_breaks_an_invariant_is_never_visible(desk, monkeypatch):
    def leaky(inputs, output):
        cell = {"from_rating": ["A"], "to_rating": ["A"], "probability": [0.9]}
        output.add("transition_matrices", cell, segment="s", method="cohort", horizon_years=1.0)

    stage = replace(STAGES[0], name="leaky", run=leaky, needs=("quotes",), uses=())
    monkeypatch.setattr(flows.running.day, "STAGES", (*STAGES, stage))
    assert "does not sum to one" in desk.run(expect=1).err
    assert desk.versions() == []
    assert not (desk.results / "tables").exists()


@pytest.mark.parametrize("marker", ["format.json", f"versions/{DAY}/v001/manifest.json"])
def test_a_newer_format_is_refused_and_left_alone(desk, marker):
    desk.run()
    path = desk.results / marker
    path.write_text(json.dumps({**json.loads(path.read_text()), "format_version": 2}))
    before = snapshot(desk.root)
    assert "Upgrade Migratrix" in desk.run("--set", "cds.flat_rate=0.03", expect=2).err
    assert snapshot(desk.root) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--as-of", "2020-01-01"], "Nothing in the inbox was known on 2020-01-01"),
        (["--as-of", "14/03/2024"], "YYYY-MM-DD"),
        (["--set", "cds.recover=0.3"], "Did you mean cds.recovery?"),
        (["--drect"], "--direct"),
    ],
)
def test_a_bad_command_exits_with_2(desk, arguments, message):
    assert message in desk.run(*arguments, expect=2).err
