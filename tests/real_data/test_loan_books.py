"""One vintage of Fannie Mae's loan performance, from the file as it is to the published tables."""

import re
import shutil
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from flows.cli import main
from tests.support import PROJECT, real_file

BUCKETS = ["0", "1", "2", "3+"]
# Counted and computed apart from this project.
COUNTS = [
    [8702, 118, 0, 0, 0, 133],
    [73, 134, 58, 1, 0, 3],
    [6, 16, 48, 43, 0, 0],
    [19, 2, 7, 443, 12, 1],
]


@cache
def published():
    """With the settings that the manual gives."""
    tape = real_file("ratings/fannie_2007q3_performance.txt.gz")
    manual = (PROJECT / "docs" / "loan-books.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, StringIO() as printed:
        root = Path(folder)
        (root / "inbox" / "ratings").mkdir(parents=True)
        shutil.copy2(tape, root / "inbox" / "ratings")
        (root / "migratrix.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.S)[1])
        with redirect_stdout(printed), redirect_stderr(printed):
            assert main(["run", "--direct", "--workspace", folder]) == 0, printed.getvalue()
        names = ("transition_counts", "exit_curves", "pd_curves", "diagnostics")
        tables = {name: pd.read_parquet(root / "results" / "tables" / name) for name in names}
        return tables | {"report": next(root.glob("results/reports/*/*.html")).read_text("utf-8")}


def monthly_counts(method):
    cells = published()["transition_counts"].query("method == @method and horizon_years < 1")
    table = cells.pivot(index="from_rating", columns="to_rating", values="count")
    return table.loc[BUCKETS, [*BUCKETS, "D", "PREPAID"]].to_numpy()


def current_loans_pds(table):
    """In percent, at 12, 60 and 120 months."""
    rows = published()[table].query("method == 'cohort' and rating == '0'")
    return 100 * rows.set_index("horizon_years").loc[[1.0, 5.0, 10.0], "cumulative_pd"].to_numpy()


def current_shares_by_balance():
    """In percent: staying, rolling and prepaying."""
    row = monthly_counts("balance_weighted")[0]
    return 100 * row[[0, 1, -1]] / row.sum()


def test_the_counts_and_pds_are_those_computed_independently():
    np.testing.assert_array_equal(monthly_counts("cohort"), COUNTS)
    np.testing.assert_allclose(current_loans_pds("exit_curves"), [0.251, 4.159, 6.927], atol=5e-4)
    np.testing.assert_allclose(current_loans_pds("pd_curves"), [0.270, 5.971, 13.818], atol=5e-4)
    np.testing.assert_allclose(current_shares_by_balance(), [96.903, 1.421, 1.676], atol=5e-4)


def test_nothing_fails_and_the_report_speaks_a_lenders_language():
    assert published()["diagnostics"].query("status == 'failed'").empty
    for words in ("Roll rates over 1 month", "Account-months", "6.927%", "13.818%", "(censored)"):
        assert words in published()["report"]
