"""A whole run on ten times the rating rows: from CSV to every historical model, published."""

import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.comparison import PROJECT, Comparison, Process, require, run_migratrix
from benchmarks.rating_events import actions, plain_cohort_counts, year_end_ratings
from benchmarks.release import RELEASE, release

FEW, MANY = 1_000_000, 10_000_000
# A child process starts from its parent's peak memory, so the parent makes little at a time.
_PART = 250_000


def measure() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        few, many = Path(folder, "few"), Path(folder, "many")
        small = _run(few, write_history(few, FEW))
        large = _run(many, counts := write_history(many, MANY))
        compared = partial(
            Comparison,
            f"{MANY:,} simulated rating actions, from CSV to published matrices",
            seconds=large.seconds,
            agreement=f"All {counts.sum():,} issuer-years are counted as by a pandas groupby",
            peak_gb=large.peak_gb,
        )
        yield compared(f"{FEW:,} actions", peer_seconds=small.seconds, at_most_times=12, under_gb=4)
        with release() as earlier:
            before = _run(many, counts, earlier)
        yield compared(
            f"Release {RELEASE}", peer_seconds=before.seconds, at_most_times=0.4, under_gb=2
        )


def write_history(workspace: Path, rows: int) -> pd.Series:
    """Returns the cohort counts that the file should give."""
    path = workspace / "inbox" / "ratings" / "simulated.csv"
    path.parent.mkdir(parents=True)
    counts = []
    for part in range(rows // _PART):
        events = actions(_PART, seed=part)
        counts.append(plain_cohort_counts(year_end_ratings(events)))
        events["issuer_id"] += part * _PART
        events.to_csv(path, mode="a", header=not part, index=False)
    return pd.concat(counts).groupby(level=[0, 1]).sum()


def _run(workspace: Path, expected: pd.Series, source: Path = PROJECT) -> Process:
    """Leaves only the inbox."""
    command = ("run", "--direct", "--set", "inbox.settle_seconds=0")
    process = run_migratrix(workspace, *command, source=source)
    counts = pd.read_parquet(workspace / "results" / "tables" / "transition_counts")
    cohort = counts.query("method == 'cohort' and horizon_years == 1 and count > 0")
    found = cohort.set_index(["from_rating", "to_rating"])["count"]
    require(found.to_dict() == expected.to_dict(), f"The cohort counts of {source} differ.")
    for made in ("lake", "results"):
        shutil.rmtree(workspace / made)
    return process
