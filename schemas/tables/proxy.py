"""Tables of proxy curves, implied ratings and their errors on held-out names."""

import pandas as pd

from schemas.contract import Column, Table
from schemas.tables.columns import SEGMENT, probability

# Each with the words for it in messages and the report.
ESTIMATORS = {
    "proxy": "the proxy curves",
    "proxy_by_rating": "the proxy curves by rating alone",
    "rating_median": "rating medians",
    "regression": "a regression on rating, sector and region",
}


def _bands_hold_their_curves(curves: pd.DataFrame) -> str | None:
    held = curves["spread_bp"].between(curves["lower_bp"], curves["upper_bp"])
    return None if held.all() else "a proxy spread lies outside its band"


def _wider_with_each_grade(curves: pd.DataFrame) -> str | None:
    groups = curves.sort_values("rank").groupby(["segment", "sector", "region", "tenor_years"])
    return "a worse rating has a tighter proxy" if (groups["spread_bp"].diff() <= 0).any() else None


PROXY_CURVES = Table(
    "proxy_curves",
    "The senior par CDS curve of a typical name, for every grade, quoted or not.",
    key=(
        SEGMENT,
        Column("sector", "text", "Empty for a name whose sector is unknown or has no curve"),
        Column("region", "text", "Likewise"),
        Column("rating", "text", "The name's grade"),
        Column("tenor_years", "number", "Of the contract", minimum=0),
    ),
    values=(
        Column("rank", "integer", "The grade's place on the scale, 0 for the best", minimum=0),
        Column("spread_bp", "number", "Of the typical name, not the mean of names", minimum=0),
        Column("lower_bp", "number", "One such name in ten trades tighter", minimum=0),
        Column("upper_bp", "number", "One such name in ten trades wider", minimum=0),
        Column(
            "dispersion", "number", "Robust standard deviation of names' log spreads", minimum=0
        ),
        Column("names", "integer", "Entities of this group and grade quoted here", minimum=0),
        probability("survival", "To maturity, at cds.recovery; missing unless ok", nullable=True),
        Column(
            "status",
            "text",
            "Of the curve's bootstrap, as in cds_models: ok if it has no negative hazard",
        ),
        Column(
            "extrapolated", "flag", "The grade lies beyond all that the currency has quotes for"
        ),
        Column("reordered", "flag", "The spread was moved to keep the grades in order"),
    ),
    invariants=(_bands_hold_their_curves, _wider_with_each_grade),
)

IMPLIED_RATINGS = Table(
    "implied_ratings",
    "Each senior CDS curve beside the proxies. Spreads are geometric means from 1 to 10 years.",
    key=(SEGMENT, Column("curve_id", "text", "entity|tier|currency|clause")),
    values=(
        Column("entity", "text", "Ticker or other id"),
        Column("sector", "text", "As in the file"),
        Column("region", "text", "As in the file"),
        Column("rating", "text", "Its grade; empty if it has no live rating"),
        Column("implied_rating", "text", "The grade whose market-wide curve is nearest"),
        Column("peer_implied_rating", "text", "The same among its sector's and region's curves"),
        Column("grades_wide", "number", "How much worse implied_rating is than rating", True),
        Column("market_spread_bp", "number", "Its quotes", minimum=0),
        Column("proxy_spread_bp", "number", "Of its rating, sector and region", True, minimum=0),
        Column("log_distance", "number", "ln(market / proxy)", nullable=True),
        Column("score", "number", "That in dispersions: cheap (wide) if positive, else rich", True),
    ),
)

PROXY_ERRORS = Table(
    "proxy_errors",
    "Errors in pricing held-out entities, each of which counts once.",
    key=(
        SEGMENT,
        Column(
            "estimator",
            "text",
            "proxy; the same without sector and region; the rating's median; or least squares on "
            "rating, sector and region",
            choices=tuple(ESTIMATORS),
        ),
    ),
    values=(
        Column("mean_abs_log_error", "number", "Ranks the estimators", minimum=0),
        Column(
            "excess_error", "number", "That less the proxy's: negative where it beats the proxy"
        ),
        Column("excess_std_error", "number", "The standard error of that difference", minimum=0),
        Column("rms_log_error", "number", "Gives more weight to large misses", minimum=0),
        Column("median_abs_error_bp", "number", "Over all quotes", minimum=0),
        probability("band_coverage", "Quotes within the band, which aims at 80%", nullable=True),
        Column("names", "integer", "Entities priced", minimum=0),
        Column("quotes", "integer", "Their quotes", minimum=0),
    ),
)

TABLES = (PROXY_CURVES, IMPLIED_RATINGS, PROXY_ERRORS)
