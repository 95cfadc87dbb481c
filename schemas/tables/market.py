"""Tables of the risk-neutral generator and the stochastic generator."""

import pandas as pd

from schemas.contract import Column, Table
from schemas.tables.columns import FROM_RATING, HORIZON, RATING, SEGMENT, TO_RATING, probability

SPECTRA = ("spreads", "spreads_and_volatilities", "tdst_spreads", "tdst_spreads_and_volatilities")

_INSTRUMENT = (
    Column("instrument", "text", "The kind of quote", choices=("cds", "bond")),
    Column("instrument_id", "text", "The curve_id of a CDS curve, or the id of a bond"),
)
_TENOR = Column("tenor_years", "number", "Of the contract", minimum=0)
_SOURCE = Column(
    "rating_source",
    "text",
    "file where the quote's own file gives the rating, or a history's segment; else empty",
)


def _survival_never_rises(curves: pd.DataFrame) -> str | None:
    steps = curves.sort_values("tenor_years").groupby(["segment", "rating"])["survival"].diff()
    return "a rating's survival rises with the tenor" if (steps > 1e-12).any() else None


MARKET_RATINGS = Table(
    "market_ratings",
    "The rating given to each CDS curve and bond, and where it came from. Empty if none has one.",
    key=_INSTRUMENT,
    values=(
        Column("currency", "text", "The currency in which it was priced"),
        Column("sector", "text", "As in the file"),
        Column("rating", "text", "A grade on the scale of the market segments, D, NR or empty"),
        _SOURCE,
        Column("senior", "flag", "A bond, or a CDS whose tier is in risk_neutral.tiers"),
    ),
)

RATING_CURVES = Table(
    "rating_curves",
    "Par CDS spreads of every grade under the risk-neutral generator, quoted or not.",
    key=(SEGMENT, RATING, _TENOR),
    values=(
        Column("spread_bp", "number", "Under cds.convention, at the recovery shown", minimum=0),
        Column("spread_volatility", "number", "Of the log spread, per year", minimum=0),
        probability("survival", "To the contract's maturity"),
        Column("maturity_years", "number", "From the as-of date to maturity", minimum=0),
        probability("recovery", "cds.recovery"),
        Column("names", "integer", "CDS curves and bonds of this grade in the fit", minimum=0),
        Column("extrapolated", "flag", "The grade or the tenor lies beyond all fitted quotes"),
    ),
    invariants=(_survival_never_rises,),
)

RATING_DISTANCES = Table(
    "rating_distances",
    "Each quote that has a live rating, beside the curve of that rating.",
    key=(SEGMENT, *_INSTRUMENT, Column("tenor_years", "number", "To maturity", minimum=0)),
    values=(
        Column("rating", "text", "Its grade"),
        _SOURCE,
        probability("recovery", "With which the quote was priced"),
        Column("market_spread_bp", "number", "A CDS's par spread, or a bond's Z-spread"),
        Column("model_spread_bp", "number", "The same from its grade's curve, at its recovery"),
        Column("distance_bp", "number", "Market less model: positive where it trades wide"),
        Column("log_distance", "number", "ln(market / model), if the quote is above 0", True),
        Column(
            "left_out",
            "text",
            "Empty for a fitted quote; else the setting that kept it out of the fit",
            choices=("", "instruments", "tiers", "tenor"),
        ),
    ),
)

PD_RATIOS = Table(
    "pd_ratios",
    "Cumulative PD as the market prices it, beside history's.",
    key=(SEGMENT, RATING, HORIZON),
    values=(
        probability("market_pd", "From the risk-neutral generator"),
        probability("historical_pd", "From the TDST fit of the historical segment"),
        Column("ratio", "number", "Market over historical, if that is above 0", True, minimum=0),
        Column("historical_segment", "text", "Or published, for Martin's (2021) fit to S&P"),
    ),
)

IDENTIFIABILITY_SPECTRA = Table(
    "identifiability_spectra",
    "Singular values of the map from the generator to log spreads, and to volatilities too.",
    key=(
        SEGMENT,
        Column("spectrum", "text", "Those named tdst are restricted to TDST", choices=SPECTRA),
        Column("rank", "integer", "1 for the largest", minimum=1),
    ),
    values=(probability("relative_value", "Divided by the largest"),),
)

IDENTIFIABILITY = Table(
    "identifiability",
    "How far each grade's figures can move while the fit worsens by what a 1% error would cost.",
    key=(SEGMENT, RATING),
    values=(
        Column("migration_leeway", "number", "In the log of its rate of leaving", minimum=0),
        Column("spread_leeway", "number", "In its log spread, at the loosest tenor", minimum=0),
        Column("volatility_leeway", "number", "In the log of its volatility, likewise", minimum=0),
        Column("pinned", "flag", "They stay within factors of 3, 1.5 and 1.3"),
    ),
)

REFERENCE_CURVES = Table(
    "reference_curves",
    "The median CDS curve that drives the stochastic generator, and the CIR fit to it.",
    key=(SEGMENT, _TENOR),
    values=(
        Column("rating", "text", "The reference grade"),
        Column("curves", "integer", "Quoted at this tenor", minimum=1),
        Column("market_spread_bp", "number", "Their median", minimum=0),
        Column("model_spread_bp", "number", "Of the CIR intensity", minimum=0),
    ),
)

STOCHASTIC_RATES = Table(
    "stochastic_rates",
    "The stochastic generator's rate of each move: beta + alpha × intensity.",
    key=(SEGMENT, FROM_RATING, TO_RATING),
    values=(
        Column("alpha", "number", "For each unit of intensity; rows sum to zero"),
        Column("beta", "number", "Per year; rows sum to zero"),
    ),
)

SIMULATED_MATRICES = Table(
    "simulated_matrices",
    "The stochastic generator's matrices at the horizons that were simulated.",
    key=(SEGMENT, HORIZON, FROM_RATING, TO_RATING),
    values=(
        probability("probability", "Mean over the paths of the intensity"),
        probability("std_error", "Its Monte Carlo standard error"),
    ),
)

RATING_PATHS = Table(
    "rating_paths",
    "Simulated ratings under the stochastic generator: each opening grade, and each change.",
    key=(
        SEGMENT,
        Column("path", "integer", "Issuers on one path share its intensity", minimum=1),
        Column("opening_rating", "text", "Each path has one issuer from each grade"),
        Column("time_years", "number", "0, or the end of the step with the change", minimum=0),
    ),
    values=(
        Column("rating", "text", "From then on"),
        Column("intensity", "number", "Per year, at that time", minimum=0),
    ),
)

TABLES = (
    MARKET_RATINGS,
    RATING_CURVES,
    RATING_DISTANCES,
    PD_RATIOS,
    IDENTIFIABILITY_SPECTRA,
    IDENTIFIABILITY,
    REFERENCE_CURVES,
    STOCHASTIC_RATES,
    SIMULATED_MATRICES,
    RATING_PATHS,
)
