"""Tables of the backtest and the recommendation."""

from dataclasses import replace

from schemas.contract import Column, Table
from schemas.tables.columns import (
    FROM_RATING,
    HORIZON,
    MODEL_KEY,
    RATING,
    SEGMENT,
    TO_RATING,
    probability,
)

_SCORES = (
    Column("log_loss", "number", "Nats for each issuer and year; lower is better", minimum=0),
    Column("brier", "number", "Squared error over all end states, for each issuer and year"),
)

BACKTEST_SCORES = Table(
    "backtest_scores",
    "Each cohort against the matrix of one step, fitted to what was known when it opened.",
    key=(*MODEL_KEY, Column("cohort_end", "date", "The last day of the scored year")),
    values=(
        *_SCORES,
        Column("issuers", "number", "Scored in that year", minimum=0),
        Column("substituted", "flag", "The method had no answer, and the cohort matrix stood in"),
    ),
)

BACKTEST_RANKS = Table(
    "backtest_ranks",
    "The methods by log loss over all scored years, with differences paired by year.",
    key=MODEL_KEY,
    values=(
        Column("rank", "integer", "1 for the best", minimum=1),
        Column("years", "integer", "Cohorts scored", minimum=1),
        *_SCORES,
        Column("excess_log_loss", "number", "Above the best method's", minimum=0),
        Column("std_error", "number", "Of the excess; missing for one year", True, minimum=0),
        Column("lower", "number", "Lower end of the excess's interval", nullable=True),
        Column("upper", "number", "Upper end of that interval", nullable=True),
        Column("tied_with_best", "flag", "The interval does not rule out an excess of zero"),
    ),
)

BACKTEST_DEFAULTS = Table(
    "backtest_defaults",
    "Each grade's defaults over the scored years, against each method's forecasts.",
    key=(*MODEL_KEY, RATING),
    values=(
        Column("issuer_years", "number", "Scored in the grade", minimum=0),
        Column("defaults", "integer", "Observed", minimum=0),
        Column("expected_defaults", "number", "By the forecasts", minimum=0),
        Column("asset_correlation", "number", "Assumed within a year; years are independent"),
        probability("p_too_low", "Of this many defaults or more: small if the PDs were too low"),
        probability("p_too_high", "Of this many or fewer: small if the PDs were too high"),
        probability("p_too_low_independent", "p_too_low with no correlation"),
    ),
)

ASSUMPTION_TESTS = Table(
    "assumption_tests",
    "Whether ratings have no memory, and move alike in every year.",
    key=(
        SEGMENT,
        Column("test", "text", "Which", choices=("downgrade_momentum", "time_homogeneity")),
    ),
    values=(
        Column(
            "ratio",
            "number",
            "1 if the assumption holds: the risk of a downgrade after one over that of others, or "
            "the variation between years over what chance gives",
            minimum=0,
        ),
        Column("lower", "number", "Lower end of its interval, for momentum", nullable=True),
        Column("upper", "number", "Upper end of that interval", nullable=True),
        probability("p_value", "Small where the assumption fails"),
    ),
)

RECOMMENDATIONS = Table(
    "recommendations",
    "Which method each segment's method recommended starts from, and why.",
    key=(SEGMENT,),
    values=(
        Column("source_method", "text", "In its base variant"),
        Column("basis", "text", "What chose it", choices=("backtest", "pinned", "fallback")),
        Column("reason", "text", "In plain words"),
    ),
)

SHRINKAGE = Table(
    "shrinkage",
    "The weights that each segment's backtest found for shrunk and for the long end.",
    key=(SEGMENT,),
    values=(
        Column("prior_issuers", "number", "Issuers' worth of the tdst row", minimum=0),
        Column("long_end_weight", "number", "Defaults' worth of the chain; missing for all", True),
        Column("long_end_cohorts", "integer", "Followed for three years, to choose it", minimum=0),
    ),
    published=False,
)

LONG_RUN_MODELS = Table(
    "long_run_models",
    "The recommended model of each segment, today's or a past date's, as arrays laid end to end.",
    key=(),
    values=(
        SEGMENT,
        Column("fitted_on", "date", "A cohort date; missing for today's model", nullable=True),
        Column("part", "text", "The field", choices=("years", "values", "sizes")),
        Column("number", "number", "Its next element", minimum=0),
        Column("rating", "text", "The grade, for sizes"),
    ),
    published=False,
)

RECOMMENDED_ADJUSTMENTS = Table(
    "recommended_adjustments",
    "How far each recommended PD lies from that of the method it starts from, and what moved it.",
    key=(SEGMENT, RATING, HORIZON),
    values=(
        probability("source_pd", "Cumulative, by the source method"),
        probability("recommended_pd", "As in pd_curves"),
        Column("moved", "number", "recommended_pd less source_pd"),
        Column("moved_by_order", "number", "The part of that which putting grades in order made"),
        Column("interpolated", "flag", "The grade is empty, and lies between two observed ones"),
    ),
)

PD_OUTCOMES = Table(
    "pd_outcomes",
    "Each scored cohort's defaults at one, three and five years, beside the PD forecast for it.",
    key=(SEGMENT, Column("cohort_start", "date", "The day of the forecast"), HORIZON, RATING),
    values=(
        Column("issuers", "number", "In the grade on that day", minimum=0),
        probability("default_rate", "Cumulative, with the withdrawn censored"),
        probability("recommended_pd", "From only what was known on that day"),
    ),
)

PD_SCORES = Table(
    "pd_scores",
    "Each method's PDs at one, three and five years against pd_outcomes.",
    key=(*MODEL_KEY, HORIZON),
    values=(
        Column("cohorts", "integer", "Scored", minimum=1),
        Column("issuers", "number", "In those cohorts", minimum=0),
        Column("defaults", "number", "Issuers times default rates", minimum=0),
        Column("expected_defaults", "number", "Issuers times PDs", minimum=0),
        Column("log_loss", "number", "Of default against survival, nats for each issuer"),
        Column("brier", "number", "Squared error of the PD, for each issuer"),
        Column("excess_log_loss", "number", "Above recommended's on the same cohorts"),
        Column("std_error", "number", "Of the excess, allowing for overlap", True, minimum=0),
    ),
)

_TESTS = ("jeffreys", "auc", "bandwidth_upper", "bandwidth_lower", "stability", "concentration")

VALIDATION_TESTS = Table(
    "validation_tests",
    "The ECB's tests, for each cohort of a history and once for a supplied table of counts.",
    key=(
        SEGMENT,
        Column("cohort_end", "date", "Missing for a supplied table", nullable=True),
        Column("test", "text", "Which", choices=_TESTS),
        replace(FROM_RATING, meaning="The grade tested; empty for all grades together"),
        replace(TO_RATING, meaning="The cell's closing grade, for stability; else empty"),
    ),
    values=(
        Column("value", "number", "The default rate, AUC, bandwidth, z or Herfindahl index"),
        probability("p_value", "Small where the test fails", nullable=True),
        probability("adjusted_p_value", "Holm's, over the cohort's tests", nullable=True),
        Column("std_error", "number", "Of the AUC: the root of its variance", True, minimum=0),
        Column("issuers", "number", "For jeffreys", nullable=True, minimum=0),
        Column("defaults", "number", "For jeffreys and auc", nullable=True, minimum=0),
        probability("tested_pd", "For jeffreys: recommended's, as forecast", nullable=True),
    ),
)

DATA_BREAKS = Table(
    "data_breaks",
    "Periods whose defaults do not fit their downgrades, and the recommended PDs without each.",
    key=(SEGMENT, Column("period_start", "date", "Its first day"), RATING, HORIZON),
    values=(
        Column("period_end", "date", "Its last day"),
        Column("defaults", "number", "Of all grades in the period", minimum=0),
        Column("expected_defaults", "number", "For its downgrades, going by the other years"),
        probability("p_value", "Allowing for every period that was tried"),
        probability("recommended_pd", "As published, with the period"),
        probability("pd_without", "By the same method and weights, with the period left out"),
    ),
)

TABLES = (
    SHRINKAGE,
    BACKTEST_SCORES,
    BACKTEST_RANKS,
    BACKTEST_DEFAULTS,
    ASSUMPTION_TESTS,
    RECOMMENDATIONS,
    LONG_RUN_MODELS,
    RECOMMENDED_ADJUSTMENTS,
    PD_OUTCOMES,
    PD_SCORES,
    VALIDATION_TESTS,
    DATA_BREAKS,
)
