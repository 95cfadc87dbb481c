"""Tables of the CDS intensity models."""

import numpy as np
import pandas as pd

from schemas.contract import Column, Table
from schemas.tables.columns import HORIZON, probability

FIT_STATUSES = (
    "ok",
    "negative_hazard",
    "unreachable_quote",
    "not_converged",
    "defaulted",
    "failed",
)

_CURVE = Column("curve_id", "text", "entity|tier|currency|clause, with unknown parts empty")
_FIT_KEY = (_CURVE, Column("model", "text", "The intensity model"))
_TENOR = Column("tenor_years", "number", "Of the contract", minimum=0)
_CONVENTION = Column(
    "convention", "text", "How spreads were priced", choices=("isda", "quarterly", "continuous")
)
_ENTITY = Column("entity", "text", "Ticker or other id")
_QUOTE_DATE = Column("quote_date", "date", "When the curve was quoted")


def _flag(name: str, meaning: str) -> Column:
    return Column(name, "flag", meaning, default=False)


CDS_CURVES = Table(
    "cds_curves",
    "One row for each quoted curve: whose it is, and what was assumed to price it.",
    key=(_CURVE,),
    values=(
        _CONVENTION,
        _ENTITY,
        Column("name", "text", "The entity's name", default=""),
        Column("tier", "text", "Seniority, such as SNRFOR", default=""),
        Column("currency", "text", "The currency in which it was priced"),
        Column("clause", "text", "Restructuring clause", default=""),
        Column("rating", "text", "From the quote file: AAA to C, D, NR or empty", default=""),
        Column("sector", "text", "As in the file", default=""),
        Column("region", "text", "As in the file", default=""),
        probability("recovery", "The recovery with which it was priced"),
        _QUOTE_DATE,
        Column("quote_age_days", "integer", "From then to the as-of date", default=0, minimum=0),
        Column("rates_date", "date", "Of the discount curve, if it has one", nullable=True),
        _flag(
            "recovery_assumed",
            "The file states no recovery, so one was assumed",
        ),
        _flag("currency_assumed", "The file states no currency, so cds.currency was used"),
        _flag("flat_rate_assumed", "There is no usable discount curve, so cds.flat_rate was used"),
    ),
)

CDS_SPREADS = Table(
    "cds_spreads",
    "The usable quotes of every live curve, as par spreads whatever form they came in.",
    key=(_CURVE, _TENOR),
    values=(
        _CONVENTION,
        Column(
            "quote_type",
            "text",
            "The form that the quote came in",
            default="par",
            choices=("par", "conventional", "upfront"),
        ),
        Column("par_spread_bp", "number", "The spread at which it has no upfront", minimum=0),
        Column("maturity_years", "number", "From the quote date to maturity", minimum=0),
        Column("maturity_date", "date", "Under the isda convention", nullable=True),
        Column("coupon_bp", "number", "The fixed coupon, where one is stated", nullable=True),
        Column("upfront", "number", "On that coupon: clean, paid by the buyer, a share", True),
        Column("conventional_spread_bp", "number", "The flat spread with that upfront", True),
    ),
)

CDS_FITS = Table(
    "cds_fits",
    "Each quote beside each fitted model.",
    key=(*_FIT_KEY, _TENOR),
    values=(
        _CONVENTION,
        _ENTITY,
        Column("market_spread_bp", "number", "The quote, as a par spread", minimum=0),
        Column("model_spread_bp", "number", "The model's par spread", minimum=0),
        probability("survival", "To the contract's maturity"),
        Column("hazard_rate", "number", "The forward hazard rate at maturity", True, minimum=0),
        _flag("missed", "A model that should meet this quote exactly cannot; see cds_models"),
    ),
)

CDS_MODELS = Table(
    "cds_models",
    "One row for each curve and model, fitted or not.",
    key=_FIT_KEY,
    values=(
        _CONVENTION,
        _ENTITY,
        Column(
            "status",
            "text",
            "ok; negative_hazard or unreachable_quote: fitted, but a quote is missed; "
            "not_converged: the best fit found; defaulted: no fit was due; failed: no fit",
            choices=FIT_STATUSES,
        ),
        Column("rmse_bp", "number", "Missing where there is no fit", nullable=True, minimum=0),
        Column("message", "text", "The reason for any status but ok", default=""),
        _QUOTE_DATE,
        Column("quotes", "integer", "How many tenors are quoted", default=0, minimum=0),
        _flag("too_few_quotes", "The model has more parameters than the curve has quotes"),
        _flag("at_bound", "A parameter is at a bound; cds_parameters says which"),
        _flag("feller_violated", "2κθ < σ², so the diffusion can reach zero (CIR models only)"),
    ),
    invariants=(
        lambda fits: (
            None
            if (fits["status"].isin(["defaulted", "failed"]) == fits["rmse_bp"].isna()).all()
            else "a fit has no RMSE, or an RMSE has no fit"
        ),
    ),
)

CDS_PARAMETERS = Table(
    "cds_parameters",
    "Fitted parameters.",
    key=(
        *_FIT_KEY,
        Column("name", "text", "The parameter; hazard_5y and beta_5y are fixed by the 5y quote"),
    ),
    values=(
        _CONVENTION,
        Column("value", "number", "Its estimate"),
        _flag("at_bound", "It is at a bound of its range"),
    ),
)


def _survival_never_rises(curves: pd.DataFrame) -> str | None:
    curve, model = (pd.factorize(curves[column.name])[0] for column in _FIT_KEY)
    order = np.lexsort((curves["horizon_years"], model, curve))
    same_fit = (np.diff(curve[order]) == 0) & (np.diff(model[order]) == 0)
    rises = same_fit & (np.diff(curves["survival"].to_numpy()[order]) > 1e-8)
    return (
        f"survival of {curves['curve_id'].iloc[order[rises.argmax()]]} rises"
        if rises.any()
        else None
    )


CDS_SURVIVAL = Table(
    "cds_survival",
    "Each fit's risk-neutral survival and hazard curves, from the quote date.",
    key=(*_FIT_KEY, HORIZON),
    values=(
        _CONVENTION,
        probability("survival", "To the horizon"),
        Column("hazard_rate", "number", "The forward hazard rate at the horizon", minimum=0),
        _flag("extrapolated", "The horizon is beyond the longest quoted tenor"),
    ),
    invariants=(_survival_never_rises,),
)

DISCOUNT_CURVES = Table(
    "discount_curves",
    "The points of the discount curve that each currency uses.",
    key=(
        Column("currency", "text", "Of the curve"),
        Column("time_years", "number", "From the curve's date, in days over 365", minimum=0),
    ),
    values=(
        Column("rates_date", "date", "Of the curve, if it has one", nullable=True),
        Column("source", "text", "What it was built from"),
        Column("instrument", "text", "The deposit or swap that fixes the point", default=""),
        Column("par_rate", "number", "That instrument's quote", nullable=True),
        Column("point_date", "date", "That instrument's last payment", nullable=True),
        Column("discount_factor", "number", "To the point", minimum=0),
        Column("zero_rate", "number", "Continuously compounded"),
    ),
)

TABLES = (
    DISCOUNT_CURVES,
    CDS_CURVES,
    CDS_SPREADS,
    CDS_FITS,
    CDS_MODELS,
    CDS_PARAMETERS,
    CDS_SURVIVAL,
)
