"""Estimators of transition matrices and generators from a rating history, and their intervals."""

from migratrix.estimation.aalen_johansen import aalen_johansen_matrix
from migratrix.estimation.analytic import cohort_intervals, hazard_intervals
from migratrix.estimation.balances import balance_counts
from migratrix.estimation.bootstrap import Bootstrap
from migratrix.estimation.cohort import cohort_matrices_by_period, cohort_matrix
from migratrix.estimation.hazard import HazardCounts, hazard_counts, hazard_generator
from migratrix.estimation.intervals import MatrixIntervals
from migratrix.estimation.long_cohorts import cumulative_default_rates
from migratrix.estimation.simulation import simulate_history

__all__ = [
    "Bootstrap",
    "HazardCounts",
    "MatrixIntervals",
    "aalen_johansen_matrix",
    "balance_counts",
    "cohort_intervals",
    "cohort_matrices_by_period",
    "cohort_matrix",
    "cumulative_default_rates",
    "hazard_counts",
    "hazard_generator",
    "hazard_intervals",
    "simulate_history",
]
