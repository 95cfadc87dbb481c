from types import SimpleNamespace

import pandas as pd

from tasks.selection.snapshots import with_closing_rows
from tests.ingest_support import read


def test_a_loan_that_the_next_file_of_moves_lacks_joins_no_next_cohort():
    texts = {
        "2021.csv": "id,date,from,to\na,2021-12-31,A,A\nb,2021-12-31,BB,BBB\n",
        "2022.csv": "id,date,from,to\na,2022-12-31,A,BBB\nc,2022-12-31,BB,BB\n",
    }
    readings = [read("ratings", text, name=name, period_months=12) for name, text in texts.items()]
    files = [SimpleNamespace(name=r.rows["source_file"][0], layout=r.layout) for r in readings]
    rows = with_closing_rows(pd.concat([r.rows for r in readings], ignore_index=True), files)
    assert rows.loc[rows["closes_only"], "issuer_id"].tolist() == ["b"]
    before = rows[rows["date"] < "2022"]
    assert not with_closing_rows(before, files)["closes_only"].any()
