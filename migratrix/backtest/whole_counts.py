"""A history counted once, from which the counts up to any of its cohort dates are cut."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from migratrix.arrays import Floats
from migratrix.estimation.aalen_johansen import Tally, Windows
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.hazard import DailyCounts
from migratrix.estimation.life_table import LifeTable
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.ratings.calendar import CohortAnchor


@dataclass(frozen=True, eq=False)
class WholeCounts:
    cohorts: Cohorts
    anchor: CohortAnchor | str
    life_years: int

    def hazard(self, end: date, half_life_years: float | None) -> Generator:
        return self._daily.until(end).total(half_life_years).generator()

    def aalen_johansen(self, years: int) -> TransitionMatrix:
        times, moves, at_risk = self._tally
        used = moves[years].any(axis=(1, 2))  # so that later moves do not even change the rounding
        tally = Tally(times[used], moves[[0, years]][:, used], at_risk[[0, years]][:, used])
        return TransitionMatrix(self.cohorts.scale, tally.products([1.0])[0], 1.0)

    def life(self, periods: int) -> Floats:
        return self._life[:periods, ..., :periods]

    @cached_property
    def _daily(self) -> DailyCounts:
        return DailyCounts.of(self.cohorts.history)

    @cached_property
    def _tally(self) -> Tally:
        history = self.cohorts.history
        return Windows(history, self._daily, history.whole_periods(self.anchor)).tally()

    @cached_property
    def _life(self) -> Floats:
        ages = self.life_years * 12 // self.cohorts.months
        return LifeTable.of(self.cohorts, ages).by_calendar_year()
