"""[backtest]: which method to trust, and the one that is published as recommended."""

from typing import Literal

from pydantic import Field, PositiveInt

from schemas.settings.embedding import Method as Embedding
from schemas.settings.section import Section

Estimator = Literal["cohort", "hazard", "aalen_johansen", "supplied"]
Model = Literal["tdst", "tdst_interpolated", "shrunk", "most_prudent"]


class BacktestSettings(Section):
    recommend: Literal[Estimator, Embedding, Model] | None = None
    """Pin the method behind recommended, whose PDs are then only made positive and put in order. A
    segment without it gets a warning and the usual choice. Unset: the best in its backtest."""

    min_training_years: PositiveInt = 5
    """Cohorts of 20 issuers or more that must come before the first one scored."""

    min_scored_years: int = Field(default=3, ge=2)
    """With fewer scored cohorts than this, the backtest does not choose the recommendation."""

    max_scored_years: PositiveInt = 30
    """Score only the cohorts of this many latest years, which bounds the work. Earlier ones still
    train the methods."""

    floor: float = Field(default=1e-6, gt=0, lt=0.01)
    """Every forecast probability is raised to at least this before it is scored, so that a move
    that a method thought impossible has a finite loss. It is also the least that recommended
    starts from as a yearly PD."""

    asset_correlation: float = Field(default=0.12, ge=0, lt=1)
    """Between any two issuers within a year, in the test of default counts and in most_prudent. 0
    takes them to be independent, which rejects too often and lowers the bounds."""

    prudent_confidence: float = Field(default=0.9, ge=0.5, le=0.999)
    """The confidence at which most_prudent bounds each PD."""
