"""A whole run on ten times the loan-months: from CSV to roll rates and exit curves, published."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.comparison import Comparison, Process, require, run_migratrix

FEW, MANY = 500_000, 5_000_000
# A child process starts from its parent's peak memory, so the parent makes little at a time.
_PART = 250_000
_MONTHS = pd.date_range("2017-01-31", periods=96, freq="ME").strftime("%Y-%m-%d")
_STATES = np.array(["Current", "1-30", "31-60", "61-90", "Charged off", "Paid off"])
_ROLL_RATES = np.array(
    [
        [0.96, 0.02, 0, 0, 0, 0.02],
        [0.4, 0.29, 0.3, 0, 0, 0.01],
        [0.1, 0.15, 0.24, 0.5, 0, 0.01],
        [0.05, 0.03, 0.07, 0.2, 0.65, 0],
    ]
)
_SETTINGS = """
[ratings]
scale = ["Current", "1-30", "31-60", "61-90"]
default_symbols = ["Charged off"]
prepayment_symbols = ["Paid off"]
cohort_months = 1
withdrawals = "drop"

[inbox]
settle_seconds = 0
"""


def measure() -> Iterator[Comparison]:
    (small, _), (large, steps) = _run(FEW), _run(MANY)
    yield Comparison(
        f"{MANY:,} simulated loan-months with balances, whole process",
        f"{FEW:,} loan-months",
        large.seconds,
        small.seconds,
        f"All {steps:,} monthly steps and their balances are counted as by a pandas groupby",
        at_most_times=12,
        peak_gb=large.peak_gb,
        under_gb=4,
    )


def loan_months(part: int) -> pd.DataFrame:
    """Loans that open in any month, and run until they exit or the tape ends."""
    random, loans = np.random.default_rng(part), _PART // 20
    opened, amount = random.integers(len(_MONTHS), size=loans), random.lognormal(9, 1, loans)
    loan, state, rows = np.arange(loans), np.zeros(loans, dtype=int), []
    for age in range(len(_MONTHS)):
        rows.append(pd.DataFrame({"loan": loan, "age": age, "state": state}))
        live = (state < len(_ROLL_RATES)) & (opened[loan] + age + 1 < len(_MONTHS))
        loan, edges = loan[live], _ROLL_RATES.cumsum(axis=1)[state[live], :-1]
        state = (random.random(len(loan))[:, None] > edges).sum(axis=1)
    loan, age, state = pd.concat(rows).sort_values(["loan", "age"]).to_numpy()[:_PART].T
    require(len(loan) == _PART, "The simulation gave too few rows.")
    return pd.DataFrame(
        {
            "issuer_id": [f"L{number:09}" for number in loan + part * loans],
            "date": _MONTHS[opened[loan] + age],
            "rating": _STATES[state],
            "balance": (amount[loan] * (1 - age / 120)).round(2),
        }
    )


def write_tape(workspace: Path, rows: int) -> pd.DataFrame:
    """Returns the accounts and balances that each move should have."""
    path = workspace / "inbox" / "ratings" / "simulated.csv"
    path.parent.mkdir(parents=True)
    (workspace / "migratrix.toml").write_text(_SETTINGS)
    moves = []
    for part in range(rows // _PART):
        tape = loan_months(part)
        tape.to_csv(path, mode="a", header=not part, index=False)
        closing = tape.groupby("issuer_id")["rating"].shift(-1)
        closing = closing.replace({"Charged off": "D", "Paid off": "PREPAID"})
        moves.append(tape.groupby([tape["rating"], closing])["balance"].agg(["size", "sum"]))
    return pd.concat(moves).groupby(level=[0, 1]).sum()


def _run(rows: int) -> tuple[Process, int]:
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        expected = write_tape(workspace, rows)
        process = run_migratrix(workspace, "run", "--direct")
        tables = workspace / "results" / "tables"
        require((tables / "exit_curves").exists(), "No exit curves were published.")
        counts = pd.read_parquet(tables / "transition_counts")
    counts = counts.query("horizon_years < 1 and count > 0 and to_rating != 'NR'")
    found = counts.pivot(index=["from_rating", "to_rating"], columns="method", values="count")
    found = found[["cohort", "balance_weighted"]].sort_index()
    agreed = found.shape == expected.shape and np.allclose(found, expected, rtol=1e-10)
    require(agreed, f"The counts of {rows:,} loan-months differ.")
    return process, int(expected["size"].sum())
