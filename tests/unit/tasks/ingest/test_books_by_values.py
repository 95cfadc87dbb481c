"""Ratings, matrices, series and books under words that we do not know: their values decide."""

import random
from contextlib import suppress
from datetime import timedelta

import pandas as pd
import pytest

from schemas.errors import InputError
from tests.ingest_support import read, reasons, refusal, values
from tests.unit.tasks.ingest.test_accounting import history

SQUARE = "from,A,BB,D\nA,90.5,8.5,1\nBB,10,85,5\n"
GRADES = ("A", "BBB", "BB")


def matrix(r, offset=0):
    rows = [{"from": grade, **dict.fromkeys(GRADES, 3.5)} for grade in GRADES]
    for at, row in enumerate(rows):
        row["D"] = at + offset + r.randint(1, 9) / 10
        row[row["from"]] = round(93 - row["D"], 1)
    return pd.DataFrame(rows)


def matrix_list(r, offset=0):
    return matrix(r, offset).melt("from", var_name="to", value_name="probability")


def default_rates(r, offset=0):
    return pd.DataFrame(
        {"rating": grade, **{f"{t}Y": f"{t * (at + offset + 0.5)}%" for t in (1, 2, 5)}}
        for at, grade in enumerate(GRADES)
    )


def cycle(r, offset=0):
    rates = [f"{offset + r.randint(5, 30) / 10}%" for _ in range(6)]
    return pd.DataFrame({"year": range(2001, 2007), "default rate": rates})


def macro(r, offset=0):
    return cycle(r, offset).rename(columns={"default rate": "value"}).assign(series="gdp")


def exposures(r, offset=0):
    amounts = [100 * offset + r.randint(50, 90) for _ in GRADES]
    return pd.DataFrame({"id": ["x", "y", "z"], "rating": GRADES, "ead": amounts})


def tape(r, offset=0):
    return pd.DataFrame(
        {"account": a, "month": f"2020-0{m}", "rating": ["BBB", "B"][bool(offset)], "balance": 9}
        for a in "xyz"
        for m in range(1, 5)
    )


MAKERS = [
    ("ratings", lambda r, offset=0: history(r, 4, offset)),
    ("ratings", tape),
    ("matrices", matrix),
    ("matrices", matrix_list),
    ("default_rates", default_rates),
    ("cycle", cycle),
    ("macro", macro),
    ("exposures", exposures),
]
HARMLESS = {
    "Tekijä": lambda r: f"{r.choice('KLM')}. {r.choice(['Oak', 'Elm'])}",
    "Viite": lambda r: r.randint(1000, 99999),
    "Paino": lambda r: r.randint(101, 999),
    "Indeksi": lambda r: r.randint(10001, 99999) / 100,
}


def three_issuers(*rows):
    return "id,date,rating\n" + "".join(f"{issuer},{row}\n" for issuer in "xyz" for row in rows)


def rows_of(kind, frame):
    return read(kind, frame.to_csv(index=False)).rows.drop(columns="source_line")


@pytest.mark.parametrize(("kind", "make"), MAKERS)
def test_a_harmless_column_changes_nothing_wherever_it_stands(kind, make):
    r = random.Random(0)
    frame = make(r)
    expected = rows_of(kind, frame)
    for header, cell in HARMLESS.items():
        wider = frame.copy()
        wider.insert(r.randint(1, frame.shape[1]), header, [cell(r) for _ in frame.index])
        assert rows_of(kind, wider).equals(expected), header


@pytest.mark.parametrize("layout", ["column", "headings", "later"])
@pytest.mark.parametrize(("kind", "make"), MAKERS)
def test_a_second_series_never_changes_the_first_in_silence(kind, make, layout):
    r = random.Random(0)
    first, second = make(r), make(r, 3)
    if layout == "later" and "year" in second:
        second["year"] += 6
    text = pd.concat([first.assign(Osa="yksi"), second.assign(Osa="kaksi")]).to_csv(index=False)
    if layout == "headings":
        text = f"yksi\n{first.to_csv(index=False)}kaksi\n{second.to_csv(index=False)}"
    with suppress(InputError):
        both = read(kind, text).rows
        ours = both[both["segment"].str.endswith("yksi")]  # only matrices are kept apart unasked
        assert ours["probability"].tolist() == rows_of(kind, first)["probability"].tolist()


@pytest.mark.parametrize("issuers", [1, 3, 30])
def test_three_agencies_that_take_turns_are_asked_about(issuers):
    parts = [history(random.Random(0), issuers, notches) for notches in (0, 1, -1)]
    parts = [
        part.assign(date=part["date"] + timedelta(50 * at), Taho=name)
        for at, (part, name) in enumerate(zip(parts, ("Alfa", "Beta", "Gamma"), strict=True))
    ]
    assert '"Taho": it tells apart' in refusal("ratings", pd.concat(parts).to_csv(index=False))


def test_three_agencies_in_a_tiny_file_are_not_pooled():
    text = (
        "id,date,rating,Bron\na,2019-03-14,BBB,{0}\na,2020-05-16,BB+,{1}\na,2021-07-18,A-,{2}\n"
        "b,2019-02-21,A,{1}\nb,2020-09-19,BBB,{0}\n"
    )
    assert "it tells apart" in refusal("ratings", text.format("Alfa", "Beta", "Gamma"))
    named = read("ratings", text.format("Kroll", "Scope", "Egan-Jones"))
    assert values(named, "agency")[:3] == ["Kroll", "Scope", "Egan-Jones"]


def test_headings_between_rows_are_a_column():
    text = "id,date,rating\nS&P,,\na,2019-01-14,BBB\nFitch,,\na,2020-03-14,BB+\n"
    assert values(read("ratings", text), "agency", "rating") == [("S&P", "BBB"), ("Fitch", "BB+")]
    assert values(read("ratings", text, where={"section": "Fitch"}), "rating") == ["BB+"]


@pytest.mark.parametrize(
    ("kind", "text", "columns", "expected"),
    [
        (
            "ratings", "id,date,rating\na,2019-03-14,BB+/Negativ/B\nb,2019-03-14,A (stabile)\n",
            "rating", ["BB+", "A"],
        ),
        (
            "ratings", "id,date,rating\na,2019-03-14,BBB\n,2020-03-19,D\nb,2019-03-14,A\n",
            "issuer_id rating", [("a", "BBB"), ("a", "D"), ("b", "A")],
        ),
        (
            "ratings", "Kod;Data;Ocena;Kto\nX;2019-03-14;BBB;Fitch\nX;2020-03-19;Baa3;Moody's\n"
            "Y;2019-05-14;A;Fitch\nY;2021-05-14;A-;Fitch\n",
            "issuer_id agency", [("X", "Fitch"), ("X", "Moody's"), ("Y", "Fitch"), ("Y", "Fitch")],
        ),
        (
            "matrices", "Van,A,BB,D,Som\nA,180,18,2,200\nBB,10,85,5,100\nSom,190,103,7,300\n",
            "count", [180, 18, 2, 10, 85, 5],
        ),
        ("matrices", "from,A,D\nA,9950,50\n", "probability", [0.995, 0.005]),
        ("matrices", f"Vijfjaars matrix\n{SQUARE}", "horizon_years", [5] * 6),
        (
            "matrices", "from,weak,fair,good,D\nweak,84,9,1,6\nfair,8,85,5,2\ngood,1,8,90,1\n",
            "from_rating", ["good"] * 4 + ["fair"] * 4 + ["weak"] * 4,
        ),
        (
            "default_rates", "Classe;Anno 1;Anno 2\nB;3,5%;8%\n", "horizon_years cumulative_pd",
            [(1, 0.035), (2, 0.08)],
        ),
        ("default_rates", "PD by quarter\nrating,1,2\nB,1%,2%\n", "horizon_years", [0.25, 0.5]),
        (
            "default_rates", "rating,1Y cum,2Y cum,1Y marg,2Y marg\nB,3%,8%,3%,5%\n",
            "cumulative_pd", [0.03, 0.08],
        ),
        ("default_rates", "grade,1Y\nx,9%\ny,3%\nz,1%\n", "rating", ["z", "y", "x"]),
        (
            "cycle", "Vuonna,default rate\n2001-12,3%\n2002-12,2%\n", "period_end period_months",
            [("2001-12-31", 12), ("2002-12-31", 12)],
        ),
        (  # 1 - 0.99 ** 4
            "cycle", "quarter,annualised default rate\n2001Q1,3.940399%\n", "default_rate",
            [pytest.approx(0.01)],
        ),
        (
            "cycle", "year,default rate,BB,B\n2001,3%,1.5%,8%\n2002,1%,0.2%,2%\n", "rating",
            ["", ""],
        ),
        (
            "macro", "Indicator,2019,2020\ngdp,0.5,-9\n", "series date value",
            [("gdp", "2019-12-31", 0.5), ("gdp", "2020-12-31", -9)],
        ),
        (
            "macro", "Year,Q1,Q2,Q3,Q4\n2019,1,2,3,4\n", "date value",
            [("2019-03-31", 1), ("2019-06-30", 2), ("2019-09-30", 3), ("2019-12-31", 4)],
        ),
        (
            "macro", "Year,GDP baseline,GDP (adverse)\n2027,1,-3\n", "series scenario value",
            [("GDP", "baseline", 1), ("GDP", "adverse", -3)],
        ),
        ("macro", "series,Year,Period,value\nu,2019,M02,3.8\n", "date", ["2019-02-28"]),
        ("macro", "Period,gdp\n2019,1.1\n2019Q1,0.2\n2019Q2,0.3\n", "value", [0.2, 0.3]),
        ("macro", "Adverse scenario\nYear,gdp\n2027,-3\n2028,-1\n", "scenario", ["file"] * 2),
        ("exposures", "rating,ead,dpd\nA,5,Current\nB,7,31-60\n", "days_past_due", [0, 31]),
        ("exposures", "rating,ead,months in arrears\nB,7,4\n", "days_past_due", [120]),
        (
            "exposures", "rating,ead,monthly interest rate\nB,7,1%\n", "interest_rate",
            [pytest.approx(0.12682503)],
        ),
        (
            "ratings", "id,date,rating\na,2019-03-14,BBB\nidem,2020-03-19,D\n", "issuer_id",
            ["a", "a"],
        ),
        ("exposures", "id,ead,rating\nx,5,A\ny,2,A\nSubtotal A,7,A\n", "ead", [5, 2]),
        ("exposures", "id,ead,rating,Last review\nx,5,A,2023-05-17\n", "ead", [5]),
        ("macro", "scenario,year,gdp,probability\nbase,2027,1,0.5\n", "series", ["gdp"]),
        ("macro", "Year,jobless\n2018,-999\n2019,3.4\n", "value", [3.4]),
        ("exposures", "rating,ead,Recovery\nA,5,40%\nB,7,25%\n", "lgd", [0.6, 0.75]),
        (
            "exposures", "id,ead,rating\n1,10,A\n2,25,BB\n3,7,B\nJami,42,\n", "ead", [10, 25, 7]
        ),
        ("exposures", "id,ead,rating\n1,10,A\n2,20,BB\n3,30,\n", "ead", [10, 20, 30]),
    ],
)  # fmt: skip
def test_values_show_the_right_reading(kind, text, columns, expected):
    assert values(read(kind, text), *columns.split()) == expected


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("ratings", "id,date,rating,Alku\na,2024-01-31,A,2018-03-01\na,2024-01-31,B,2020-03-01\n",
         "could be the date"),
        ("ratings", "Pvm,Luokitus,Syy\n2019-03-14,BBB,x\n2020-03-19,BB,y\n2021-03-19,BB,x\n",
         "recognised as the issuer_id"),
        ("ratings", "id,date,rating,Tila\na,2019-03-14,A,Approved\nb,2019-03-14,B,Rejected\n",
         "it tells apart"),
        ("ratings", "id,date,rating,Bankrupt\na,2019-03-14,A,0\nb,2019-03-14,B,1\n", "exits"),
        ("ratings", three_issuers("2019-03-14,A", "2019-03-14,BBB"), "two ratings on one day"),
        ("ratings", three_issuers("2019-03-14,BBB", "2019-06-17,Ba1", "2020-03-19,BB"), "Moody's"),
        ("default_rates", "rating,0-1Y,1-2Y\nB,3%,4%\n", "not cumulative"),
        ("cycle", "year,3-year default rate\n2001,3%\n2002,2%\n", "more than one"),
        ("cycle", "quarter,issuers,defaults YTD\n2020Q1,99,1\n2020Q2,99,3\n", "more than one"),
        ("cycle", "year,PD,Toteuma\n2001,2%,3.7%\n2002,2%,1%\n", "could be the default_rate"),
        ("exposures", "S&P,Moody's,ead\nA,A3,1\nB,Caa1,2\n", "could be the rating"),
        ("exposures", "rating,ead,Default date\nA,1,\nB,2,2023-04-17\n", "Is that default"),
        ("ratings", "id,date,rating,Escala\na,2019-03-14,BB,Global\na,2019-06-14,AA,Nacional\n"
         "b,2019-03-14,B,Global\nb,2020-06-14,B+,Global\n", 'where."Escala" = "Global"'),
        ("ratings", "id,date,from,to,count\n1,2020-12-31,BB,D,10\n", "inbox/matrices"),
        ("matrices", f"At 31/12/2018 and at 31/12/2021\n{SQUARE}", "<1 or 3>"),
        ("matrices", "from,to,value\n", "no matrix"),
        ("matrices", "from,A,BB,D\nA,-,16,1\nBB,5,-,8\n", "only the moves"),
        ("matrices", "from,A,BB,B,D\nA,90,98,99,100\nBB,5,90,98,100\nB,1,10,94,100\n", "running"),
        ("matrices", "from,x,y,p,q\nx,80,10,1,9\ny,10,70,12,8\np,0,0,100,0\nq,0,0,0,100\n",
         'Nobody leaves "p", "q"'),
        ("default_rates", "rating,5Y\nBBB,98%\nBB,93%\nB,82%\n", "survival rates"),
        ("default_rates", "rating,1,2,3,4\nBB,1%,2%,3%,4%\nB,3%,5%,4%,3%\n", "not cumulative"),
        ("default_rates", "rating,1,2\nAA,2,5\nBBB,20,50\n", "percent or basis points"),
        ("default_rates", "Incumplimientos marginales\nrating,1,2\nB,3%,4%\n", "not cumulative"),
        ("default_rates", "Cohort,1,2\n2018,1%,2%\n2019,1%,3%\n", "cohorts"),
        ("cycle", "year,default rate\n2001/02,3%\n2002/03,2%\n", "financial year"),
        ("exposures", "rating,ead\nA,1\nB,2\nC,3\nD,4\nE,5\n", "Is D default"),
    ],
)  # fmt: skip
def test_a_result_that_does_not_look_like_its_kind_is_refused(kind, text, words):
    assert words in refusal(kind, text)


def test_a_matrix_of_amounts_gives_shares_but_no_counts():
    reading = read("matrices", "Exposure, in thousands\nfrom,A,D\nA,29700,300\n")
    assert values(reading, "probability") == [0.99, 0.01]
    assert reading.rows["count"].isna().all()


def test_overlapping_years_are_counted_as_set_aside():
    text = "date,default rate\n2001-12-31,3%\n2002-06-30,4%\n2002-12-31,2%\n"
    assert reasons(read("cycle", text, period_months=12)) == {3: "overlaps another period"}


def test_a_second_agency_is_seen_on_a_few_issuers_of_a_file_that_is_only_sampled(monkeypatch):
    monkeypatch.setattr("tasks.ingest.layouts.ratings._ROWS_JUDGED", 40)
    first, second = history(random.Random(0), 60), history(random.Random(1), 2, 3)
    both = pd.concat([first.assign(Taho="Alfa"), second.assign(Taho="Beta")])
    assert "it tells apart" in refusal("ratings", both.to_csv(index=False))


def test_a_label_that_changes_for_everyone_on_one_day_is_no_exit():
    frame = history(random.Random(0), 30)
    frame["Malli"] = (pd.to_datetime(frame["date"]) > "2015-09-01").map({True: "v2", False: "v1"})
    assert len(rows_of("ratings", frame)) == len(frame)
