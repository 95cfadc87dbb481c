"""A book from the inbox to a provision, over two dates."""

import shutil

import openpyxl
import pytest

from tests.desk import Desk, matrix

HEADER = "date,id,portfolio,currency,ead,rating,lgd,days_past_due,maturity\n"
SETTINGS = '[losses]\npd_method = "supplied"\nstep_months = 12\n'
PD_A, PD_BBB, PD_B = 0.001, 0.01, 0.05


def book(day, *loans):
    return HEADER + "".join(f"{day},{loan}\n" for loan in loans)


@pytest.fixture
def desk(tmp_path):
    desk = Desk.at(tmp_path, matrices=matrix(PD_B))
    desk.settings(SETTINGS)
    return desk


def totals(desk, *which):
    booked = desk.table("expected_losses", *which).query("scenario == 'weighted'")
    return booked.groupby(["portfolio", "currency"])["ecl"].sum()


def test_each_cause_of_a_move_by_hand_and_both_dates_can_be_rebuilt(desk):
    """Each loan has a portfolio of its own, named after what happens to it."""
    before = {
        "repaid": "EUR,1000,B,0.5,0,",
        "balances": "USD,1000,B,0.5,0,",
        "ratings": "USD,1000,A,0.5,0,",
        "stage_transfers": "USD,1000,B,0.5,0,",
        "time": "USD,1000,A,0.5,0,2025-01-31",
        "terms": "USD,1000,A,0.5,0,",
        "set_aside": "USD,10,B,0.5,0,",
        "pds_and_scenarios": "USD,1000,BBB,0.5,0,",
    }
    after = before | {
        "new": "USD,2000,A,0.5,0,",
        "balances": "USD,400,B,0.5,0,",
        "ratings": "USD,1000,B,0.5,0,",
        "stage_transfers": "USD,1000,D,0.5,0,",
        "terms": "USD,1000,A,0.7,0,",
        "set_aside": "USD,10,??,0.5,0,",
    }
    del after["repaid"]
    for day, loans in (("2024-01-31", before), ("2024-07-31", after)):
        desk.put(f"exposures/{day}.csv", book(day, *(f"{k},{k},{v}" for k, v in loans.items())))
    desk.run("--as-of", "2024-01-31")
    desk.put("matrices/matrices.csv", matrix(PD_B).replace("0.85,0.09,0.01", "0.84,0.09,0.02"))
    desk.run()

    moves = desk.table("loss_movements")
    moved = moves[moves["amount"].abs() > 1e-9]
    assert (moved["portfolio"] == moved["cause"]).all()
    assert moved.set_index("cause")["amount"].to_dict() == pytest.approx(
        {
            "new": 1000 * PD_A,
            "repaid": -500 * PD_B,
            "balances": -300 * PD_B,
            "ratings": 500 * (PD_B - PD_A),
            "stage_transfers": 500 * (1 - PD_B),
            "time": 500 * (1 - (1 - PD_A) ** 0.5 - PD_A),
            "terms": 200 * PD_A,
            "set_aside": -5 * PD_B,
            "pds_and_scenarios": 500 * (0.02 - PD_BBB),
        }
    )
    change = totals(desk).sub(totals(desk, "2024-01-31"), fill_value=0)
    explained = moves.groupby(["portfolio", "currency"])["amount"].sum()
    assert explained.to_dict() == pytest.approx(change.to_dict(), abs=1e-12)

    shutil.rmtree(desk.root / "inbox")
    for day in ("2024-01-31", "2024-07-31"):
        assert "tables agree" in desk.command("verify", day, "--recompute").out
    sheets = openpyxl.load_workbook(desk.command("report", "--xlsx").out.strip())
    assert list(sheets["provision_amounts"].values)[1][:4] == ("USD", 7410, 7400, 10)
    assert "Why the provision moved" in (desk.results / "reports/2024-07-31/v001.html").read_text()


def test_too_much_set_aside_in_any_currency_holds_the_run(desk):
    loans = [f"{n},,USD,1000000,B,0.5,0," for n in range(9)]
    desk.put("exposures/e.csv", book("2024-01-31", *loans, "a,,EUR,90,B,0.5,0,", "b,,EUR,10,AA,,,"))
    assert "10.0% of the amount in EUR" in desk.run(expect=3).out
    desk.run("--set", "gates.max_set_aside_amount_share=0.1")
    assert totals(desk).to_dict() == pytest.approx({("", "EUR"): 2.25, ("", "USD"): 225_000})


def test_each_book_counts_by_its_newest_snapshot(desk):
    desk.put("exposures/jan.csv", book("2024-01-31", "a,Farm,,1,B,,,", "b,Boats,,2,B,,,"))
    desk.put("exposures/feb.csv", book("2024-02-29", "a,Farm,,4,B,,,"))
    desk.put("exposures/cards.csv", book("2024-02-15", "c,Cards,,8,B,,,"))
    desk.put("exposures/mar.csv", book("2024-03-31", "a,Farm,,16,B,,,"))
    for day, amounts in (("2024-02-20", [1, 2, 8]), ("2024-03-01", [4, 8])):
        desk.run("--as-of", day)
        assert desk.table("exposure_terms")["ead"].tolist() == amounts
    assert "Boats" in desk.check("exposures.replaced").message


def test_files_that_count_their_ids_afresh_lose_no_loan(desk):
    for name, amount in (("Farm", 1), ("Shop", 2)):
        desk.put(f"exposures/{name}.csv", book("2024-01-31", f"1,{name},,{amount},B,,,"))
    desk.run()
    terms = desk.table("exposure_terms")
    assert dict(zip(terms["exposure_id"], terms["ead"], strict=True)) == {"Farm/1": 1, "Shop/1": 2}
