"""[risk_neutral]: the generator that is fitted to quotes by rating."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from schemas.settings.section import Section

Tenor = Annotated[float, Field(gt=0, le=100)]

_SENIOR_TIERS = (
    *("SNRFOR", "SNR", "SR", "SENIOR", "SENIOR UNSECURED", "SENIOR UNSEC", "SNR UNSEC"),
    *("UNSUBORDINATED", "SÉNIOR", "VORRANGIG"),
)


class RiskNeutralSettings(Section):
    instruments: tuple[Literal["cds", "bond"], ...] = Field(default=("cds", "bond"), min_length=1)
    """What is fitted. CDS and bonds of one currency share a segment."""

    tiers: tuple[str, ...] = _SENIOR_TIERS
    """The CDS seniorities that are fitted. A curve that states none counts as senior."""

    min_tenor_years: Tenor = 1.0
    """Shorter quotes are compared with the curves, but not fitted."""

    max_tenor_years: Tenor = 10.0
    """Longer quotes are compared with the curves, but not fitted."""

    by_sector: bool = False
    """Also fit each sector of each currency by itself."""

    min_names: PositiveInt = 10
    """A segment with fewer rated CDS curves and bonds than this is skipped."""

    min_ratings: PositiveInt = 2
    """A segment with quotes on fewer grades than this is skipped."""

    x0: Literal["fixed", "free"] = "fixed"
    """Today's state of the CIR clock: fixed at its mean of 1, or fitted, which inverted curves
    of high grades need."""

    kappa: PositiveFloat = 0.1
    """How fast the clock reverts to its mean, per year."""

    target_volatility: float = Field(default=0.4, gt=0, le=5)
    """The yearly volatility of log spreads that the fit is pulled toward."""

    volatility_window_days: int | None = Field(default=None, ge=30, le=36_500)
    """Measure each grade's target on the five-year quotes of so many days, such as 365. Grades
    with too few of them keep target_volatility."""

    volatility_weight: float = Field(default=0.25, ge=0)
    """Weight of the mean squared distance from that target. 0 fits spreads alone, which do not
    determine the generator."""

    prior_weight: float = Field(default=9e-6, ge=0)
    """Weight of the squared distance of the log parameters from the historical fit."""

    robust_width: float = Field(default=0.5, ge=0.05)
    """Errors in log spread count as squares up to about this size, and linearly beyond it."""

    historical_segment: str | None = None
    """The segment, such as agency=S&P, whose TDST fit the market models start from and are
    compared with. Unset: the one on the same scale with most defaults, else Martin's (2021)."""

    tenors_years: tuple[Tenor, ...] = Field(
        default=(0.5, *map(float, range(1, 11)), 15.0, 20.0, 30.0), min_length=1
    )
    """Tenors of the published rating curves."""

    max_evaluations: PositiveInt = 300
    """A fit that needs more steps than this is reported as not converged."""

    @field_validator("tiers")
    @classmethod
    def _upper_case(cls, tiers: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(tier.upper() for tier in tiers)

    @field_validator("tenors_years")
    @classmethod
    def _ascending(cls, tenors: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(tenors)))

    @model_validator(mode="after")
    def _tenors_in_order(self) -> Self:
        if self.min_tenor_years > self.max_tenor_years:
            raise ValueError("min_tenor_years cannot be above max_tenor_years")
        return self
