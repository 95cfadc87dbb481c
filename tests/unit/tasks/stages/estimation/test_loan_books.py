"""Monthly tapes: steps, prepayment and balances, against hand calculations."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.stats import beta

from tasks.migration_rows import wide
from tests.support import run_stages

MONTHLY = {"scale": ["0", "1"], "cohort_months": 1, "withdrawals": "drop"}
EXITS = {"P": "PREPAID", "W": "NR"}
# Each letter is a month. From 0: 5 stay, 3 roll, 1 prepays. From 1: one of each outcome.
PATHS = ["0000", "001D", "0110", "0P", "001W", "1P"]
COMPETING = np.array([[5 / 9, 3 / 9, 0, 1 / 9], [1 / 4, 1 / 4, 1 / 4, 1 / 4]])


def tape(paths=PATHS, balances=None, frequency="MS", **columns):
    dates = pd.date_range("2023-01-01", periods=max(map(len, paths)), freq=frequency)
    rows = [
        (f"L{number}", day, EXITS.get(state, state), balances[number] if balances else np.nan)
        for number, path in enumerate(paths)
        for day, state in zip(dates, path, strict=False)
    ]
    frame = pd.DataFrame(rows, columns=["issuer_id", "date", "rating", "balance"])
    return frame.assign(agency="internal", own_scale=True, panel="tape", **columns)


def run(frame, stage="estimate", **ratings):
    return run_stages(stage, settings={"ratings": MONTHLY | ratings}, ratings=frame)


def pick(table, **equal):
    return table[np.logical_and.reduce([table[name] == value for name, value in equal.items()])]


def notes(tables, status):
    found = pick(tables["diagnostics"], status=status)
    return dict(zip(found["check"], found["message"], strict=True))


@pytest.fixture(scope="module")
def book():
    return run(tape())


def test_prepayments_are_counted_apart_from_withdrawals(book):
    counts = wide(pick(book["transition_counts"], method="cohort", horizon_years=1 / 12), "count")
    assert list(counts) == ["0", "1", "D", "PREPAID", "NR"]
    assert counts.to_numpy().tolist() == [[5, 3, 0, 1, 0], [1, 1, 1, 1, 1]]
    assert not notes(book, "failed")


def test_the_month_is_the_counted_one_with_prepayment_censored(book):
    cells = pick(book["transition_matrices"], method="cohort", horizon_years=1 / 12)
    expected = [[5 / 8, 3 / 8, 0], [1 / 3, 1 / 3, 1 / 3], [0, 0, 1]]
    np.testing.assert_allclose(wide(cells, "probability"), expected)


@pytest.mark.parametrize("months", [1, 12, 360])
def test_cohort_exits_compete_as_the_sum_of_powers(book, months):
    live, exits = COMPETING[:, :2], COMPETING[:, 2:]
    expected = sum(np.linalg.matrix_power(live, k) for k in range(months)) @ exits
    found = pick(book["exit_curves"], method="cohort", horizon_years=months / 12)
    np.testing.assert_allclose(found[["cumulative_pd", "cumulative_prepayment"]], expected)


def test_hazard_exits_compete_by_their_rates(book):
    years = np.array([90 + 59 + 31 + 31 + 59, 31 + 59 + 31 + 31]) / 365.25
    rates = np.array([[-4, 3, 0, 1], [1, -3, 1, 1]]) / years[:, None]
    expected = expm(np.vstack([rates, np.zeros((2, 4))]) * 0.5)[:2, 2:]
    found = pick(book["exit_curves"], method="hazard", horizon_years=0.5)
    np.testing.assert_allclose(found[["cumulative_pd", "cumulative_prepayment"]], expected)


def test_other_tables_are_those_of_a_tape_whose_prepayments_are_withdrawals(book):
    censored = run(tape([path.replace("P", "W") for path in PATHS]))
    pd.testing.assert_frame_equal(book["pd_curves"], censored["pd_curves"])
    assert "exit_curves" not in censored


def test_balances_weigh_the_opening_row_and_blanks_are_left_out():
    frame = tape(["00", "01", "0P", "00", "1D", "10"], [100, 300, 600, np.nan, 50, 150])
    frame.loc[frame["date"] > "2023-01-01", "balance"] = 7.0
    tables = run(frame)
    month = {"method": "balance_weighted", "horizon_years": 1 / 12}
    counts = wide(pick(tables["transition_counts"], **month), "count")
    assert counts.to_numpy().tolist() == [[100, 300, 0, 600, 0], [150, 0, 50, 0, 0]]
    exits = pick(tables["exit_curves"], **month)[["cumulative_pd", "cumulative_prepayment"]]
    np.testing.assert_allclose(exits, [[0, 0.6], [0.25, 0]])


@pytest.mark.parametrize("balance", [0.01, 5e8])
def test_balance_intervals_rest_on_accounts_whatever_the_amounts(balance):
    tables = run(tape(["00"] + ["1D"] * 3 + ["11"] * 17, [balance] * 21))
    found = pick(tables["pd_curves"], method="balance_weighted", horizon_years=1 / 12, rating="1")
    clopper_pearson = [beta.ppf(0.025, 3, 18), beta.ppf(0.975, 4, 17)]
    np.testing.assert_allclose(found[["lower", "upper"]].iloc[0], clopper_pearson)


def test_one_huge_account_is_little_evidence():
    tables = run(tape(["00"] + ["1D"] * 3 + ["11"] * 17, [1] * 20 + [1e6]))
    found = pick(tables["pd_curves"], method="balance_weighted", horizon_years=1 / 12, rating="1")
    assert found["cumulative_pd"].item() < 1e-5
    assert found["upper"].item() > 0.9


def test_a_bucket_with_no_balance_goes_by_accounts_and_says_so():
    tables = run(tape(["00", "01", "1D", "11"], [1, 3, np.nan, np.nan]))
    cells = pick(tables["transition_matrices"], method="balance_weighted", horizon_years=1 / 12)
    np.testing.assert_allclose(wide(cells, "probability")[:2], [[0.25, 0.75, 0], [0, 0.5, 0.5]])
    assert "balance_weighted.no_balance" in notes(tables, "warning")


def test_each_split_has_its_own_balances_and_prepayments():
    frame = tape(["00", "0P", "01", "00", "1D"], [1, 2, 4, 8, 16])
    frame["splits"] = np.where(frame["issuer_id"].isin(["L1", "L3"]), "kind=car", "kind=home")
    counts = pick(run(frame, segment_by=["kind"])["transition_counts"], method="balance_weighted")
    cars = wide(pick(counts, segment="agency=internal;kind=car"), "count")
    assert cars.loc["0"].tolist() == [8, 0, 0, 2, 0]


def test_a_monthly_panel_counted_yearly_is_told_of_the_setting():
    found = notes(run(tape(), "histories", cohort_months=12), "warning")
    assert "ratings.cohort_months = 1." in found["cohort_months"]
    assert not notes(run(tape(), "histories"), "warning")


def test_a_step_shorter_than_the_snapshots_is_refused_with_the_right_one():
    tables = run(tape(PATHS * 5, [1] * 30, frequency="QE"))
    (message,) = notes(tables, "failed").values()
    assert "ratings.cohort_months = 3." in message
    assert set(tables["pd_curves"]["method"]) == {"hazard"}


def test_a_missing_snapshot_is_named_with_a_cure_that_works():
    frame = tape(["00101", "11100"], frequency="ME")
    frame = frame[frame["date"] != "2023-03-31"]
    found = notes(run(frame, "histories"), "warning")
    assert "exclude_periods = [[2023-03-01, 2023-04-30]]." in found["missing_snapshots"]
    cure = {"exclude_periods": [["2023-03-01", "2023-04-30"]]}
    assert not notes(run(frame, "histories", **cure), "warning")
    counts = wide(pick(run(frame, **cure)["transition_counts"], method="cohort"), "count")
    assert counts[["0", "1"]].to_numpy().tolist() == [[2, 1], [0, 1]]


@pytest.mark.parametrize("staying", [0, 10])
def test_no_generator_is_published_for_roll_rates_that_none_can_give(staying):
    paths = ["00"] * 900 + ["01"] * 100 + ["10"] * 40 + ["11"] * staying + ["1D"] * 150
    settings = {"ratings": MONTHLY, "embedding": {"test_simulations": 0}}
    embedded = run_stages("embed", settings=settings, ratings=tape(paths))
    assert not notes(embedded, "failed") | notes(embedded, "warning")
    assert set(embedded["pd_curves"]["method"]) == {"root"}
    assert "weighted is not published" in notes(embedded, "skipped")["weighted.fit"]
    assert "pd_curves" not in run(tape(paths), "tdst")


def test_few_accounts_do_not_excuse_a_gross_miss_of_the_counted_month():
    settings = {"ratings": MONTHLY, "embedding": {"test_simulations": 0, "methods": ["jlt"]}}
    embedded = run_stages("embed", settings=settings, ratings=tape(["00", "01", "11", "1D"]))
    assert "jlt is not published" in notes(embedded, "skipped")["jlt.fit"]
