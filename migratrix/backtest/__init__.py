"""Which matrix to trust: a walk-forward backtest, and tests of what every method assumes."""

from migratrix.backtest.assumptions import AssumptionTest, downgrade_momentum, time_homogeneity
from migratrix.backtest.fitting import FitOptions
from migratrix.backtest.prudent import most_prudent_pds
from migratrix.backtest.results import Backtest
from migratrix.backtest.shrinkage import shrunk_matrix
from migratrix.backtest.supervisory import validation_tests
from migratrix.backtest.walking import walk_forward

__all__ = [
    "AssumptionTest",
    "Backtest",
    "FitOptions",
    "downgrade_momentum",
    "most_prudent_pds",
    "shrunk_matrix",
    "time_homogeneity",
    "validation_tests",
    "walk_forward",
]
