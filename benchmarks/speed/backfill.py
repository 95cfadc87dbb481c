"""A year's backfill of one curve, where the overhead of a day counts most: beside one day,
and beside the release.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.comparison import Comparison, real_file, require, run_migratrix
from benchmarks.release import RELEASE, release
from benchmarks.workspaces import (
    add_quotes,
    business_days,
    published,
    require_same_fits,
    require_same_results,
    simulated_quotes,
    workspace,
)

DAYS = 250


def measure(count: int = DAYS) -> Iterator[Comparison]:
    days, danske = business_days(count), real_file("quotes/danske_2019_2023.xlsx")
    files = [danske] if danske else []
    work = f"Backfill of {count} {'Danske' if danske else 'simulated'} days, `--direct`"
    backfill = ("backfill", "--direct", "--from", days[0], "--to", days[-1])
    with workspace(*files) as many, workspace(*files) as one, workspace(*files) as old:
        if not danske:
            for root in (many, one, old):
                add_quotes(root, "simulated", simulated_quotes(days, 1))
        year = run_migratrix(many, *backfill)
        day = run_migratrix(one, "run", "--direct", "--as-of", days[-1])
        require(published(many) == days, "Some dates were not published.")
        require_same_results(many, one, days[-1])
        compared = partial(Comparison, work, seconds=year.seconds, peak_gb=year.peak_gb)
        yield compared(
            beside="One day",
            peer_seconds=day.seconds,
            agreement="Every date is published; the shared date's model tables are the same bytes",
            at_most_times=15,
        )
        with release() as earlier:
            before = run_migratrix(old, *backfill, source=earlier)
        fits = (pd.read_parquet(root / "results/tables/cds_fits") for root in (many, old))
        yield compared(
            beside=f"Release {RELEASE}",
            peer_seconds=before.seconds,
            agreement=require_same_fits(*fits),
            at_most_times=0.5,
        )
