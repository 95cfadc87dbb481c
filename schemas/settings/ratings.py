"""[ratings]: how histories become matrices."""

from dataclasses import fields
from datetime import date
from typing import Annotated, Literal

from pydantic import Field, PositiveInt, field_validator

from migratrix.ratings.cleaning import CleaningRules, LateDefault, PanelGaps, Rerating, SameDay
from schemas.settings.section import Section
from schemas.settings.symbols import RatingSymbolSettings

# The options that bear on each method. Under a variant that changes none of them, a method would
# publish its base results with a name that promises something else.
_WINDOW = frozenset({"window_start", "window_years", "exclude_periods"})
METHOD_OPTIONS = {
    "cohort": _WINDOW | {"cohort_anchor", "withdrawals"},
    "balance_weighted": _WINDOW | {"cohort_anchor", "withdrawals"},
    "hazard": _WINDOW | {"half_life_years"},
    "aalen_johansen": _WINDOW | {"cohort_anchor"},
    "supplied": frozenset({"withdrawals"}),
}


class EstimatorSettings(Section):
    """The part of [ratings] that a variant may change."""

    window_start: date | None = None
    """Estimate from this date on. Unset: all history."""

    window_years: PositiveInt | None = None
    """Use only this many years: the latest whole cohorts, and for hazard the years up to the end
    of observation. Unset: all history."""

    exclude_periods: tuple[tuple[date, date], ...] = ()
    """First and last days of periods to leave out, such as [[1990-01-01, 1998-12-31]]. A cohort
    that overlaps one is left out whole."""

    cohort_anchor: Literal["year-end", "last-record"] = "year-end"
    """Cohorts open whole steps before 31 December, or before the end of observation."""

    withdrawals: Literal["pro-rata", "drop", "unchanged"] = "pro-rata"
    """How the NR column leaves a cohort or supplied matrix. pro-rata keeps the default rate and
    spreads the withdrawn over the live grades; drop removes them from the cohort; unchanged leaves
    them in their opening grade."""

    half_life_years: float | None = Field(default=None, ge=0.1)
    """The hazard estimator gives half the weight to what happened this long ago. Unset: equal
    weights."""

    @field_validator("exclude_periods")
    @classmethod
    def _ascending(cls, periods: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        if any(last < first for first, last in periods):
            raise ValueError("a period's first day comes before its last")
        return periods


class RatingSettings(EstimatorSettings, RatingSymbolSettings):
    cohort_months: Literal[1, 3, 6, 12] = 12
    """The step of the cohort matrix: cohorts open this many months apart, and are counted that
    much later. Use 1 for the roll rates of a monthly loan tape."""

    observed_through: Literal["last-record", "as-of"] = "last-record"
    """Observation ends at the agency's newest record on or before the as-of date, or on that
    date. A panel whose next period is due always ends at its newest record."""

    same_day: SameDay = "worst"
    """Which of an issuer's live ratings of one day stands. A default beats them all; a withdrawal
    stands only alone."""

    panel_gaps: PanelGaps = "withdrawal"
    """An issuer with no row on one of a panel's dates is withdrawn on that date, or keeps its
    rating."""

    rated_after_default: Rerating = "new-spell"
    """An issuer rated again after a default re-enters, or is ignored from then on. The default
    counts either way."""

    rated_after_withdrawal: Rerating = "new-spell"
    """An issuer rated again after a withdrawal re-enters, or its later live ratings are ignored."""

    default_after_withdrawal: LateDefault = "count"
    """Whether a cohort counts the default of a member whose rating had been withdrawn."""

    follow_years: int = Field(default=15, ge=1, le=50)
    """How far observed default rates and Aalen-Johansen's windows reach, if the history allows."""

    cohort_years: tuple[Annotated[int, Field(ge=2)], ...] = (2, 3, 5, 10)
    """The longer horizons over which cohort matrices are also counted directly."""

    rolling_years: PositiveInt = 5
    """The length of the rolling windows, one of which ends on each cohort date."""

    def cleaning_rules(self) -> CleaningRules:
        return CleaningRules(
            **{rule.name: getattr(self, rule.name) for rule in fields(CleaningRules)}
        )
