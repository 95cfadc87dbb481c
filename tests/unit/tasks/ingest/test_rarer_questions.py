"""Questions that no reader's own tests reach, each answered as its advice says."""

import re

import pytest

from tests.ingest_support import pasted, refusal, values

DAY = "2024-03-14"


def lines(*rows):
    return "\n".join(rows) + "\n"


def case(words, kind, content, answer, column, expected, **options):
    return pytest.param(words, kind, content, answer, column, expected, options, id=words)


CASES = [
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
