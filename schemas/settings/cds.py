"""[cds]: the intensity models."""

from typing import Annotated, Literal, get_args

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from schemas.settings.section import Section

# Spelled out, so that reading the settings does not import the models.
ConventionName = Literal["isda", "quarterly", "continuous"]
ModelName = Literal["constant", "piecewise", "cir", "scaled_cir", "jump_cir", "gamma_ou", "ig_ou"]


class CdsSettings(Section):
    convention: ConventionName = "isda"
    """How contracts are priced. isda: the market's standard model, with IMM dates, ACT/360 and
    accrual on default. quarterly: premium and protection at each quarter's end, with no accrual.
    continuous: premium paid continuously, and protection at default."""

    models: tuple[ModelName, ...] = Field(default=get_args(ModelName), min_length=1)
    """The intensity models fitted to every curve."""

    horizons_years: tuple[Annotated[float, Field(gt=0, le=100)], ...] = Field(
        default=(0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0), min_length=1
    )
    """Horizons of the published survival and hazard curves."""

    negative_hazard: Literal["zero", "fail"] = "zero"
    """Where a quote needs a negative hazard. zero: use zero on that piece, flag the fit and show
    the repricing error. fail: publish no piecewise or scaled_cir fit for that curve."""

    flat_rate: float = Field(default=0.02, gt=-0.2, lt=1)
    """Continuously compounded; used, and reported, where a currency has no discount curve."""

    recovery: float = Field(default=0.4, ge=0, lt=1)
    """Of bonds, rating curves and proxy curves. If set, also of CDS whose file states none."""

    standard_recoveries: bool = True
    """A CDS whose file states no recovery gets ISDA's standard one for its tier and region.
    Setting cds.recovery turns this off."""

    currency: str = Field(default="USD", min_length=1)
    """Used, and reported, where a file states none."""

    max_quote_age_days: NonNegativeInt = 7
    """A curve last quoted longer than this before the as-of date is not fitted."""

    @model_validator(mode="before")
    @classmethod
    def _own_recovery_wins(cls, given: object) -> object:
        # A field, so that manifests and cache keys tell a stated 0.4 from the default.
        if isinstance(given, dict) and "recovery" in given:
            return {"standard_recoveries": False} | given
        return given

    @field_validator("models")
    @classmethod
    def _each_once_in_order(cls, models: tuple[ModelName, ...]) -> tuple[ModelName, ...]:
        return tuple(model for model in get_args(ModelName) if model in models)

    @field_validator("horizons_years")
    @classmethod
    def _ascending(cls, horizons: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(horizons)))

    @field_validator("currency")
    @classmethod
    def _upper_case(cls, currency: str) -> str:
        return currency.upper()
