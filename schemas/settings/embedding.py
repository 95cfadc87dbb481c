"""[embedding]: generators that reproduce an observed matrix as nearly as they can."""

from typing import Literal, get_args

from pydantic import Field, field_validator

from schemas.settings.section import Section

Method = Literal["root", "diagonal", "weighted", "quasi_optimal", "jlt", "max_likelihood"]


class EmbeddingSettings(Section):
    methods: tuple[Method, ...] = get_args(Method)
    """The methods to run on each observed matrix. max_likelihood needs counts."""

    root_periods_per_year: int = Field(default=12, ge=1, le=366)
    """The method root finds the matrix for one such period; longer horizons are its powers."""

    test_simulations: int = Field(default=199, ge=0, le=100_000)
    """The most samples behind the p-value of the test of embeddability. 0 skips it."""

    warn_above_error: float = Field(default=0.1, gt=0, le=1)
    """Warn when a method misses any observed probability by more than this fraction. For a
    step under a year the limit shrinks with the step, and such a method is not published."""

    @field_validator("methods")
    @classmethod
    def _each_once(cls, methods: tuple[Method, ...]) -> tuple[Method, ...]:
        return tuple(method for method in get_args(Method) if method in methods)
