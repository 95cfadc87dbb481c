"""Every release must open these workspaces. Never make one again: add another beside it.

Their inputs are simulated.
"""

import json
import tarfile

from tests.desk import Desk, quotes, snapshot
from tests.support import PROJECT


def unpacked(name, folder):
    with tarfile.open(PROJECT / f"tests/fixtures/{name}.tar.xz") as fixture:
        fixture.extractall(folder, filter="data")
    return Desk(folder)


def test_release_68cd3cb_can_be_verified_and_published_on(tmp_path):
    """Two dates of ratings, quotes and rates, with that release's views, pages and caches."""
    desk = unpacked("release_68cd3cb", tmp_path)
    record = snapshot(desk.results / "versions") | snapshot(desk.results / "log")
    counts = desk.table("transition_counts")
    assert "Versions checked: 2; every hash matches" in desk.command("verify").out
    desk.command("report", "2024-03-13", "--standalone", "--xlsx")

    desk.put("quotes/more.csv", quotes(("2024-03-15", "SIMULATED", 120)))
    desk.run()
    assert desk.view("cds_fits")["market_spread_bp"].tolist() == [100, 110, 120]
    assert desk.table("transition_counts")["count"].tolist() == counts["count"].tolist()
    assert set(desk.table("changes")["previous_as_of_date"].astype(str)) == {"2024-03-14"}
    assert "110.00 -> 120.00" in desk.command("diff").out
    desk.run("--as-of", "2024-03-14", "--set", "outputs.label=Restated")
    assert desk.versions()[1:3] == ["2024-03-14/v001", "2024-03-14/v002"]
    assert "Versions checked: 4; every hash matches" in desk.command("verify").out
    assert record.items() <= snapshot(desk.results).items()


def test_rows_keep_the_hash_that_release_68cd3cb_gave_them(tmp_path):
    """Otherwise the first run after an upgrade would publish rows that were rolled back."""
    desk = unpacked("release_68cd3cb", tmp_path)
    desk.run("--as-of", "2024-03-14")
    then, now = (desk.manifest("2024-03-14", number)["fingerprint"] for number in (1, 2))
    assert set(then["inputs"]) == {"ratings", "quotes", "rates"}
    assert now["inputs"] == then["inputs"]


def test_a_log_of_holds_and_rollbacks_can_be_read_compared_and_added_to(tmp_path):
    """2024-03-14 has a version, a hold, an override and a rollback. The views are left out."""
    desk = unpacked("format_1", tmp_path)
    record = snapshot(desk.results / "versions") | snapshot(desk.results / "log")
    assert "Versions checked: 4; every hash matches" in desk.command("verify").out
    assert desk.view("cds_fits")["market_spread_bp"].tolist() == [100, 110]
    dates = json.loads(desk.command("status", "--json").out)["dates"]
    assert [(each["version"], each["versions"]) for each in dates] == [(1, [1]), (1, [1, 2])]
    assert "110.00 -> 115.00" in desk.command("diff", "2024-03-14/v002").out
    desk.command("report", "--standalone", "--xlsx")

    desk.put("quotes/quotes.csv", quotes(("2024-03-15", "SIMULATED", 120)))
    desk.run()
    assert desk.table("changes").set_index("measure").at["five_year_spread_bp", "previous"] == 110
    desk.command("rollback", "2024-03-14/v002")
    assert desk.view("cds_fits")["market_spread_bp"].tolist() == [100, 115, 120]
    assert record.items() <= snapshot(desk.results).items()
