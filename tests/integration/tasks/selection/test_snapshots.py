"""A panel that is delivered as one file for each date."""

from tests.desk import Desk, ratings

YEARS = (2020, 2021, 2022)


def deliver(desk, issuers):
    """A quarter of the first issuers drop out each year, and one defaults in the last."""
    for step, year in enumerate(YEARS):
        rows = [(str(i), f"{year}-12-31", "B") for i in range(issuers * (4 - step) // 4)]
        rows[0] = ("0", f"{year}-12-31", "D" if year == YEARS[-1] else "B")
        desk.put(f"ratings/{year}.csv", ratings(*rows))


def counts(desk):
    cohort = desk.table("transition_counts").query("method == 'cohort' and horizon_years == 1")
    return cohort[cohort["count"] > 0].set_index("to_rating")["count"].to_dict()


def test_issuers_that_drop_out_are_withdrawn_unless_the_settings_deny_it(tmp_path):
    desk = Desk.at(tmp_path)
    deliver(desk, 40)
    desk.run()
    assert counts(desk) == {"B": 30 + 19, "D": 1, "NR": 10 + 10}
    assert desk.check("ratings.snapshots").status == "info"
    desk.settings('[[sources]]\nmatch = "*"\npanel = false\n')
    desk.run()
    assert counts(desk) == {"B": 40 + 39, "D": 1}


def test_a_few_actions_at_a_periods_end_withdraw_nobody(tmp_path):
    desk = Desk.at(tmp_path)
    deliver(desk, 40)
    desk.put("ratings/actions.csv", ratings(("1", "2023-12-31", "B")))
    desk.run()
    assert counts(desk) == {"B": 30 + 19 + 19, "D": 1, "NR": 10 + 10}


def test_too_few_rows_to_be_sure_get_a_warning(tmp_path):
    desk = Desk.at(tmp_path)
    deliver(desk, 8)
    desk.run()
    assert "panel = true" in desk.check("ratings.snapshots").message
    assert desk.check("ratings.snapshots").status == "warning"
