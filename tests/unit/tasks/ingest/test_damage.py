"""Seeded random damage to our own samples ends in a reading or a refusal."""

import random
import re

import pytest

from tests.unit.tasks.ingest.test_accounting import CURVES, QUOTES
from tests.unit.tasks.ingest.test_any_bytes import AWKWARD, SAMPLES, table_or_clear_error
from tests.unit.tasks.ingest.test_nothing_vanishes import xls, xlsx

FILES = [
    *SAMPLES.items(),
    ("rates", CURVES),
    ("quotes", f"As of 14 Mar 2024\n{QUOTES}"),
    ("ratings", "Issuer,2019,2020,2021\na,A,BBB,BBB\nb,BB,,D\n"),
    ("matrices", "book,from,to,count\nx,A,A,9\nx,A,D,1\ny,A,A,8\ny,A,D,2\n"),
    (
        "quotes",
        "A CDS USD SR 5Y Corp,,B CDS USD SR 5Y Corp,\nDate,PX_LAST,Date,PX_LAST\n"
        "2024-03-12,120,2024-03-15,80\n2024-03-13,121,2024-03-16,81\n",
    ),
]


def damaged(text, r):
    rows = [line.split(",") for line in text.splitlines()]
    words = [*AWKWARD, "#REF!", *re.split("[,\n]", text)]
    for _ in range(r.randint(1, 3)):
        at, column = r.randrange(len(rows)), r.randrange(len(rows[-1]) + 1)
        match r.randrange(7):
            case 0 if len(rows) > 1:
                del rows[at]
            case 1:
                rows.insert(r.randrange(len(rows)), [*rows[at]])
            case 2:
                rows = [row[:column] + row[column + 1 :] for row in rows]
            case 3:
                rows = [row[: column + 1] + row[column:] for row in rows]
            case 4:
                rows = [[*row, r.choice(words)] for row in rows]
            case _:
                rows[at][column : column + 1] = [r.choice(words)]
    if r.random() < 0.15:
        return r.choice([xls, xlsx])([[cell or None for cell in row] for row in _plain(rows)])
    content = "\n".join(map(",".join, rows)).encode()
    return content[: r.randrange(len(content) + 1)] if r.random() < 0.1 else content


def _plain(rows):
    return [[cell if cell == "#REF!" else cell.lstrip("#=") for cell in row] for row in rows]


@pytest.mark.parametrize("number", range(len(FILES)))
def test_damaged_rows_and_columns(number):
    kind, text = FILES[number]
    for seed in range(6):
        table_or_clear_error(kind, damaged(text, random.Random(100 * number + seed)))
