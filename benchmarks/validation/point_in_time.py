"""The point-in-time PDs: counted factors, the walk forward, and macro scenarios."""

from collections.abc import Iterator

import numpy as np

from benchmarks.validation.figures import Check, Figure, Origin, equal
from migratrix import RatingScale
from migratrix.dynamics import counted_factors
from migratrix.matrices import Generator
from tests.cycles import G, cyclical_history
from tests.real_data.test_histories import panel
from tests.real_data.test_point_in_time import fed_scenarios, walk_forward
from tests.support import run_stages

_YEARS = ["1994", "2001", "2007", "2008", "2009", "2014"]
_COUNTED = {
    "upgrade": "0.95 0.59 1.20 0.87 0.72 0.70",
    "downgrade": "0.53 1.73 0.95 1.47 1.98 0.36",
    "default": "0.09 2.78 0.38 1.41 1.56 0.42",
}
_HISTORIES = 6
_OWN_SCALE = RatingScale(tuple("12345"))
_OWN_RATES = 0.12 * np.eye(5, 6, -1) + 0.15 * np.eye(5, 6, 1)
_OWN_RATES[:, -1] = [0.001, 0.004, 0.012, 0.04, 0.15]


def _target(what: str, ours: float, low: float | None = None, high: float | None = None) -> Figure:
    limits = [f"{words} {x:g}" for words, x in (("least", low), ("most", high)) if x is not None]
    agrees = (low is None or ours >= low) and (high is None or ours <= high)
    wanted = "At " + ", at ".join(limits) if limits else "None"
    return Figure(Origin.RECOMPUTED, what, wanted, f"{ours:.3g}", "Target", agrees)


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
    yield _target(f"{since}: correlation of yearly defaults", found["correlation"], low=0.6)
    yield _target(f"{since}: downgrades missed, %", 100 * found["missed"], high=30)
    for years, excess in found["excess_log_loss"].items():
        what = f"point_in_time: log loss less recommended's, per 1,000 issuers, at {years:g} years"
        yield _target(what, 1000 * excess, high=0 if years == 1 else None)
    row = found["macro"].set_index("trained_through").loc["2007-12-31"]
    for moves in ("defaults", "downgrades"):
        what = f"Macro fit to 2007: {moves} forecast for 2008-09, where {row[moves]:.0f} happened"
        yield _target(what, row[f"forecast_{moves}"])


def _macro() -> Iterator[Figure]:
    """The Federal Reserve's scenarios."""
    pds = fed_scenarios()
    what = "B's one-year PD under the Federal Reserve's 2024"
    yield _target(f"{what} baseline, %", 100 * pds["Supervisory Baseline"], low=1.5, high=6)
    severe = 100 * pds["Supervisory Severely Adverse"]
    yield _target(f"{what} severely adverse path, %", severe, low=8, high=22)


def _simulated() -> Iterator[Figure]:
    own = {"generator": Generator.from_rates(_OWN_SCALE, _OWN_RATES), "mix": np.full(5, 0.2)}
    books = {
        "2,000 issuers": ({"issuers": 2000, "generator": G}, 0.9),
        "300 issuers": ({"issuers": 300, "generator": G}, 1.0),
        "300 issuers on a bank's own scale": ({"issuers": 300, **own}, 1.0),
        "300 issuers and no cycle": ({"issuers": 300, "generator": G, "deviation": 0}, 1.02),
    }
    for name, (book, most) in books.items():
        scale = {"scale": list(_OWN_SCALE.grades)} if "mix" in book else {}
        settings = {"ratings": scale, "uncertainty": {"replicates": 20}}
        errors = np.zeros(2)
        for seed in range(_HISTORIES):
            rows, _ = cyclical_history(years=20, seed=seed, **book)
            ratings = rows.assign(agency="internal", own_scale=bool(scale))
            walked = run_stages("cycle_backtest", settings=settings, ratings=ratings)
            years = walked["cycle_backtest"]
            forecasts = years[["forecast_defaults", "long_run_defaults"]]
            errors += (forecasts.sub(years["defaults"], axis=0) ** 2).sum().to_numpy()
        what = f"{name}: squared error of point_in_time's yearly defaults over recommended's"
        yield _target(what, errors[0] / errors[1], high=most)


CHECKS = (
    Check("S&P panel", _counted, real_data=True),
    Check("S&P panel", _walk, real_data=True),
    Check("S&P panel", _macro, real_data=True),
    Check(f"{_HISTORIES} simulated histories of 20 years", _simulated),
)
