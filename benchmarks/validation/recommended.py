"""The recommended PD: its properties on the panel and on simulated histories, and its tests."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.validation.figures import Check, Figure, Origin, equal
from migratrix import RatingHistory, TransitionCounts
from migratrix.backtest import most_prudent_pds, validation_tests
from migratrix.backtest.breaks import default_breaks
from migratrix.backtest.experience import Experience
from migratrix.backtest.recommended import RecommendedFit, horizon_grid
from migratrix.cohort_sizes import followed
from migratrix.estimation import cohort_intervals, cohort_matrix
from migratrix.estimation.cohort import Cohorts
from migratrix.scales import RatingScale
from schemas.settings.uncertainty import UncertaintySettings
from tasks.stages.backtest.limits import recommended_limits
from tasks.stages.backtest.methods import Counted
from tests.cyclical_histories import cyclical_history, long_run_matrix
from tests.real_data.test_histories import panel
from tests.support import real_file, run_stages

RECOMPUTED = Origin.RECOMPUTED
_HORIZONS = [1.0, 5.0]
_HISTORIES = 40
# Issuers and years of the simulated portfolios.
_BOOKS = ((3000, 20), (3000, 10), (300, 20))


def _target(what: str, target: str, ours: str, met: bool) -> Figure:
    return Figure(Origin.TARGET, what, target, ours, "None", bool(met))


def _prudent() -> Iterator[Figure]:
    """Bounds on the PDs of three grades."""
    printed = {
        ((0, 0, 0), 0.0): "0.29 0.33 0.76",
        ((0, 2, 1), 0.0): "0.83 0.95 1.29",
        ((0, 0, 0), 0.12): "0.86 0.96 1.89",
        ((0, 2, 1), 0.12): "2.50 2.77 3.19",
    }
    for (defaults, rho), values in printed.items():
        ours = 100 * most_prudent_pds([100, 400, 300], defaults, asset_correlation=rho)
        what = f"`most_prudent` at 90%, defaults {defaults}, ρ = {rho:g}, %"
        yield equal(RECOMPUTED, what, values, ours, 0.01 if rho else None)


def _supervisory() -> Iterator[Figure]:
    """The tests of S&P's counts for 2000."""
    one_grade = TransitionCounts(RatingScale(("A",)), np.array([[351.0, 55, 0]]))
    jeffreys = validation_tests(one_grade, [0.1034290609])["p_value"][0]
    yield equal(RECOMPUTED, "Jeffreys, 55 defaults of 406", "0.01995857", jeffreys)
    table = pd.read_csv(real_file("matrices/sp_2000_counts.csv"), index_col=0)
    tests = validation_tests(TransitionCounts.from_frame(table)).set_index("test")
    widths = tests.loc[["bandwidth_upper", "bandwidth_lower"], "value"]
    yield equal(RECOMPUTED, "Bandwidths, upper and lower", "0.267932 0.287923", widths)
    auc = tests.loc["auc", "value"], tests.loc["auc", "std_error"] ** 2
    yield equal(RECOMPUTED, "AUC and its variance", "0.872772 0.00033137", auc)
    yield equal(RECOMPUTED, "Herfindahl index", "0.162008", tests.loc["concentration", "value"])
    failed = tests.loc[tests["p_value"] < 0.05, "value"]
    yield equal(RECOMPUTED, "z of the one cell that fails stability at 5%", "-1.8919", failed)


def _panel() -> Iterator[Figure]:
    """The order, the short end, the scores and the break of `recommended`."""
    settings = {"ratings": {"window_start": "1985-12-31"}}
    rows = panel().to_frame().astype({"issuer_id": str}).assign(agency="S&P")
    tables, scored = run_stages(["recommend", "backtest"], settings=settings, ratings=rows)
    curves = tables["pd_curves"].query("method == 'recommended'")
    pds = curves["cumulative_pd"].to_numpy().reshape(7, -1)
    faults = (pds <= 0).sum() + (np.diff(pds) <= 0).sum() + (np.diff(pds, axis=0) < 0).sum()
    yield equal(RECOMPUTED, f"Of {pds.size} PDs, those zero, flat or out of order", "0", faults, 0)

    months = cohort_matrix(panel(), months=1).without_withdrawals().default_probabilities[-3:]
    ratios = pds[-3:, 0] / months
    shown = ", ".join(f"{100 * ours:.3f}" for ours in pds[-3:, 0])
    target = "Within a factor of 2 of " + ", ".join(f"{100 * rate:.3f}" for rate in months)
    yield _target("One-month PDs of BB, B, CCC, %", target, shown, (abs(np.log2(ratios)) < 1).all())

    scores = scored["backtest_scores"].pivot(index="cohort_end", columns="method")
    gaps, issuers = scores["log_loss"].eval("recommended - shrunk"), scores["issuers", "shrunk"]
    gap = np.average(gaps, weights=issuers)
    error = np.linalg.norm((gaps - gap) * issuers) / issuers.sum()
    what = "Log loss on all moves above `shrunk`'s, per 1,000"
    yield _target(what, "Within 2 standard errors", _gap(gap, error), gap < 2 * error)
    for years, rows in scored["pd_scores"].groupby("horizon_years"):
        by_method = rows.set_index("method").drop("recommended")
        for method in (by_method["excess_log_loss"].idxmin(), "bluhm_overbeck"):
            gap, error = (
                -by_method.loc[method, "excess_log_loss"],
                by_method.loc[method, "std_error"],
            )
            what = f"{years:g}-year log loss on default above `{method}`'s, per 1,000"
            yield _target(what, "Within 2 standard errors", _gap(gap, error), gap <= 2 * error)

    b = curves.query("rating == 'B' and horizon_years == 1").iloc[0]
    ours = f"{100 * b['lower']:.1f} to {100 * b['upper']:.1f}"
    wider = b["lower"] < 0.029 and b["upper"] > 0.035
    yield _target("95% interval of B's one-year PD, %", "Wider than 2.9 to 3.5", ours, wider)
    periods = tables["data_breaks"][["period_start", "period_end"]].drop_duplicates()
    years = [day.year for day in periods.stack()]
    yield equal(RECOMPUTED, "First and last year of the only break", "1990 1998", years, 0)


def _gap(gap: float, error: float) -> str:
    return f"{1000 * gap:+.2f} ± {1000 * error:.2f}"


def covered(history: RatingHistory, settings: UncertaintySettings, truth: np.ndarray) -> np.ndarray:
    """Whether each PD's interval holds the truth, from the cohort matrix and with no backtest."""
    cohorts = Cohorts.of(history, "year-end")
    counts = cohorts.pooled()
    observed, sizes = counts.without_withdrawals(), followed(counts, "pro-rata")
    experience = Experience.of(cohorts, observed, sizes, years=5, early=False)
    grid = horizon_grid(last=5, months=12)
    model = RecommendedFit(observed, sizes, grid, experience, observed=observed).model()
    found = cohort_intervals(cohorts.pooled(), _HORIZONS)
    sampled = np.array(_HORIZONS), found.estimate, found.lower, found.upper
    given = Counted("cohort", observed, sizes, cohorts=cohorts)
    (lower, upper), _ = recommended_limits(model, sampled, given, experience, settings)
    true = np.array([np.linalg.matrix_power(truth, int(years)) for years in _HORIZONS])
    return ((lower <= true) & (true <= upper))[:, :-1, -1]


def _simulated() -> Iterator[Figure]:
    """Coverage, and false and true alarms of a break."""
    truth, alarms = long_run_matrix(), []
    for issuers, years in _BOOKS:
        books = [cyclical_history(seed, issuers=issuers, years=years) for seed in range(_HISTORIES)]
        alarms += [bool(default_breaks(book)) for book in books]
        ours, plain = (
            np.mean([covered(book, settings, truth) for book in books], axis=(0, 2))
            for settings in (UncertaintySettings(), UncertaintySettings(allow_for_cycle=False))
        )
        what = f"Coverage of 95% intervals at 1 and 5 years, {issuers:,} issuers, {years} years"
        shown = f"{ours[0]:.0%}, {ours[1]:.0%} (without the cycle {plain[0]:.0%}, {plain[1]:.0%})"
        yield _target(what, "90% or more", shown, ours.min() >= 0.9)
    what = f"Breaks found in {len(alarms)} histories that have none"
    yield _target(what, "5% or fewer", str(sum(alarms)), np.mean(alarms) <= 0.05)
    broken = [cyclical_history(seed, issuers=3000, lost=range(2006, 2011)) for seed in range(20)]
    named = [[(b.start.year, b.end.year) for b in default_breaks(book)] for book in broken]
    right = named.count([(2006, 2010)])
    what = "Of 20 histories with five years' defaults mostly lost, those with the years named"
    yield _target(what, "16 or more", str(right), right >= 16)


CHECKS = (
    Check("Pluto and Tasche", _prudent),
    Check("ECB tests", _supervisory, real_data=True),
    Check("`recommended`, S&P panel", _panel, real_data=True),
    Check("`recommended`, simulated on a bank's own scale", _simulated),
)
