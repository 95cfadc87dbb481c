import pandas as pd
import pytest

from schemas.errors import ContractError
from schemas.inputs import QUOTES
from tasks.selection.corrections import corrected
from tasks.store.lake import known_on
from tests.ingest_support import read

FILES = {
    "quotes": ("date,ticker,5Y bp", "X", "spread_bp", 1),
    "bonds": ("date,isin,maturity,spread_bp", "X,2030-01-15", "spread_bp", 1),
    "rates": ("date,tenor,zero_rate_bp", "5Y", "value", 1e-4),
    "macro": ("date,series,value", "gdp", "value", 1),
}


def versions(kind):
    header, key = FILES[kind][:2]
    rows = ("70,2024-03-08", "50,", "60,2024-03-06")
    return read(
        kind, f"{header},known_at\n" + "".join(f"2024-03-04,{key},{x}\n" for x in rows)
    ).rows


@pytest.mark.parametrize("kind", FILES)
def test_a_correction_wins_from_the_day_it_became_known(kind):
    rows, (column, unit) = versions(kind), FILES[kind][2:]
    for day, expected in (("2024-03-05", 50), ("2024-03-06", 60), ("2024-03-09", 70)):
        seen = corrected(kind, rows[known_on(rows) <= pd.Timestamp(day)])
        assert seen[column].tolist() == pytest.approx([expected * unit])


def test_the_contract_still_refuses_two_values_known_together():
    rows = versions("quotes")
    with pytest.raises(ContractError):
        QUOTES.validate(pd.concat([rows, rows[1:2]], ignore_index=True))
