"""Whatever the bytes, a reader gives a table whose rows add up, or a clear error."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.inputs import INPUTS
from tests.ingest_support import read
from tests.unit.tasks.ingest.test_containers import FORMS

SAMPLES = {
    "ratings": "id,agency,date,rating,known_at\n1,S&P,2020-01-15,A,\n1,S&P,15/02/21,D,2021-03-01\n",
    "quotes": "date,ticker,tenor,spread,upfront,coupon,recovery\n2024-03-04,A,1Y,50,,100,0.4\n"
    "2024-03-04,A,5,,2%,100,0.4\n",
    "rates": "date,maturity,zero rate\n2024-03-04,2025-03-04,2.5\n2024-03-04,2029-03-04,3\n",
    "bonds": "date,isin,rating,maturity,coupon,frequency,price,accrued,spread\n"
    "2024-03-04,X1,A,15-Jun-31,4.5,2,101.5,1.2,\n2024-03-04,X2,BB,2027-01-15,6,,,,250\n",
    "default_rates": "rating,1,2,5\nA,0.1,0.2,0.5\nB,3,7,15\n",
    "cycle": "date,default rate,upgrades,downgrades,A,B\n2001-12-31,3.5,10,30,6,4\n"
    "2002-12-31,2.5,12,20,5,5\n",
    "macro": "date,scenario,gdp,jobless\n2023-01-01,,1.5,4\n2023-04-01,adverse,-2,7\n",
    "exposures": "exposure_id,rating,ead,maturity,lgd\nL1,BBB,1000,2030-06-15,0.45\n"
    "L2,B,250.5,2027-02-21,0.6\n",
    "matrices": "from,n,A,B,D,NR\nA,10,80,10,0,10\nB,20,5,80,10,5\n",
}
AWKWARD = [
    *(
        "",
        " ",
        '"',
        ",",
        ";",
        "\n",
        ".",
        "-",
        "0",
        "-1",
        "1e999",
        "1e-999",
        "9" * 30,
        "1,234",
        "5%",
    ),
    *("NA", "#N/A", "D", "NR", "A", "5Y", "0Y", "²", "٣", "\x1f", "31/02/20", "0000-00-00", "date"),
    *("rating", "tenor", "to", "horizon", "Total", "1850-01-01", "2199-12-31", "=A1", "a b c"),
]


def table_or_clear_error(kind, content):
    with suppress(InputError):
        INPUTS[kind].validate(read(kind, content).rows)


@pytest.mark.parametrize("kind", INPUTS)
def test_samples_are_sound(kind):
    assert read(kind, SAMPLES[kind]).rows_set_aside == 0


@pytest.mark.parametrize("kind", INPUTS)
@settings(max_examples=15)
@given(data=st.data())
def test_any_cells(kind, data):
    rows = [line.split(",") for line in SAMPLES[kind].splitlines()]
    for _ in range(data.draw(st.integers(1, 4))):
        row = data.draw(st.sampled_from(rows))
        text = data.draw(st.sampled_from(AWKWARD) | st.text(max_size=4))
        row[data.draw(st.integers(0, len(row) - 1))] = text
    table_or_clear_error(kind, "\n".join(map(",".join, rows)))


@settings(max_examples=80)
@given(st.sampled_from(sorted(FORMS)), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=6))
def test_any_damage_to_any_container(form, where, length, junk):
    content = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    start = int(where * len(content))
    table_or_clear_error("ratings", content[:start] + junk + content[start + length :])


@given(st.sampled_from(sorted(INPUTS)), st.binary(max_size=200))
def test_any_bytes(kind, content):
    table_or_clear_error(kind, content)
