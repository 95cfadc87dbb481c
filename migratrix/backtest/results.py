"""What a backtest found: scores by year, a ranking, and default counts by grade."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from migratrix.arrays import Bools, Floats
from migratrix.backtest.default_counts import default_count_tails
from migratrix.estimation.intervals import tail
from migratrix.scales import RatingScale

FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Backtest:
    """``forecasts`` has shape (years, methods, n, n + 1), and ``outcomes`` (years, n, n + 1).

    ``substituted``, shape (years, methods), marks where the cohort matrix stood in.
    ``prior_issuers`` is the weight that ``shrunk`` would take for the next year.
    """

    scale: RatingScale
    methods: tuple[str, ...]
    cohort_ends: tuple[date, ...]
    forecasts: Floats
    outcomes: Floats
    substituted: Bools
    prior_issuers: float
    unfinished_fits: int = 0  # TDST searches that were scored where their year's steps ran out

    def before(self, count: int, outcomes: Floats) -> Self:
        """The first cohorts alone, against their outcomes as they were then known."""
        return replace(
            self,
            cohort_ends=self.cohort_ends[:count],
            forecasts=self.forecasts[:count],
            outcomes=outcomes,
            substituted=self.substituted[:count],
        )

    def scores(self) -> pd.DataFrame:
        """Log loss in nats and Brier score over all end states, for each issuer."""
        issuers = self._issuers[:, None]
        labels = (pd.DatetimeIndex(self.cohort_ends), self.methods)
        columns = {
            "log_loss": self._log_losses / issuers,
            "brier": self._briers / issuers,
            "issuers": np.broadcast_to(issuers, self.substituted.shape),
            "substituted": self.substituted,
        }
        index = pd.MultiIndex.from_product(labels, names=("cohort_end", "method"))
        return pd.DataFrame({name: v.ravel() for name, v in columns.items()}, index).reset_index()

    def ranking(self, *, level: float = 0.95) -> pd.DataFrame:
        """By log loss over all issuer-years, best first, with each method's excess over the best.

        Differences are paired by year, and years are the independent units: the interval allows
        for issuers moving together. It is missing for a single year.
        """
        issuers, years = self._issuers, len(self.cohort_ends)
        losses = self._log_losses.sum(axis=0) / issuers.sum()
        order = np.argsort(losses, kind="stable")
        excess = losses - losses[order[0]]
        gaps = self._log_losses - self._log_losses[:, order[:1]] - issuers[:, None] * excess
        error = np.full(len(losses), np.nan)
        if years > 1:
            error = np.sqrt((gaps**2).sum(axis=0) * years / (years - 1)) / issuers.sum()
        reach = stdtrit(max(years - 1, 1), 1 - tail(level)) * error
        columns = {
            "method": self.methods,
            "log_loss": losses,
            "brier": self._briers.sum(axis=0) / issuers.sum(),
            "excess_log_loss": excess,
            "std_error": error,
            "lower": excess - reach,
            "upper": excess + reach,
            "tied_with_best": ~(excess - reach > 0),
        }
        ranked = pd.DataFrame(columns).iloc[order].reset_index(drop=True)
        return ranked.assign(rank=ranked.index + 1, years=years)

    def default_tests(self, *, asset_correlation: float = 0.12) -> pd.DataFrame:
        """Each grade's defaults over all years, against each method's forecasts of them.

        Within a year issuers share one Gaussian factor with this correlation; years are
        independent. ``p_too_low`` is small where the PDs were too low, ``p_too_high`` where they
        were too high, and ``p_too_low_independent`` is the first with no correlation.
        """
        sizes = self.outcomes.sum(axis=-1).round()
        defaults = self.outcomes[..., -1].sum(axis=0).round().astype(np.int64)
        rows = []
        for place, method in enumerate(self.methods):
            for grade in np.flatnonzero(sizes.any(axis=0)):
                case = sizes[:, grade], self.forecasts[:, place, grade, -1], int(defaults[grade])
                too_low, too_high = default_count_tails(*case, asset_correlation)
                rows.append(
                    {
                        "method": method,
                        "rating": self.scale.grades[grade],
                        "issuer_years": case[0].sum(),
                        "defaults": case[2],
                        "expected_defaults": case[0] @ case[1],
                        "p_too_low": too_low,
                        "p_too_high": too_high,
                        "p_too_low_independent": default_count_tails(*case, 0.0)[0],
                    }
                )
        return pd.DataFrame(rows)

    @property
    def _issuers(self) -> Floats:
        issuers: Floats = self.outcomes.sum(axis=(1, 2))
        return issuers

    @property
    def _log_losses(self) -> Floats:
        return total_log_loss(self.outcomes[:, None], self.forecasts)

    @property
    def _briers(self) -> Floats:
        by_end_state = (self.forecasts**2).sum(axis=-1, keepdims=True) - 2 * self.forecasts + 1
        totals: Floats = (self.outcomes[:, None] * by_end_state).sum(axis=(-2, -1))
        return totals


def floored(rows: Floats, floor: float) -> Floats:
    raised = rows.clip(min=floor)
    rescaled: Floats = raised / raised.sum(axis=-1, keepdims=True)
    return rescaled


def total_log_loss(outcomes: Floats, rows: Floats) -> Floats:
    total: Floats = -(outcomes * np.log(rows)).sum(axis=(-2, -1))
    return total
