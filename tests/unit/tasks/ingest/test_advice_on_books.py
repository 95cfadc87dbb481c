"""Each refusal of the readers of ratings, matrices, series and books, answered as it advises."""

import pytest

from tests.advice_support import BOOK_READERS, Case, advice_without_a_case

pytestmark = pytest.mark.xdist_group("advice_on_books")


def lines(*rows):
    return "\n".join(rows) + "\n"


def ratings(words, rows, expected, *answers, columns="rating", **options):
    return Case(words, "ratings", lines(*rows), columns, expected, answers, options)


def matrix(words, rows, columns, expected, *answers, **options):
    return Case(words, "matrices", lines(*rows), columns, expected, answers, options)


def series(words, kind, rows, columns, expected, *answers):
    return Case(words, kind, lines(*rows), columns, expected, answers)


H = "id,date,rating"
D1, D2, D3 = "2019-03-14", "2020-05-17", "2021-07-20"
SQUARE = ["from,A,BB,D", "A,90,9,1", "BB,10,85,5"]
SHARES = [0.9, 0.09, 0.01, 0.1, 0.85, 0.05]
LETTERS = ["AA", "A", "BBB", "BB", "B"]
BUCKETS = {"ratings": {"scale": ["0", "1-30"], "default_symbols": ["31+"]}}

RATINGS = [
    ratings(
        "recognised as the issuer_id", ["Tunnus,Ala,date,rating", f"x,p,{D1},A", f"y,q,{D2},BB"],
        [("x", "A"), ("y", "BB")], '"Tunnus"', columns="issuer_id rating",
    ),
    ratings(
        "on an issuer's last",
        [f"{H},Syy", f"1,{D1},B,", f"1,{D2},B,konkurssi", f"2,{D1},BB,", f"2,{D3},BB,"],
        ["B", "D", "BB", "BB"], '"default"',
    ),
    ratings(
        "given for only some issuers",
        [f"{H},Konkursdato", f"1,{D1},B,", f"1,{D2},B,2020-11-23", f"2,{D1},BB,", f"2,{D3},A,"],
        [(D1, "B"), (D2, "B"), (D1, "BB"), (D3, "A"), ("2020-11-23", "D")], columns="date rating",
    ),
    ratings(
        "for a single issuer", ["date,rating,outlook", f"{D1},A,Stable", f"{D2},BB,Stable"],
        [("file", "A"), ("file", "BB")], '""', columns="issuer_id rating",
    ),
    ratings("it flags 1", [f"{H},write-off", f"1,{D1},B,0", f"1,{D2},B,5400"], ["B", "D"]),
    ratings("neither yes nor no", [f"{H},default", f"1,{D1},B,0.03"], ["B"]),
    ratings("it flags 1 defaults", [f"{H},default", f"1,{D1},B,0", f"1,{D2},B,1"], ["B", "D"]),
    ratings(
        "no other follows", ["id,valid_from,valid_to,rating", f"1,{D1},{D2},A", f"2,{D1},,BB"],
        [(D1, "A"), (D1, "BB"), (D2, "NR")], columns="date rating",
    ),
    ratings(
        "status on that row's date", [f"{H},status", f"1,{D1},B,live", f"1,{D2},B,Withdrawn"],
        ["B", "NR"],
    ),
    ratings(
        "holds ratings too", [f"{H},Ennen", f"1,{D1},BB,BBB", f"2,{D2},B,BB", f"3,{D3},D,B"],
        [("2", "BB"), ("3", "B"), ("1", "BB"), ("2", "B"), ("3", "D")],
        columns="issuer_id rating",
    ),
    ratings(
        "all are of one date", ["id,date,from,to", "1,2020-12-31,BBB,BB", "2,2020-12-31,B,D"],
        [("2020-06-30", "BBB"), ("2020-06-30", "B"), ("2020-12-31", "BB"), ("2020-12-31", "D")],
        "6", columns="date rating",
    ),
    ratings(
        "may mean something else",
        ["id,date,previous_rating,rating", *(f"1,201{y}-03-1{y},AA,B" for y in range(10))],
        ["B"] * 10,
    ),
    ratings(
        "are no agency's symbols", [H, f"1,{D1},BBB", f"1,{D2},BB", f"1,{D3},E"],
        ["BBB", "BB", "D"], '"default"',
    ),
    ratings(
        "taken together", [H, f"1,{D1},K1", f"1,{D2},K2", f"1,{D3},D"],
        [("K1", True), ("K2", True), ("D", True)], columns="rating own_scale",
    ),
    ratings(
        "Is D default", [H, f"1,{D1},A", f"1,{D2},B", f"2,{D1},C", f"2,{D2},D"],
        [(grade, True) for grade in "ABCD"], columns="rating own_scale",
    ),
    ratings(
        "not in ratings.scale", [H, f"1,{D1},BBB+", f"2,{D1},AA-"], ["BBB+", "AA-"], '"S&P"',
        settings={"ratings": {"scale": ["1", "2"]}},
    ),
    ratings(
        "different securities", [f"{H},isin", f"1,{D1},A,XS0000000001", f"1,{D2},BB,XS0000000002"],
        ["A"], '"XS0000000001"',
    ),
    ratings(
        "flip between two ratings",
        [f"{H},Note", *(f"1,201{y}-03-1{y},{['A,x', 'BB,y'][y % 2]}" for y in range(10))],
        ["A"] * 5, '"Note"',
    ),
    ratings("may be one", [H, f"1,{D1},A-1", f"1,{D2},A", f"2,{D1},B"], ["A", "B"], '""'),
    ratings(
        "it numbers the periods", ["id,period,rating", "1,0,BBB", "1,1,BB"],
        ["2000-12-31", "2001-03-31"], "3", columns="date",
    ),
    ratings(
        "no stated meaning", ["id,date,dpd,exit", f"1,{D1},0,", f"1,{D2},12,X7"], ["0", "PREPAID"],
        '"prepaid"', settings=BUCKETS,
    ),
]  # fmt: skip

MATRICES = [
    matrix(
        "a row for each cell", ["von,nach,Stück", "A,A,9", "A,B,1", "B,B,8", "B,D,2"], "count",
        [9, 1, 0, 0, 8, 2],
    ),
    matrix(
        "is not a rating", ["from,A,BB,D,Weg", "A,80,9,1,10", "BB,10,65,5,20"],
        "to_rating", ["A", "BB", "D", "NR"] * 2,
        '"withdrawn"',
    ),
    matrix(
        "Is D default", ["from,A,B,C,D", "A,90,8,2,0", "B,5,85,8,2", "C,1,9,84,6", "D,0,2,8,90"],
        "probability", [0.9, 0.08, 0.02, 0, 0.05, 0.85, 0.08, 0.02, 0.01, 0.09, 0.84, 0.06],
    ),
    matrix(
        "do not seem to run",
        ["from,to,count", "weak,weak,8", "good,good,9", "weak,D,2", "good,weak,1"],
        "from_rating count",
        [("good", 9), ("good", 1), ("good", 0), ("weak", 0), ("weak", 8), ("weak", 2)],
        '"good"', '"weak"', '"poor"',
    ),
    matrix(
        "recognised as default", ["from,x,y,z", "x,90,9,1", "y,10,85,5"],
        "to_rating probability", [*zip("xyDxyD", SHARES, strict=True)], '"default"',
    ),
    matrix(
        "it names horizons", ["1-year and 3-year transition rates", *SQUARE], "horizon_years",
        [3] * 6, "3",
    ),
    matrix(
        "0.0833333333", ["Matriz mensual", *SQUARE], "horizon_years", [1 / 12] * 6, repr(1 / 12)
    ),
    matrix("speaks of 3", ["Siirtymät: aikaväli 3 vuotta", *SQUARE], "horizon_years", [3] * 6, "3"),
    matrix(
        "could be the horizon", ["Vuodet," + SQUARE[0], *(f"5,{row}" for row in SQUARE[1:])],
        "horizon_years probability", [(5, share) for share in SHARES],
    ),
    matrix(
        "keep their rating",
        [
            "from,AA,A,BBB,BB,B,D",
            *(f"{grade},{'10,' * at}50{',10' * (5 - at)}" for at, grade in enumerate(LETTERS)),
        ],
        "horizon_years", [5] * 30, "5",
    ),
    matrix(
        "stages of arrears", ["from,1-30,31-60,D", "1-30,90,9,1", "31-60,10,85,5"],
        "horizon_years probability", [(1 / 12, share) for share in SHARES], "1",
    ),
    matrix(
        "withdrawals left out", ["from,A,BB,D", "A,80.5,9,0.5", "BB,10,65,5"], "probability",
        [0.805, 0.09, 0.005, 0.1, 0.1, 0.65, 0.05, 0.2],
    ),
]  # fmt: skip

SERIES = [
    series(
        "and no horizon", "default_rates", ["rating,pd,recovery", "A,0.1%,0.9", "BB,1.8%,0.7"],
        "horizon_years cumulative_pd", [(1, 0.001), (1, 0.018)], "1",
    ),
    series(
        "could be the issuers", "cycle", ["year,issuers,n_spec,spec default rate", "2001,90,40,5%"],
        "issuers", [40],
    ),
    series(
        "each became known", "macro",
        ["date,Vintage,gdp", "2019-12-31,2020-02-15,1.1", "2019-12-31,2020-05-15,1.3"],
        "known_at value", [("2020-02-15", 1.1), ("2020-05-15", 1.3)],
    ),
    series(
        "too low for so many years", "default_rates",
        ["rating,1,2", "BB,0.06%,0.1%", "B,0.3%,0.6%"], "horizon_years", [1 / 12, 1 / 6] * 2,
        '"months"',
    ),
    series(
        "Which way round", "cycle",
        ["year,default rate,ratio", *(f"200{n},{n}%,{1 / n}" for n in (1, 2, 4, 5, 8))],
        "downgrade_upgrade_ratio", [1, 2, 4, 5, 8],
    ),
    series(
        "Is that default", "exposures", ["rating,ead,Tila", "A,5,Current", "B,7,Non-performing"],
        "stage", [None, 3],
    ),
    series(
        "may not count", "exposures", ["rating,ead,Tila", "A,5,Open", "B,7,Repaid"], "ead", [5]
    ),
    series(
        "very long in years", "exposures", ["rating,ead,remaining term", "A,5,47", "B,7,6"],
        "maturity_years", [47 / 12, 0.5], '"months"',
    ),
    series(
        "its rates give", "cycle", ["year,issuers,defaults,default rate", "2001,100,2,8%"],
        "default_rate", [0.02],
    ),
    series(
        "how long a period is", "cycle", ["date,default rate", "2001-06-30,2%"],
        "period_months default_rate", [(6, 0.02)], "6",
    ),
    series(
        "looks cumulative", "cycle",
        ["year,issuers,defaults", *(f"200{n},100,{n}" for n in range(1, 9))], "default_rate",
        [n / 100 for n in range(1, 9)], '"defaults"',
    ),
    series(
        "over the year that ends", "cycle",
        ["period,trailing default rate", "2001Q4,3%", "2002Q1,4%", "2002Q2,5%", "2002Q4,2%"],
        "period_end period_months default_rate",
        [("2001-12-31", 12, 0.03), ("2002-12-31", 12, 0.02)], "12",
    ),
    series(
        "tell scenarios from", "macro", ["year,Fall,gdp", "2020,actual,1", "2021,adverse,-2"],
        "scenario value", [("", 1), ("adverse", -2)],
    ),
    series(
        "may be what was observed", "macro",
        ["year,scenario,gdp", "2020,toteuma,1", "2021,perus,2", "2021,heikko,-2"],
        "scenario value", [("", 1), ("perus", 2), ("heikko", -2)],
    ),
    series(
        "its header says EUR", "exposures", ["rating,EAD EUR,currency", "A,5,EUR", "B,7,USD"],
        "ead currency", [(5, "EUR"), (7, "EUR")], '""',
    ),
    series(
        "do not recur", "exposures", ["id,date,rating,ead", f"1,{D1},A,5", f"2,{D2},B,7"],
        "date ead", [(None, 5), (None, 7)],
    ),
    series(
        "it holds dates", "exposures", ["id,rating,ead,Eräpäivä", "1,A,5,2031-03-14"],
        "maturity", ["2031-03-14"],
    ),
    series(
        "could be the lgd", "exposures", ["id,rating,ead,Tappio", "1,A,5,45%", "2,B,7,60%"],
        "lgd", [0.45, 0.6],
    ),
    series(
        "could be the days_past_due", "exposures", ["id,rating,ead,Viive", "1,A,5,0", "2,B,7,95"],
        "days_past_due", [0, 95],
    ),
    series(
        "could be the stage", "exposures", ["id,rating,ead,Kori", "1,A,5,Stage 1", "2,B,7,Stage 3"],
        "stage", [1, 3],
    ),
]  # fmt: skip
CASES = [*RATINGS, *MATRICES, *SERIES]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.words)
def test_the_advice_gives_the_right_reading(case):
    case.check()


def test_every_refusal_that_prints_settings_has_a_case():
    assert advice_without_a_case(CASES, BOOK_READERS) == []
