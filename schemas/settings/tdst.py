"""[tdst]: the tridiagonal generator with a stochastic time change."""

from typing import Literal

from pydantic import Field, PositiveInt

from schemas.settings.section import Section


class TdstSettings(Section):
    clock: Literal["cmy", "inverse-gaussian", "gamma"] = "cmy"
    """The time change. cmy fits beta and gamma; the others fix gamma at 0.5 and at 0."""

    restricted: bool = True
    """False adds a rate of jumping straight to default from each grade."""

    loss: Literal["kullback-leibler", "chi-squared"] = "kullback-leibler"
    """The distance from the observed matrix that the fit minimises."""

    weight_by_cohort: bool = False
    """Weight each row by its number of issuers, where known. Otherwise rows count equally."""

    max_evaluations: PositiveInt = 1000
    """A fit that needs more steps than this is reported as not converged."""

    warn_above_error: float = Field(default=0.1, gt=0, le=1)
    """Warn when the fit misses an observed probability by more than this fraction, and by more
    than sampling noise explains. For a step under a year the limit shrinks with the step, and such
    a fit is not published."""
