from datetime import date

import pytest

from schemas.settings import Settings
from schemas.settings.loading import load_settings
from tasks.publishing.results import Fingerprint
from tasks.selection import Selector
from tasks.store.intake import take_in
from tasks.store.lake import Lake
from tasks.store.workspace import Workspace
from tests.desk import Desk, matrix, quotes, ratings


@pytest.fixture
def desk(tmp_path):
    return Desk.at(tmp_path)


def selector(desk):
    workspace = Workspace.open(desk.root)
    settings = load_settings(workspace.settings_file)
    return Selector(take_in(workspace, settings), Lake(workspace, settings), settings)


def select(desk, as_of):
    return selector(desk).select(date.fromisoformat(as_of))


def fingerprint(desk, as_of):
    return Fingerprint.of(select(desk, as_of), Settings())


def spreads(selection):
    rows = selection.chosen["quotes"].rows
    return dict(zip(rows["entity"], rows["spread_bp"], strict=True))


def checks(notes):
    return {(note.segment, note.check): (note.status, note.value) for note in notes}


def test_ratings_dated_or_known_later_are_unseen(desk):
    rows = [
        ("1", "2020-01-15", "A"),
        ("2", "2020-01-15", "BB", "2020-03-20"),
        ("1", "2020-04-15", "B"),
    ]
    desk.put("ratings/r.csv", ratings(*rows))
    days = ["2020-01-14", "2020-03-19", "2020-03-20", "2020-04-15", "2020-01-15"]
    one = selector(desk)
    seen = [one.select(date.fromisoformat(day)).chosen["ratings"].rows for day in days]
    assert [list(rows["rating"]) for rows in seen] == [
        [],
        ["A"],
        ["A", "BB"],
        ["A", "B", "BB"],
        ["A"],
    ]


def test_each_curve_has_its_newest_quote_and_old_ones_are_reported(desk):
    rows = [
        ("2024-03-13", "FRESH", 90),
        ("2024-03-14", "FRESH", 100),
        ("2024-03-15", "FRESH", 110),
        ("2024-03-07", "WEEK", 200),
        ("2024-03-06", "OLD", 300),
    ]
    desk.put("quotes/q.csv", quotes(*rows))
    selection = select(desk, "2024-03-14")
    assert spreads(selection) == {"FRESH": 100, "WEEK": 200}
    assert checks(selection.notes) == {
        ("", "quotes.age_days"): ("ok", 0),
        ("", "quotes.carried_forward"): ("info", 1),
        ("", "quotes.too_old"): ("warning", 1),
        ("OLD||USD|", "quotes.too_old"): ("info", 8),
    }


@pytest.mark.parametrize(
    ("as_of", "status", "age", "fitted"),
    [
        ("2024-03-17", "info", 2, 1),  # a Sunday
        ("2024-03-18", "warning", 3, 1),
        ("2024-03-25", "warning", 10, 0),
        ("2025-03-15", "warning", 365, 0),
    ],
)
def test_stale_quotes_are_reported_with_their_age(desk, as_of, status, age, fitted):
    desk.put("quotes/q.csv", quotes(("2024-03-15", "X", 100)))
    selection = select(desk, as_of)
    assert checks(selection.notes) == {("", "quotes.age_days"): (status, age)}
    assert len(spreads(selection)) == fitted


def test_a_change_of_units_between_daily_files_is_flagged_on_its_day(desk):
    for day, spread in ((13, 120), (14, 12_000), (15, 12_100)):
        desk.put(f"quotes/{day}.csv", quotes((f"2024-03-{day}", "X", spread)))
    notes = [checks(select(desk, f"2024-03-{day}").notes) for day in (13, 14, 15)]
    jumps = [each.get(("", "quotes.hundredfold_jump")) for each in notes]
    assert jumps == [None, ("warning", 1), None]


def test_only_files_near_the_date_are_opened(desk):
    for month in range(1, 10):
        desk.put(f"quotes/{month}.csv", quotes((f"2024-0{month}-15", "X", 100)))
        desk.put(
            f"rates/{month}.csv",
            f"date,currency,tenor_years,zero_rate_percent\n2024-0{month}-15,USD,5,3\n",
        )
    opened = [file.name for file in select(desk, "2024-06-15").files]
    assert opened == ["inbox/quotes/5.csv", "inbox/quotes/6.csv", "inbox/rates/6.csv"]


def test_each_currency_has_its_newest_curve_else_its_undated_one(desk):
    desk.put(
        "rates/dated.csv",
        "date,currency,tenor_years,zero_rate_percent\n"
        "2024-01-15,USD,5,1\n2024-02-15,USD,5,2\n2024-04-15,USD,5,3\n2024-04-15,EUR,5,4\n",
    )
    desk.put("rates/standing.csv", "currency,tenor_years,zero_rate_percent\nUSD,5,8\nEUR,5,9\n")
    selection = select(desk, "2024-03-15")
    rows = selection.chosen["rates"].rows.set_index("currency")
    assert rows["value"].to_dict() == pytest.approx({"USD": 0.02, "EUR": 0.09})
    assert checks(selection.notes) == {("USD", "rates.age_days"): ("warning", 29)}


def test_a_swap_curve_is_kept_beside_newer_yields_until_it_is_too_old(desk):
    desk.put("rates/a.csv", "date,currency,tenor,swap rate\n2022-03-10,EUR,5Y,1%\n")
    desk.put("rates/b.csv", "date,currency,tenor,swap rate\n2022-03-09,EUR,5Y,2%\n")
    yields = "date,currency,tenor,par yield\n2022-03-14,EUR,5Y,3%\n2022-03-18,EUR,5Y,4%\n"
    desk.put("rates/z.csv", yields)
    for day, expected in (("2022-03-14", [0.01, 0.03]), ("2022-03-18", [0.04])):
        assert select(desk, day).chosen["rates"].rows["value"].tolist() == expected


def test_a_segment_has_its_newest_valid_matrix_in_grade_order(desk):
    desk.put("matrices/b.csv", matrix(0.05))
    desk.put("matrices/a.csv", matrix(0.07))
    desk.settings(
        '[[sources]]\nmatch = "b.csv"\nsegment = "matrix=m"\n'
        '[[sources]]\nmatch = "a.csv"\nsegment = "matrix=m"\nvalid_from = 2024-01-01\n'
    )
    for as_of, expected in (("2023-12-31", 0.05), ("2024-01-01", 0.07)):
        rows = select(desk, as_of).chosen["matrices"].rows
        assert list(rows["from_rating"].unique()) == ["A", "BBB", "B"]
        assert rows["probability"].iloc[-1] == expected


def test_a_cycle_shows_only_ended_periods_and_may_go_on_in_another_file(desk):
    header = "year,default_rate,downgrade_upgrade_ratio\n"
    desk.put("cycle/old.csv", header + "2019,1.3%,1.5\n2020,2.7%,3.1\n")
    desk.put("cycle/new.csv", header + "2021,0.8%,0.6\n2022,1.0%,0.9\n")
    for as_of, years in (("2021-12-30", [2019, 2020]), ("2021-12-31", [2019, 2020, 2021])):
        assert list(select(desk, as_of).chosen["cycle"].rows["period_end"].dt.year) == years


def test_a_scenario_s_path_is_seen_beyond_the_date_unless_it_was_made_later(desk):
    desk.put(
        "macro/m.csv",
        "date,scenario,series,value,known_at\n2020-12-31,,gdp,1,\n2021-12-31,,gdp,2,\n"
        "2022-12-31,adverse,gdp,3,\n2022-12-31,severe,gdp,4,2021-09-30\n",
    )
    assert list(select(desk, "2021-06-30").chosen["macro"].rows["value"]) == [1, 3]


def test_overlapping_quotes_go_to_the_last_known_then_the_last_name(desk):
    day = "2024-03-14"
    desk.put("quotes/b.csv", quotes((day, "X", 120), (day, "Y", 200), (day, "Z", 320)))
    desk.put(
        "quotes/a.csv", quotes((day, "X", 110), (day, "Y", 200), (day, "Z", 310, "2024-03-15"))
    )
    assert spreads(select(desk, day)) == {"X": 120, "Y": 200, "Z": 320}
    later = select(desk, "2024-03-15")
    assert spreads(later) == {"X": 120, "Y": 200, "Z": 310}
    assert checks(later.chosen["quotes"].file_notes) == {
        ("", "quotes.repeats"): ("info", 1),
        ("", "quotes.conflicts"): ("warning", 2),
    }


def test_overlapping_ratings_count_once_and_disputes_are_reported(desk):
    desk.put("ratings/a.csv", ratings(("1", "2020-01-15", "A"), ("2", "2020-01-15", "BB")))
    desk.put("ratings/b.csv", ratings(("1", "2020-01-15", "A"), ("2", "2020-01-15", "B")))
    chosen = select(desk, "2020-01-15").chosen["ratings"]
    assert list(chosen.rows["rating"]) == ["A", "B", "BB"]
    assert checks(chosen.file_notes) == {
        ("", "ratings.repeats"): ("info", 1),
        ("", "ratings.conflicts"): ("warning", 1),
    }


def test_a_rating_contradicted_later_in_its_own_file_is_reported_from_then_on(desk):
    desk.put(
        "ratings/r.csv", ratings(("1", "2020-01-15", "D"), ("1", "2020-01-15", "B", "2020-02-20"))
    )
    before, after = (select(desk, day).chosen["ratings"] for day in ("2020-02-19", "2020-02-20"))
    assert not before.file_notes
    assert checks(after.file_notes) == {("", "ratings.conflicts"): ("warning", 1)}


def test_the_fingerprint_ignores_row_order_file_names_and_later_rows(tmp_path):
    actions = [("1", "2024-01-15", "A"), ("2", "2024-01-15", "BB"), ("1", "2024-02-15", "BBB")]
    prices = [("2024-03-14", "X", 100), ("2024-03-13", "Y", 200), ("2024-03-01", "Z", 300)]
    plain = Desk.at(tmp_path / "plain", ratings=ratings(*actions), quotes=quotes(*prices))
    split = Desk.at(tmp_path / "split")
    split.put("ratings/x.csv", ratings(("3", "2024-03-15", "B"), *actions[:0:-1]))
    split.put("ratings/old/y.csv", ratings(*actions[:2]))
    split.put("quotes/x.csv", quotes(("2024-03-15", "X", 150), *prices[:0:-1]))
    split.put("quotes/y.csv", quotes(*prices[:2]))
    assert fingerprint(split, "2024-03-14") == fingerprint(plain, "2024-03-14")
    assert fingerprint(split, "2024-03-15") != fingerprint(plain, "2024-03-15")


def test_the_default_date_is_never_far_in_the_future(desk):
    desk.put("quotes/q.csv", quotes(("2024-03-14", "X", 100), ("2024-09-14", "X", 100)))
    desk.put("ratings/r.csv", ratings(("1", "2024-01-15", "A")))
    assert selector(desk).default_date(today=date(2024, 4, 1)) == date(2024, 3, 14)
    assert selector(desk).default_date(today=date(2025, 1, 1)) == date(2024, 9, 14)
