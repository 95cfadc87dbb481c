import json
import shutil

import pandas as pd
import pytest

from tests.desk import Desk, matrix, quotes
from tests.webhook import webhook

DAY, NEXT = "2024-03-14", "2024-03-15"
MOSTLY_BAD = quotes(*((DAY, f"N{i}", 100 if i < 6 else "abc") for i in range(10)))


def log(desk, as_of):
    paths = sorted((desk.results / "log" / as_of).iterdir())
    return [json.loads(path.read_text()) for path in paths]


def test_a_file_of_faulty_rows_is_held_once_with_its_report_and_nothing_is_visible(tmp_path):
    desk = Desk.at(tmp_path, quotes=MOSTLY_BAD)
    desk.put("quotes/good.csv", quotes(*((DAY, f"G{i}", 100) for i in range(90))))
    for _ in range(2):
        assert "40.0% of the rows of inbox/quotes/quotes.csv" in desk.run(expect=3).out
    held = desk.results / "held" / DAY
    assert sorted(path.name for path in held.iterdir()) == ["h001", "h001.html"]
    assert "Held back" in (held / "h001.html").read_text()
    assert list((desk.results / "held" / "assets").iterdir())
    assert len(pd.read_parquet(held / "h001" / "cds_models.parquet")) == 96
    assert [entry["action"] for entry in log(desk, DAY)] == ["hold"]
    for name in ("versions", "tables", "latest.json"):
        assert not (desk.results / name).exists()
    assert "held" in desk.command("status").out
    desk.run("--set", "gates.max_quarantined_share=0.4")


def test_an_override_is_on_record_and_covers_that_file_until_it_changes(tmp_path):
    desk = Desk.at(tmp_path, quotes=MOSTLY_BAD)
    desk.run("--override", " ", expect=2)
    desk.run("--override", "vendor <b>outage</b>")
    override, publish = log(desk, DAY)
    assert (override["action"], publish["action"]) == ("override", "publish")
    assert override["reason"] == desk.manifest()["override"]["reason"] == "vendor <b>outage</b>"
    assert override["gates"] == ["quarantined_share"]
    assert "<b>outage" not in (desk.results / "reports" / DAY / "v001.html").read_text()
    assert "up to date" in desk.run("--as-of", DAY).out
    for later in (NEXT, "2024-03-18"):
        desk.run("--as-of", later)
        assert desk.check("quarantined_share").status == "warning"
    desk.put("quotes/quotes.csv", MOSTLY_BAD + f"{DAY},M,USD,5,xyz,0.4,\n")
    desk.run("--as-of", "2024-03-19", expect=3)


def test_a_bad_file_of_an_earlier_day_does_not_hold_today(tmp_path):
    desk = Desk.at(tmp_path, quotes=MOSTLY_BAD)
    desk.put("quotes/next.csv", quotes(*((NEXT, f"N{i}", 100) for i in range(10))))
    desk.run()
    desk.run("--as-of", DAY, expect=3)


def test_faulty_rows_are_noticed_when_they_are_all_that_is_new(tmp_path):
    sound = [(DAY, f"N{i}", 100) for i in range(6)]
    faulty = [(NEXT, f"N{i}", "abc") for i in range(6)]
    desk = Desk.at(tmp_path, quotes=quotes(*sound))
    desk.run()
    desk.put("quotes/quotes.csv", quotes(*sound, faulty[0]))
    for _ in range(2):
        assert "1 more faulty rows" in desk.run().err
    desk.put("quotes/quotes.csv", quotes(*sound, *faulty))
    assert f"{NEXT} is held" in desk.run(expect=3).out
    assert "6 more faulty rows" in desk.run("--as-of", DAY).err
    desk.put("quotes/quotes.csv", quotes(*sound, *[("someday", f"N{i}", 100) for i in range(6)]))
    assert f"{DAY} is held" in desk.run(expect=3).out
    assert "stale: a file has new faulty rows" in desk.command("status").out
    desk.run("--override", "known")
    assert "up to date at v002" in desk.run("--as-of", DAY).out


def test_faulty_rows_of_a_later_date_do_not_hold_an_earlier_one(tmp_path):
    later = [(NEXT, f"N{i}", "abc") for i in range(5)]
    desk = Desk.at(tmp_path, quotes=quotes((DAY, "X", 100), (NEXT, "X", 100), *later))
    desk.command("backfill", "--direct", "--from", DAY, "--to", NEXT, expect=3)
    assert desk.versions() == [f"{DAY}/v001"]


def test_results_that_vanish_with_their_input_are_pointed_out(tmp_path):
    desk = Desk.at(tmp_path, matrices=matrix(), quotes=quotes((DAY, "X", 100)))
    desk.run()
    (desk.root / "inbox/matrices/matrices.csv").unlink()
    for as_of in (NEXT, DAY):
        assert "matrix=matrices: There are no PDs by supplied" in desk.run("--as-of", as_of).err


def test_a_jump_in_pd_is_held_and_the_last_result_stays(tmp_path):
    desk = Desk.at(tmp_path, matrices=matrix(0.05))
    desk.run("--as-of", DAY)
    desk.put("matrices/matrices.csv", matrix(0.12))
    assert "one-year PD of B" in desk.run("--as-of", NEXT, expect=3).out
    assert desk.latest()["as_of"] == DAY
    assert "5.0000% -> 12.0000%" in desk.command("diff", f"{NEXT}/h001").out

    desk.run("--as-of", "2024-12-31", expect=3)  # waiting does not lift it

    shutil.rmtree(desk.results / "held")
    desk.run("--as-of", "2024-12-31")
    assert desk.check("pd_jump").status == desk.check("pd_doubled_or_halved").status == "warning"
    changes = desk.table("changes").set_index(["method", "item"]).loc["supplied", "B"]
    assert changes[["previous", "current", "change"]].tolist() == pytest.approx([0.05, 0.12, 0.07])
    assert str(changes["previous_as_of_date"]) == DAY


@pytest.mark.parametrize(("failing", "status"), [(1, 0), (2, 3)])
def test_most_curves_failing_is_held(tmp_path, failing, status):
    # 2,000 bp for one year and 50 bp for five would need a negative hazard in between.
    short_end = [f"{DAY},N{i},USD,1,{2000 if i < failing else 40},0.4,\n" for i in range(3)]
    desk = Desk.at(
        tmp_path, quotes=quotes(*((DAY, f"N{i}", 50) for i in range(3))) + "".join(short_end)
    )
    ran = desk.run(
        "--set", "cds.models=piecewise", "--set", "cds.negative_hazard=fail", expect=status
    )
    assert ("2 of 3 CDS fits" in ran.out) == (status == 3)


def test_the_webhook_hears_of_holds_and_failures_only_and_its_address_is_kept_secret(tmp_path):
    desk = Desk.at(tmp_path, quotes=MOSTLY_BAD)
    with webhook(failures=1) as (url, heard):
        desk.settings(f'[schedule]\nwebhook_url = "{url}/s3cret"\n')
        desk.run(expect=3)
        desk.run("--override", "known")
        desk.put("quotes/empty.csv", "")
        desk.run(expect=2)
    held, bad = heard
    assert (held["status"], held["dates"][0]["as_of"], bad["status"]) == ("held", DAY, "bad input")
    assert "empty.csv" in bad["text"]
    files = [path for path in desk.results.rglob("*") if path.is_file()]
    assert not [path for path in files if b"s3cret" in path.read_bytes()]


def test_a_restatement_that_moves_a_pd_says_so(tmp_path):
    desk = Desk.at(tmp_path, matrices=matrix(0.05))
    desk.run("--as-of", DAY)
    desk.put("matrices/matrices.csv", matrix(0.35))
    desk.run("--as-of", DAY)
    restated = desk.check("pd_restated")
    assert restated.status == "warning"
    assert f"from 5.000% on {DAY}/v001 to 35." in restated.message
