"""Questions that no reader's own tests reach, each answered as its advice says."""

import io
import re
import zipfile

import pytest

from tests.ingest_support import pasted, refusal, values

DAY = "2024-03-14"
QUOTES = f"date,ticker,5Y\n{DAY},A,120bp\n"
BOND = "isin,date,currency,coupon %,maturity,price"
BONDS = [f"X{i},{DAY},USD,5,203{i}-03-14,100" for i in range(3)]


def lines(*rows):
    return "\n".join(rows) + "\n"


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return stream.getvalue()


def case(words, kind, content, answer, column, expected, **options):
    return pytest.param(words, kind, content, answer, column, expected, options, id=words)


CASES = [
    case("no one table", "quotes", zipped({"readme": QUOTES}), "readme", "spread_bp", [120]),
    case(
        "cannot be read", "quotes", zipped({"a.csv": QUOTES, "b": "%PDF"}), "a.csv",
        "spread_bp", [120],
    ),
    case(
        "imply interest", "rates", lines("tenor,df", "1M,0.05", "3M,0.051", "1Y,0.052"),
        "zero_rate", "value", [0.05, 0.051, 0.052], units="decimal",
    ),
    case(
        "fall away from 1", "rates", lines("tenor,zero", "1Y,0.96", "2Y,0.92", "5Y,0.82"),
        "", "value", [0.96, 0.92, 0.82],
    ),
    case(
        "mixes types", "rates", lines("kind,tenor,rate %", "zero,1Y,4", "par,1Y,4.1"),
        "zero_rate", "value", [0.04],
    ),
    case(
        "another date and tenor", "rates",
        lines("date,tenor,zero %", f"{DAY},1Y,4", "2024-03-15,2Y,3", "2024-03-18,5Y,2"),
        DAY, "date", [DAY] * 3,
    ),
    case(
        "one curve's points", "rates",
        lines("date,tenor,zero %", "2025-03-17,1Y,4", "2026-03-16,2Y,3", "2029-03-14,5Y,2"),
        DAY, "date", [DAY] * 3,
    ),
    case(
        "several codes", "rates", lines("tenor,zero %", "AB_1Y,4", "CD_1Y,3"), "CD_*",
        "value", [0.03],
    ),
    case(
        "do not agree", "quotes",
        lines("date,ticker,tenor,spread bp,upfront %,coupon", f"{DAY},A,5Y,120,30,100"),
        "upfront", "upfront", [0.3],
    ),
    case(
        "not prices per 100", "quotes",
        lines("date,ticker,tenor,price,coupon", f"{DAY},A,5Y,320,100", f"{DAY},B,5Y,450,100"),
        "", "spread_bp", [320, 450],
    ),
    case(
        "under each name", "quotes",
        lines(",A CDS USD SR 5Y Corp,", "Date,F1,F2", f"{DAY},120,7"), "F1", "spread_bp", [120],
    ),
    case("by its title", "quotes", f"Par and upfront\n{QUOTES}", "par", "spread_bp", [120]),
    case(
        "sorts the bonds", "bonds",
        lines(f"{BOND},coupon type", f"{BONDS[0]},FIXED", f"{BONDS[1]},XQ"), "FIXED",
        "bond_id", ["X0"],
    ),
    case(
        "as the bond_id", "bonds", lines(BOND.replace("isin", "Tunnus"), BONDS[0]), "Tunnus",
        "bond_id", ["X0"],
    ),
    case(
        "do not give the yields", "bonds", lines(f"{BOND},yield %", *(f"{b},9" for b in BONDS)),
        "price", "clean_price", [100] * 3,
    ),
    case(
        "not the credit spreads", "bonds",
        lines(f"{BOND},spread bp", *(f"{b},2500" for b in BONDS)),
        "", "clean_price", [100] * 3,
    ),
    case(
        "a row for each cell", "matrices",
        lines("von,nach,Anzahl", "A,A,9", "A,B,1", "B,B,8", "B,D,2"), "", "count",
        [9, 1, 0, 0, 8, 2],
    ),
    case(
        "is not a rating", "matrices",
        lines("from,AA,A,BBB,BB,D,Weg", *(f"{g},2,2,2,2,1,1" for g in ("AA", "A", "BBB", "BB"))),
        "withdrawn", "to_rating", ["AA", "A", "BBB", "BB", "D", "NR"] * 4,
    ),
    case(
        "not in ratings.scale", "ratings", lines("id,date,rating", f"1,{DAY},BBB+", f"2,{DAY},AA-"),
        "S&P", "rating", ["BBB+", "AA-"], settings={"ratings": {"scale": ["1", "2"]}},
    ),
    case(
        "may mean something else", "ratings",
        lines("id,date,previous_rating,rating", *(f"1,201{y}-03-1{y},AA,B" for y in range(10))),
        "", "rating", ["B"] * 10,
    ),
    case(
        "only on an issuer's last", "ratings",
        lines(
            "id,date,rating,Grund",
            *(f"{i},2019-03-14,B,\n{i},202{i}-05-17,B,default" for i in range(4)),
            "9,2019-03-14,B,\n9,2024-01-15,B,",
        ),
        "", "rating", ["B", "D"] * 4 + ["B", "B"],
    ),
]  # fmt: skip


@pytest.mark.parametrize(
    ("words", "kind", "content", "answer", "column", "expected", "options"), CASES
)
def test_the_answer_gives_the_right_reading(
    words, kind, content, answer, column, expected, options
):
    message = refusal(kind, content, **options)
    assert words in message
    advice = message[message.rindex("[[sources]]") :]
    advice = re.sub(r'"<.*?>"', answer if answer == DAY else f'"{answer}"', advice)
    assert values(pasted(kind, content, advice, **options), column) == expected
