"""A day beside the release: direct, as a flow with no server configured, and with nothing new."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.comparison import PROJECT, Comparison, Process, require, run_migratrix
from benchmarks.release import RELEASE, release
from benchmarks.workspaces import (
    DAY_NAME,
    add_quotes,
    business_days,
    day_workspace,
    published,
    require_same_fits,
    simulated_quotes,
    workspace,
)

_WORK = (
    (f"{DAY_NAME.capitalize()}, `--direct`", 0.6),
    (f"{DAY_NAME.capitalize()} as a flow, with no server configured", 0.7),
    ("`migratrix run` with nothing new, without `--direct`", 0.1),
)


def measure() -> Iterator[Comparison]:
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    with release() as earlier, tempfile.TemporaryDirectory() as home:
        os.environ["PREFECT_HOME"] = home
        with workspace() as root:  # makes Prefect's database, which only a first run does
            add_quotes(root, "simulated", simulated_quotes(business_days(1), 1))
            run_migratrix(root, "run")
        (ours, our_fits), (theirs, their_fits) = _runs(PROJECT), _runs(earlier)
    fitted = require_same_fits(our_fits, their_fits)
    agreements = fitted, "The fits are those of `--direct`", "No new version"
    for (work, share), one, other, agreement in zip(_WORK, ours, theirs, agreements, strict=True):
        yield Comparison(
            work,
            f"Release {RELEASE}",
            one.seconds,
            other.seconds,
            agreement,
            at_most_times=share,
            peak_gb=one.peak_gb,
        )


def _runs(source: Path) -> tuple[list[Process], pd.DataFrame]:
    with day_workspace() as direct, day_workspace() as flow:
        runs = [
            run_migratrix(direct, "run", "--direct", source=source),
            run_migratrix(flow, "run", source=source),
            run_migratrix(flow, "run", source=source),
        ]
        require(len(published(flow)) == 1, "The second run published again.")
        fits = [pd.read_parquet(root / "results/tables/cds_fits") for root in (direct, flow)]
    require(fits[0].equals(fits[1]), "The flow's fits are not those of --direct.")
    return runs, fits[0]
