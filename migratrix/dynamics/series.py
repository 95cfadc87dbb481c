"""What is observed of the credit cycle in each period."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from migratrix.arrays import Bools, Floats, Ints, read_only
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import Withdrawals, withdrawal_adjusted
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import DAYS_A_YEAR, CohortAnchor, day_number, months_before, to_date


@dataclass(frozen=True, eq=False)
class CycleSeries:
    """Periods of ``months``, oldest first. Some may be missing.

    ``mix`` is each opening cohort by grade, shape (periods, n). ``default_rates`` are within the
    period. ``ratios`` are downgrades per upgrade, defaults not counted, and NaN where nobody was
    upgraded. Where known, ``issuers`` is the size of each cohort and ``moves`` its number of
    upgrades and downgrades.
    """

    period_ends: tuple[date, ...]
    months: int
    mix: Floats
    default_rates: Floats
    ratios: Floats
    issuers: Floats | None = None
    moves: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "period_ends", tuple(self.period_ends))
        periods = len(period_numbers(self.period_ends, self.months))
        for name in ("mix", "default_rates", "ratios", "issuers", "moves"):
            if getattr(self, name) is None:
                continue
            values = read_only(getattr(self, name))
            if values.ndim != (2 if name == "mix" else 1) or len(values) != periods:
                raise ModelError(f"The series needs {name} for each of its {periods} periods.")
            if (values < 0).any() or not (name == "ratios" or np.isfinite(values).all()):
                raise ModelError(f"The series' {name} must be numbers, zero or more.")
            object.__setattr__(self, name, values)
        if (self.default_rates > 1).any():
            raise ModelError("Default rates are fractions, not percent.")
        if not self.mix.any(axis=1).all() or (self.issuers is not None and not self.issuers.all()):
            raise ModelError("Every period needs an opening cohort. Leave out those with none.")
        object.__setattr__(self, "mix", read_only(self.mix / self.mix.sum(axis=1, keepdims=True)))

    @classmethod
    def from_history(
        cls,
        history: RatingHistory,
        *,
        months: int = 12,
        anchor: CohortAnchor | str = CohortAnchor.YEAR_END,
        withdrawals: Withdrawals | str = Withdrawals.PRO_RATA,
        min_issuers: int = 1,
    ) -> Self:
        """Each whole year, or quarter with ``months=3``, that opens with enough issuers."""
        cohorts = Cohorts.of(history, anchor, months)
        counts = cohorts.by_period()
        kept = counts.sum(axis=(1, 2)) >= max(min_issuers, 1)
        kept &= are_whole(cohorts.days, months)
        if not kept.any():
            raise ModelError(f"No period of {months} months opens with {min_issuers} issuers.")
        counts = counts[kept]
        sizes = counts.sum(axis=2)
        adjusted = withdrawal_adjusted(counts, Withdrawals(withdrawals))
        up, down, default = event_totals(sizes, adjusted).T
        return cls(
            tuple(to_date(day) for day in cohorts.days[1:][kept]),
            months,
            sizes,
            np.minimum(default / sizes.sum(axis=1), 1.0),
            np.divide(down, up, out=np.full_like(up, np.nan), where=up > 0),
            sizes.sum(axis=1),
            event_totals(np.ones_like(sizes), counts)[:, :2].sum(axis=1),
        )


def event_totals(weights: Floats, matrices: Floats) -> Floats:
    """Upgrades, downgrades and defaults, (..., 3), of rows with the given weights (..., n)."""
    n = weights.shape[-1]
    live = matrices[..., :n, :n]
    events = [np.tril(live, -1).sum(axis=-1), np.triu(live, 1).sum(axis=-1), matrices[..., :n, n]]
    return np.stack([(weights * event).sum(axis=-1) for event in events], axis=-1)


def months_between(start: date, end: date) -> float:
    """Whole calendar months, and the share of the next one."""
    count = 12 * (end.year - start.year) + end.month - start.month
    numbers = np.arange(count - 1, count + 2)
    return float(np.interp(day_number(end), months_before(start, -numbers), numbers))


def are_whole(edges: Ints, months: int) -> Bools:
    """The last snapshot may close a cohort well before its period ends."""
    return np.diff(edges) > 0.8 * DAYS_A_YEAR * months / 12


def period_numbers(period_ends: tuple[date, ...], months: int) -> Ints:
    """Each period's place on the unbroken calendar that starts with the first."""
    if not period_ends or not 1 <= months <= 12:
        raise ModelError("A series needs at least one period, of 1 to 12 months.")
    days = np.array([day_number(end) for end in period_ends])
    elapsed = (days - days[0]) / (DAYS_A_YEAR * months / 12)
    numbers: Ints = np.rint(elapsed).astype(np.int64)
    astray = (np.abs(elapsed - numbers) > 0.25) | (np.diff(numbers, prepend=-1) < 1)
    if astray.any():
        raise ModelError(
            f"Periods must be in order and whole multiples of {months} months apart. The one "
            f"that ends on {period_ends[int(astray.argmax())]} is not."
        )
    return numbers
