"""The point-in-time PDs: counted factors, the walk forward, and macro scenarios."""

from collections.abc import Iterator

import numpy as np
from scipy.special import kl_div

from benchmarks.validation.figures import Check, Figure, Origin, equal, target
from migratrix import RatingHistory, RatingScale, hazard_generator
from migratrix.arrays import Floats
from migratrix.dynamics import counted_factors
from migratrix.dynamics.counted import latest_factors
from migratrix.dynamics.point_in_time import outlook, point_in_time_pds
from migratrix.dynamics.series import event_totals
from migratrix.dynamics.stress import fit_stress
from migratrix.estimation.cohort import cohort_matrices_by_period
from migratrix.matrices import Generator
from migratrix.ratings.calendar import years_before
from schemas.terms import span
from tests.cycles import G, cyclical_history
from tests.real_data.test_histories import panel
from tests.real_data.test_point_in_time import fed_scenarios, walk_forward

_YEARS = ["1994", "2001", "2007", "2008", "2009", "2014"]
_COUNTED = {
    "upgrade": "0.95 0.59 1.20 0.87 0.72 0.70",
    "downgrade": "0.53 1.73 0.95 1.47 1.98 0.36",
    "default": "0.09 2.78 0.38 1.41 1.56 0.42",
}
_HISTORIES = 10
_OWN_SCALE = RatingScale(tuple("12345"))
_OWN_RATES = 0.12 * np.eye(5, 6, -1) + 0.15 * np.eye(5, 6, 1)
_OWN_RATES[:, -1] = [0.001, 0.004, 0.012, 0.04, 0.15]


def _counted() -> Iterator[Figure]:
    """The counted factors."""
    factors = counted_factors(panel()).to_frame()
    for kind, published in _COUNTED.items():
        ours = [factors.loc[year, f"{kind}_factor"].item() for year in _YEARS]
        what = f"Counted {kind} factors of {', '.join(_YEARS)}"
        yield equal(Origin.RECOMPUTED, what, published, ours, 0.01)


def _walk() -> Iterator[Figure]:
    """The backtest of point_in_time."""
    found = walk_forward()
    since = "point_in_time from the year ends 1994-2015"
    yield target(f"{since}: correlation of yearly defaults", found["correlation"], low=0.6)
    yield target(f"{since}: downgrades missed, %", 100 * found["missed"], high=30)
    loss = "log loss on default less recommended's, for 1,000 issuers"
    yield target(f"{since}: {loss}", 1000 * found["excess_log_loss"], high=0)
    for years, excess in found["by_horizon"].items():
        yield target(f"point_in_time over {span(years)}, all cohorts: {loss}", 1000 * excess)
    row = found["macro"].set_index("trained_through").loc["2007-12-31"]
    for moves in ("defaults", "downgrades"):
        what = f"Macro fit to 2007: {moves} forecast for 2008-09, where {row[moves]:.0f} happened"
        yield target(what, row[f"forecast_{moves}"])


def _macro() -> Iterator[Figure]:
    """The Federal Reserve's scenarios."""
    pds = fed_scenarios()
    what = "B's one-year PD under the Federal Reserve's 2024"
    yield target(f"{what} baseline, %", 100 * pds["Supervisory Baseline"], low=1.5, high=6)
    severe = 100 * pds["Supervisory Severely Adverse"]
    yield target(f"{what} severely adverse path, %", severe, low=8, high=22)


def _simulated() -> Iterator[Figure]:
    own = {"generator": Generator.from_rates(_OWN_SCALE, _OWN_RATES), "mix": np.full(5, 0.2)}
    books = {
        "2,000 issuers": ({"issuers": 2000}, 1.0),
        "300 issuers": ({"issuers": 300}, 1.0),
        "300 issuers on a bank's own scale": ({"issuers": 300, **own}, 1.0),
        "300 issuers and no cycle": ({"issuers": 300, "deviation": 0}, 1.02),
    }
    for name, (book, most) in books.items():
        ours, usual = sum(_deviances(seed, **book) for seed in range(_HISTORIES))
        what = f"{name}: deviance of downgrades and defaults, with the cycle over without"
        yield target(what, ours / usual, high=most)


def _deviances(seed: int, generator: Generator = G, **book: object) -> Floats:
    """Of the forecasts made at the last ten year ends, with the cycle and without."""
    rows, _ = cyclical_history(years=20, seed=seed, generator=generator, **book)
    history = RatingHistory.from_frame(
        rows, scale=generator.scale, panel=False, observed_through="2020-12-31"
    )
    errors = np.zeros(2)
    for end, counts in list(cohort_matrices_by_period(history).items())[-10:]:
        known = history.between(end=years_before(end, 1))
        rates = hazard_generator(known)
        future = outlook(fit_stress(latest_factors(known)), as_of=known.end, years=1, paths=64)
        usual = rates.transition_matrix()
        [ours] = point_in_time_pds(rates, future, [usual]).matrices
        forecasts = event_totals(counts.cohort_sizes, np.stack([ours.values, usual.values]))
        realised = event_totals(np.ones(len(generator.scale)), counts.values)
        errors += 2 * kl_div(realised, forecasts)[:, 1:].sum(axis=1)
    return errors


CHECKS = (
    Check("S&P panel", _counted, real_data=True),
    Check("S&P panel", _walk, real_data=True),
    Check("S&P panel", _macro, real_data=True),
    Check(f"{_HISTORIES} simulated histories of 20 years", _simulated),
)
