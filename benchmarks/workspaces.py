"""Workspaces for the benchmarks that time whole commands."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cds_curves import TENORS, simulated
from benchmarks.comparison import real_file, require
from flows.cli.demo_inputs import demo_files

# Notes about whole files, and comparisons with other dates, depend on what else is there.
_NOT_A_DATE_S_OWN = ("input_files", "quarantine_reasons", "changes", "diagnostics")

_REAL_DAY = [
    real_file("ratings/sp_monthly_panel.csv.gz"),
    real_file("quotes/markit_2017-09-26.csv"),
    real_file("rates/us_treasury_par_1990_2024.csv"),
]
DAY_NAME = "the real day" if all(_REAL_DAY) else "the demo's simulated day"


@contextmanager
def workspace(*real_files: Path, settings: str = "") -> Iterator[Path]:
    """Its files are complete, so no run waits for them to settle."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "migratrix.toml").write_text(f"[inbox]\nsettle_seconds = 0\n{settings}")
        for file in real_files:
            inbox = root / "inbox" / file.parent.name
            inbox.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, inbox)
        yield root


@contextmanager
def day_workspace() -> Iterator[Path]:
    """The real day or, without its files, the demo's ratings and quotes."""
    if all(_REAL_DAY):
        with workspace(*_REAL_DAY, settings="[ratings]\nwindow_start = 1985-12-31\n") as root:
            yield root
        return
    with workspace() as root:
        for name, content in demo_files().items():
            if name.startswith(("inbox/ratings/", "inbox/quotes/")):
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).write_bytes(content)
        yield root


def business_days(count: int) -> list[str]:
    return [f"{day:%F}" for day in pd.bdate_range("2019-01-01", periods=count)]


def simulated_quotes(days: list[str], curves: int) -> pd.DataFrame:
    """Each curve's level is a random walk. A day's quotes do not depend on the days after it."""
    base = simulated(curves)
    levels = np.exp(np.random.default_rng(1).normal(0, 0.02, (len(days), curves, 1)).cumsum(axis=0))
    spreads_bp = (1e4 * base.spreads * levels).reshape(-1, len(TENORS)).round(2)
    return pd.DataFrame(spreads_bp, columns=[f"spread_bp {t:g}Y" for t in TENORS]).assign(
        date=np.repeat(days, curves),
        entity=[f"NAME{i}" for i in range(curves)] * len(days),
        currency="USD",
        recovery=np.tile(base.recovery, len(days)),
    )


def add_quotes(root: Path, name: str, quotes: pd.DataFrame) -> None:
    folder = root / "inbox" / "quotes"
    folder.mkdir(parents=True, exist_ok=True)
    quotes.to_csv(folder / f"{name}.csv", index=False)


def published(root: Path) -> list[str]:
    return [path.parent.name for path in sorted(root.glob("results/versions/*/v*"))]


def require_same_results(one: Path, other: Path, day: str) -> None:
    folders = [root / "results" / "versions" / day / "v001" for root in (one, other)]
    require(len(pd.read_parquet(folders[0] / "cds_fits.parquet")), f"{day} has no fits.")
    for path in folders[0].glob("*.parquet"):
        same = path.read_bytes() == (folders[1] / path.name).read_bytes()
        require(same or path.stem in _NOT_A_DATE_S_OWN, f"{path.stem} of {day} differs.")


def require_same_fits(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    """Of two releases' ``cds_fits``. Says how closely they agree."""
    key = ["as_of_date", "curve_id", "model", "tenor_years"]
    both = ours.merge(theirs, on=key, validate="1:1")
    gap = (both["model_spread_bp_x"] - both["model_spread_bp_y"]).abs().max()
    require(len(both) == len(ours) == len(theirs) and gap < 0.01, f"Fits differ by {gap:.1e} bp.")
    return f"All {len(both):,} fitted CDS spreads are within {gap:.0e} bp"
