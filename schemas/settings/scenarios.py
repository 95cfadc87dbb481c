"""[scenarios]: point-in-time PD curves, and the futures that they are weighted over."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.settings.section import Section

BASE = "base"
WEIGHTED = "weighted"

_Factor = Annotated[float, Field(ge=0.001, le=1000)]


class NamedScenario(Section):
    weight: float = Field(default=0.0, ge=0, le=1)
    """Its probability in the weighted curve. An entry with nothing but a weight is for the path of
    the same name in inbox/macro."""

    downgrade_factors: tuple[_Factor, ...] = ()
    """Multiples of the long-run downgrade and default rates, one for each year from the as-of
    date. Afterwards the factors revert. Empty beside upgrade_factors: 1 in each year."""

    upgrade_factors: tuple[_Factor, ...] = ()
    """The same for upgrades."""

    replay_years: tuple[int, int] | None = None
    """The first and last calendar year whose factors happen again from the as-of date, such as
    [2001, 2003]."""

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        lengths = {len(self.downgrade_factors), len(self.upgrade_factors)} - {0}
        if len(lengths) > 1:
            raise ValueError("give as many upgrade_factors as downgrade_factors")
        if lengths and self.replay_years:
            raise ValueError("give factors or replay_years, not both")
        if self.replay_years and self.replay_years[0] > self.replay_years[1]:
            raise ValueError("replay_years is the first year and then the last")
        return self

    @property
    def follows_macro(self) -> bool:
        return not (self.downgrade_factors or self.upgrade_factors or self.replay_years)


class ScenarioSettings(Section):
    period_months: Literal[12, 6, 3] = 12
    """The periods of factor_forecasts and of replays. Of several series in inbox/cycle, the
    forecast starts from the one whose periods are nearest to this."""

    ar_order: Literal[1, 2] = 1
    """The order of the autoregression that forecasts stress."""

    paths: int | None = Field(default=None, ge=64, le=32_768)
    """Simulated paths of the factors in each scenario: a power of two. Unset: 1,024, or 512 on a
    scale of over ten grades, where each costs more. The seed is uncertainty.seed."""

    base_weight: float = Field(default=0.0, ge=0, le=1)
    """The probability of the plain forecast in the weighted curve. With the named scenarios'
    weights it must sum to 1, unless all are 0: then macro paths get their likelihoods."""

    macro_series: tuple[str, ...] = ()
    """The series of inbox/macro that the factors are regressed on. Empty: a few, chosen by
    their skill out of sample."""

    macro_lag_months: int = Field(default=0, ge=0, le=60)
    """How far the macro series lead the factors."""

    named: dict[str, NamedScenario] = Field(default_factory=dict)
    """Scenarios to publish beside the plain forecast, which is called base."""

    @property
    def weights(self) -> dict[str, float]:
        """Those above zero, by scenario."""
        every = {BASE: self.base_weight} | {name: each.weight for name, each in self.named.items()}
        return {name: weight for name, weight in every.items() if weight}

    @field_validator("paths")
    @classmethod
    def _power_of_two(cls, paths: int | None) -> int | None:
        if paths and paths & (paths - 1):
            raise ValueError("use a power of two, such as 1024 or 4096")
        return paths

    @field_validator("named")
    @classmethod
    def _free_names(cls, named: dict[str, NamedScenario]) -> dict[str, NamedScenario]:
        if {"", BASE, WEIGHTED} & set(named):
            raise ValueError(
                f"a scenario needs a name other than {BASE} and {WEIGHTED}. The weight of the "
                "plain forecast is scenarios.base_weight"
            )
        return dict(sorted(named.items()))

    @model_validator(mode="after")
    def _weights_sum_to_one(self) -> Self:
        total = sum(self.weights.values())
        if total and abs(total - 1) >= 1e-6:
            raise ValueError(
                f"the scenarios' weights and base_weight sum to {total:.7g}. They must sum to 1"
            )
        return self
