"""Each smooth intensity model on a day's curves, beside a SciPy loop over a sample of them."""

from collections.abc import Iterator

import numpy as np

from benchmarks.cds_curves import Curves, contracts, days
from benchmarks.comparison import Comparison, cpu_timed, require
from migratrix.cds import Model, fit_curves
from tests.unit.migratrix.cds import plain

SAMPLE = 100


def measure() -> Iterator[Comparison]:
    for curves in days():
        for model in plain.SMOOTH:
            yield _compared(curves, Model(model))


def _compared(curves: Curves, model: Model) -> Comparison:
    """SciPy prices on our small grid with our closed forms, so only the search differs."""
    spreads, recovery, legs = curves.spreads, curves.recovery, contracts().legs
    fits, seconds = cpu_timed(lambda: fit_curves(contracts(), spreads, recovery, models=[model]))
    sample = np.random.default_rng(0).choice(len(spreads), SAMPLE, replace=False)
    theirs, peer_seconds = cpu_timed(
        lambda: [plain.least_squares_rmse_bp(model, legs, spreads[i], recovery[i]) for i in sample]
    )
    excess = fits[model].rmse_bp[sample] - theirs
    as_good, better = int((excess <= 0.01).sum()), int((excess < -0.01).sum())
    require(as_good >= 0.99 * SAMPLE, f"{model} is as good on only {as_good} of {SAMPLE} curves.")
    return Comparison(
        f"`{model}` on {curves.name}",
        f"A `least_squares` loop, scaled up from {SAMPLE} curves",
        seconds,
        peer_seconds * len(spreads) / SAMPLE,
        f"RMSE at most 0.01 bp worse on {as_good} of {SAMPLE}, and 0.01 bp better on {better}",
        times_faster=20,
    )
