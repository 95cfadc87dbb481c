"""[losses]: expected losses on the exposures in inbox/exposures."""

from typing import Literal

from pydantic import Field, NonNegativeInt

from schemas.settings.section import Section


class LossSettings(Section):
    standard: Literal["ifrs9", "cecl"] = "ifrs9"
    """ifrs9 books twelve months of loss in stage 1. Under cecl every loss is lifetime."""

    step_months: Literal[1, 3, 12] = 1
    """The length of the steps that losses are summed over."""

    pd_method: str | None = Field(default=None, min_length=1)
    """Any method in pd_curves. Unset: point_in_time, weighted over its scenarios, where the segment
    has it; else recommended."""

    segment: str | None = Field(default=None, min_length=1)
    """Whose PDs to use where a file names no segment, such as agency=S&P. Unset: the only one that
    fits."""

    lgd: float = Field(default=0.45, ge=0, le=1)
    """Loss given default, as a fraction, where a file states none."""

    maturity_years: float = Field(default=2.5, gt=0, le=100)
    """The remaining life, where a file states no maturity."""

    interest_rate: float = Field(default=0.0, ge=-0.05, le=1)
    """The effective yearly rate, as a fraction, where a file states none."""

    amortisation: Literal["bullet", "linear", "annuity"] = "bullet"
    """How the balance is repaid, where a file does not say."""

    stage_2_days: NonNegativeInt = 30
    """An exposure that is more days late than this is in stage 2."""

    default_days: NonNegativeInt = 90
    """One that is this many days late, or more, is in stage 3."""

    significant_pd_ratio: float = Field(default=3.0, gt=1)
    """One is in stage 2 when its yearly PD over its remaining life is this many times what its
    origination rating implied for the same period."""

    low_risk_pd: float = Field(default=0.003, ge=0, le=1)
    """That test spares an exposure whose one-year PD is no higher than this. 0 spares none."""
