"""A heavy backfill on a local Dask cluster of two workers, beside one process."""

from collections.abc import Iterator

from benchmarks.comparison import Comparison, require, run_migratrix
from benchmarks.workspaces import (
    add_quotes,
    business_days,
    published,
    require_same_results,
    simulated_quotes,
    workspace,
)

DAYS, CURVES = 16, 2_500


def measure(count: int = DAYS, curves: int = CURVES) -> Iterator[Comparison]:
    days = business_days(count)
    quotes = simulated_quotes(days, curves)
    backfill = ("backfill", "--direct", "--from", days[0], "--to", days[-1], "--workers")
    with workspace() as one, workspace() as two:
        for root in (one, two):
            add_quotes(root, "simulated", quotes)
        alone, shared = run_migratrix(one, *backfill, 1), run_migratrix(two, *backfill, 2)
        require(published(one) == published(two) == days, "Some dates were not published.")
        for day in days:
            require_same_results(one, two, day)
    yield Comparison(
        f"Backfill of {count} days of {curves:,} simulated curves on two workers, whole process",
        "One worker: one core, and no cluster",
        shared.seconds,
        alone.seconds,
        "Every date's model tables are the same bytes",
        times_faster=1.6,
        peak_gb=shared.peak_gb,
    )
