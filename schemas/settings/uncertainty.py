"""[uncertainty]: the intervals around historical matrices, PDs and parameters."""

from typing import Any, Literal

from pydantic import Field, NonNegativeInt, model_validator

from schemas.settings.section import Section


class UncertaintySettings(Section):
    level: float = Field(default=0.95, ge=0.5, le=0.999)
    """How often a two-sided interval should hold the true value."""

    method: Literal["analytic", "bootstrap"] = "analytic"
    """For the cohort, hazard, Aalen-Johansen and supplied matrices. Models fitted to them, such
    as TDST, always use the bootstrap."""

    replicates: int = Field(default=200, ge=20, le=10_000)
    """Resamples in a bootstrap."""

    resample: Literal["issuer", "year"] = "issuer"
    """What a history's bootstrap draws. issuer takes issuers to be independent. year allows for
    the credit cycle, gives wider intervals, and implies method = "bootstrap"."""

    allow_for_cycle: bool = True
    """Widen the intervals of recommended for the credit cycle, where there are five years or more.
    Setting resample = "issuer" yourself turns this off, unless it is set too."""

    seed: NonNegativeInt = 0
    """The same seed and data give the same intervals."""

    @model_validator(mode="before")
    @classmethod
    def _independent_if_asked(cls, given: Any) -> Any:
        asked = isinstance(given, dict) and given.get("resample") == "issuer"
        return {"allow_for_cycle": False, **given} if asked else given

    @property
    def bootstrap(self) -> bool:
        return self.method == "bootstrap" or self.resample == "year"
