"""What the histories, estimate and supplied stages publish, and what they warn of."""

from datetime import date

import pandas as pd
import pytest

from tests.support import run_stages
from tests.unit.migratrix.estimation.cases import inbox_rows, notes

FOUR = (*(f"{name} 2000-12-31 B" for name in "wxyz"), "w 2001-05-01 D", "x 2001-12-31 NR")
ONE_AND_TWO_YEARS = {"outputs": {"horizons_years": [1, 2]}}


def estimate(rows, as_of=date(2030, 1, 1), **ratings):
    settings = {"ratings": ratings, **ONE_AND_TWO_YEARS}
    return run_stages("estimate", ratings=rows, settings=settings, as_of=as_of)


def pd_of(tables, method, rating, years=1):
    rows = tables["pd_curves"].query("method == @method & rating == @rating")
    return rows.loc[rows["horizon_years"] == years, "cumulative_pd"].item()


@pytest.mark.parametrize(("treatment", "expected"), [("pro-rata", 1 / 4), ("drop", 1 / 3)])
def test_one_default_among_four(treatment, expected):
    tables = estimate(inbox_rows(*FOUR), withdrawals=treatment)
    assert pd_of(tables, "cohort", "B") == pytest.approx(expected)
    assert pd_of(tables, "cohort", "B", 2) == pytest.approx(1 - (1 - expected) ** 2)
    assert tables["generators"]["rate"].max() == pytest.approx(365.25 / (3 * 365 + 121))


def test_empty_grades_are_named_and_a_short_history_is_a_warning():
    found = notes(estimate(inbox_rows(*FOUR)))
    assert found.loc[["empty_grades", "cohort.cohorts"], "status"].tolist() == ["info", "warning"]
    assert "AAA, AA, A, BBB, BB, CCC" in found.loc["empty_grades", "message"]


def test_a_grade_that_nobody_leaves_is_a_warning():
    note = notes(estimate(inbox_rows(*FOUR, "v 2000-12-31 BBB"))).loc["stuck_grades"]
    assert note["status"] == "warning"
    assert "leave BBB (cohort, hazard, aalen_johansen)" in note["message"]


def test_a_segment_without_a_default_names_the_setting_that_would_mend_it():
    rows = inbox_rows("x 2000-12-31 B", "x 2001-12-31 C", agency="Moody's")
    note = notes(estimate(rows)).loc["no_default"]
    assert note["status"] == "warning"
    assert 'ratings.default_symbols = {"Moody\'s"' in note["message"]


def test_without_a_whole_cohort_hazard_is_still_published():
    tables = estimate(inbox_rows(*FOUR[:-1]))
    assert notes(tables).loc["cohort.estimate", "status"] == "failed"
    assert set(tables["pd_curves"]["method"]) == {"hazard"}


def test_observation_can_run_to_the_as_of_date():
    tables = estimate(inbox_rows(*FOUR), as_of=date(2002, 12, 31), observed_through="as-of")
    assert pd_of(tables, "cohort", "B") == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("as_of", "days", "warned"),
    [(date(2002, 1, 31), 31, False), (date(2002, 12, 31), 0, True), (date(2009, 1, 1), 0, True)],
)
def test_a_panel_is_not_observed_once_its_next_period_is_due(as_of, days, warned):
    lines = (*FOUR[:4], "w 2001-12-31 D", *(f"{name} 2001-12-31 B" for name in "xyz"))
    tables = estimate(inbox_rows(*lines, panel="p"), as_of=as_of, observed_through="as-of")
    assert pd_of(tables, "cohort", "B") == pytest.approx(1 / 4)
    assert tables["generators"]["rate"].max() == pytest.approx(365.25 / (4 * 365 + 3 * days))
    assert warns_of_silence(inbox_rows(*lines, panel="p"), as_of) == warned


def warns_of_silence(rows, as_of):
    settings = {"ratings": {"observed_through": "as-of"}}
    found = notes(run_stages("histories", ratings=rows, settings=settings, as_of=as_of))
    return found["status"].get("observed_through") == "warning"


def test_actions_that_have_long_been_silent_are_a_warning():
    rows = inbox_rows(*FOUR)  # at most 244 days apart
    assert not warns_of_silence(rows, date(2002, 12, 31))
    assert warns_of_silence(rows, date(2003, 12, 31))


def test_actions_can_carry_on_from_a_panel():
    panel = inbox_rows("x 2000-11-30 B", "x 2000-12-31 B", panel="p")
    rows = pd.concat([panel, inbox_rows("x 2001-06-01 BB", panel="")])
    assert not warns_of_silence(rows, date(2001, 9, 1))


def test_a_window_of_n_years_holds_n_cohorts():
    tables = estimate(inbox_rows(*FOUR, "y 2004-03-01 B"), window_years=2)
    assert notes(tables).loc["cohort.cohorts", "value"] == 2
    assert "from 2002-03-01 to 2004-03-01" in notes(tables).loc["hazard.exposure", "message"]


def test_agencies_stay_apart_and_splits_follow_their_agency():
    rows = pd.concat(
        [
            inbox_rows(*FOUR, splits=[f"sector={name}" for name in "aabbaa"]),
            inbox_rows("w 2000-12-31 AA", "w 2005-01-01 A", agency="Fitch"),
        ]
    )
    counts = estimate(rows, segment_by=["sector"])["transition_counts"]
    totals = counts.query("method == 'cohort' & horizon_years == 1").groupby("segment")["count"]
    assert totals.sum().to_dict() == {
        "agency=Fitch": 4,
        "agency=S&P": 4,
        "agency=S&P;sector=a": 2,
        "agency=S&P;sector=b": 2,
    }


def test_a_banks_own_grade_d_is_not_default():
    lines = ("x 2000-12-31 A", "y 2000-12-31 A", "x 2001-12-31 D", "y 2001-12-31 A")
    rows = inbox_rows(*lines, agency="internal", own_scale=True)
    rows.loc[3, "rating"] = "grade D"
    cells = estimate(rows, scale=["A", "D"])["observed"].query("from_rating == 'A'")
    assert dict(cells[["to_rating", "probability"]].to_numpy()) == {
        "A": 0,
        "grade D": 0.5,
        "D": 0.5,
    }


def test_every_rule_is_counted_and_an_incomplete_period_is_a_warning():
    lines = [f"{issuer} 2000-12-31 A" for issuer in range(12)] + ["0 2001-12-31 A"]
    found = notes(run_stages("histories", ratings=inbox_rows(*lines, panel="yearly")))
    assert found.loc["rule.panel_gaps", "value"] == 11
    assert found.index.str.startswith("rule.").sum() == 6
    assert "92% of the rated issuers have no row on 2001-12-31" in found["message"].iloc[-2]


def supplied(rows, years=1.0, size=None, settings=None):
    cells = pd.DataFrame(
        [
            {"from_rating": grade, "to_rating": state, "probability": share}
            for grade, shares in rows.items()
            for state, share in zip((*rows, "D", "NR"), shares, strict=True)
        ]
    ).assign(segment="matrix=m", horizon_years=years)
    if size:
        cells["count"] = cells["probability"] * size
    return run_stages("supplied", matrices=cells, settings=ONE_AND_TWO_YEARS | (settings or {}))


def test_a_supplied_matrix_is_rescaled_and_loses_its_nr_column():
    tables = supplied({"A": (0.6, 0.2, 0.1, 0.1), "B": (0.1, 0.7, 0.201, 0)})
    assert tables["observed"]["probability"][:3].tolist() == pytest.approx([0.675, 0.225, 0.1])
    assert pd_of(tables, "supplied", "B") == pytest.approx(0.201 / 1.001)
    assert notes(tables).loc["supplied.row_sums", "status"] == "info"
    assert tables["observed"]["cohort_size"].isna().all()


def test_a_two_year_matrix_is_the_two_year_answer():
    tables = supplied({"A": (0.81, 0.19, 0)}, years=2.0, size=100)
    assert pd_of(tables, "supplied", "A", 2) == pytest.approx(0.19)
    assert pd_of(tables, "supplied", "A", 1) == pytest.approx(0.1)
    assert set(tables["transition_counts"]["horizon_years"]) == {2}


def test_an_empty_row_between_others_and_a_mistyped_cell_are_warnings():
    tables = supplied({"A": (0.9, 0, 0.1, 0, 0), "B": (0,) * 5, "C": (0.1, 0, 0.7, 0.1, 0)})
    statuses = notes(tables)["status"]
    assert statuses["empty_grades"] == statuses["supplied.row_sums"] == "warning"
    assert tables["observed"].query("from_rating == 'B'")["cohort_size"].iloc[0] == 0


def test_a_table_with_no_default_column_gives_moves_and_no_pd():
    cells = pd.DataFrame(
        {"from_rating": list("AAABBB"), "to_rating": ["A", "B", "NR"] * 2, "horizon_years": 1.0}
    ).assign(segment="matrix=live", probability=[0.6, 0.2, 0.2, 0.1, 0.4, 0.5])
    tables = run_stages("supplied", matrices=cells)
    two_years = tables["transition_matrices"].query("horizon_years == 2")["probability"]
    assert two_years.tolist() == pytest.approx([0.6125, 0.3875, 0.31, 0.69])
    assert not {"pd_curves", "observed"} & set(tables)
    assert notes(tables).loc["supplied.no_default_column", "status"] == "warning"
    assert not run_stages("mobility", matrices=cells)
