"""The losses of a million exposures, with monthly steps and three scenarios."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.comparison import Comparison, Process, cpu_timed, require, run_migratrix
from benchmarks.workspaces import workspace
from flows.cli.demo_inputs import demo_files
from migratrix import LETTER
from migratrix.losses import PdCurves
from schemas.settings.losses import LossSettings
from tasks.stages.losses.curves import SegmentCurves
from tasks.stages.losses.valuation import losses
from tests.plain_losses import plain_losses

FEW, MANY, LOOPED = 100_000, 1_000_000, 2_000
_HORIZONS = np.array([1 / 12, 0.25, 0.5, *range(1, 31)])
_WEIGHTS = {"base": 0.5, "good": 0.2, "bad": 0.3}
_TERMS = ["ead", "lgd", "remaining_years", "interest_rate", "amortisation"]


def measure() -> Iterator[Comparison]:
    hazards = dict(zip(LETTER.grades, np.geomspace(1e-4, 0.2, len(LETTER)), strict=True))
    by_grade = {
        grade: PdCurves(_HORIZONS, -np.expm1(-np.outer([1, 0.7, 2], hazard * _HORIZONS**1.1)))
        for grade, hazard in hazards.items()
    }
    curves = {"simulated": SegmentCurves("simulated", _WEIGHTS, by_grade)}
    value = partial(losses, curves=curves, settings=LossSettings(), scenarios=list(_WEIGHTS))
    book = _book(MANY)
    _, few_seconds = cpu_timed(partial(value, book[:FEW]), best_of=2)
    ours, seconds = cpu_timed(partial(value, book), best_of=2)
    looped, loop_seconds = cpu_timed(partial(_plain_loop, book[:LOOPED], by_grade))
    gap = np.abs(ours[:2, :3, :LOOPED] / looped - 1).max()
    require(gap < 1e-8, f"Losses differ by {gap:.1e}.")
    work, agreement = f"Losses of {MANY:,} simulated exposures", f"Within {gap:.0e} of the loop"
    beside = f"A plain loop, timed on {LOOPED:,}"
    yield Comparison(
        work, beside, seconds, loop_seconds * MANY / LOOPED, agreement, times_faster=100
    )
    yield Comparison(
        work, f"{FEW:,}", seconds, few_seconds, agreement, at_most_times=11, under_gb=4
    )
    (small, _), (large, total) = _whole_run(book[:FEW]), _whole_run(book)
    yield Comparison(
        f"{MANY:,} exposures and three scenarios from CSV to published, whole process",
        f"{FEW:,}",
        large.seconds,
        small.seconds,
        f"All {total:,} have a weighted loss",
        at_most_times=11,
        peak_gb=large.peak_gb,
        under_gb=4,
    )


def _book(size: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "segment": "simulated",
            "rating": random.choice(LETTER.grades, size),
            "stage": random.choice([1, 2], size),
            "ead": random.lognormal(11, 1, size).round(2),
            "lgd": random.uniform(0.1, 0.7, size).round(2),
            "remaining_years": random.uniform(0.1, 30, size),
            "interest_rate": random.uniform(0.01, 0.12, size).round(4),
            "amortisation": random.choice(["bullet", "linear", "annuity"], size),
        }
    )


def _plain_loop(book: pd.DataFrame, by_grade: dict[str, PdCurves]) -> np.ndarray:
    horizons, pds = _HORIZONS.tolist(), {g: c.cumulative.tolist() for g, c in by_grade.items()}
    rows = book[["rating", *_TERMS]].to_numpy().tolist()
    return np.transpose(
        [[plain_losses(horizons, c, *loan, 1) for c in pds[g]] for g, *loan in rows]
    )


def _whole_run(book: pd.DataFrame) -> tuple[Process, int]:
    day = date(2025, 8, 1)
    settings = "[scenarios]\nbase_weight = 0.5\n" + "".join(
        f"[scenarios.named.{name}]\nweight = {_WEIGHTS[name]}\ndowngrade_factors = [{factor}]\n"
        for name, factor in (("good", 0.7), ("bad", 2))
    )
    maturity = np.datetime64(day) + (365 * book["remaining_years"]).to_numpy().astype(int)
    loans = book.drop(columns=["segment", "remaining_years"]).assign(date=day, maturity=maturity)
    history = "inbox/ratings/simulated_history.csv"
    with workspace(settings=settings) as root:
        for kind in ("ratings", "exposures"):
            (root / "inbox" / kind).mkdir(parents=True)
        (root / history).write_bytes(demo_files()[history])
        loans.to_csv(root / "inbox" / "exposures" / "simulated.csv", index_label="exposure_id")
        process = run_migratrix(root, "run", "--direct")
        found = pd.read_parquet(root / "results/tables/expected_losses", columns=["scenario"])
    counts = found["scenario"].value_counts().to_dict()
    require(counts == dict.fromkeys([*_WEIGHTS, "weighted"], len(book)), f"Rows: {counts}.")
    return process, len(book)
