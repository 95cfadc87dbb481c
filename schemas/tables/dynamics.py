"""Tables of the credit cycle, PD term structures and scenarios."""

import pandas as pd

from schemas.contract import Column, Table
from schemas.tables.columns import HORIZON, MODEL_KEY, RATING, SCENARIO, SEGMENT, probability

FAN = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}

_PERIOD_MONTHS = Column("period_months", "integer", "The period's length", minimum=1, maximum=12)
_PERIOD_END = Column("period_end", "date", "The period's last day")
_SOURCE = Column("source", "text", "What was measured", choices=("history", "supplied"))
_KINDS = ("upgrade", "downgrade", "default")
_COUNTS = tuple(
    Column(f"{prefix}{kind}s", "number", meaning, nullable=True, minimum=0)
    for kind in _KINDS
    for prefix, meaning in (("", "Counted, where known"), ("expected_", "At the long-run rates"))
)


def _outcome_columns(forecast: str, long_run: str) -> tuple[Column, ...]:
    meanings = {"": "Realised", "forecast_": f"By {forecast}", "long_run_": f"By {long_run}"}
    return tuple(
        Column(f"{prefix}{moves}", "number", meaning, minimum=0)
        for moves in ("defaults", "downgrades")
        for prefix, meaning in meanings.items()
    )


def _factor_columns(name: str, moves: str) -> tuple[Column, ...]:
    def optional(suffix: str, meaning: str) -> Column:
        return Column(f"{name}_{suffix}", "number", meaning, nullable=True, minimum=0)

    return (
        Column(f"{name}_factor", "number", f"Multiple of the tdst rates of {moves}", minimum=0),
        optional("log_error", "Standard error of its logarithm, where the cohort's size is known"),
        optional("lower", "Lower end of its interval, for independent issuers"),
        optional("upper", "Upper end of that interval"),
    )


def _fan_columns(of: str) -> tuple[Column, ...]:
    return tuple(
        Column(name, "number", f"{level:.0%} quantile of {of} over the paths", minimum=0)
        for name, level in FAN.items()
    )


def _weights_sum_to_one(frame: pd.DataFrame) -> str | None:
    totals = frame.groupby("segment")["weight"].sum()
    bad = totals[(totals > 0) & ((totals - 1).abs() >= 1e-6)]
    return f"the weights of {bad.index[0]} sum to {bad.iloc[0]}" if len(bad) else None


CYCLE_FACTORS = Table(
    "cycle_factors",
    "How fast upgrades and downgrades ran in each period, against the segment's tdst generator.",
    key=(SEGMENT, _PERIOD_MONTHS, _PERIOD_END),
    values=(
        *_factor_columns("upgrade", "upgrade"),
        *_factor_columns("downgrade", "downgrade and default"),
        Column("smoothed", "flag", "The period had no upgrade, no downgrade or no default"),
        _SOURCE,
        Column("issuers", "number", "In the opening cohort, where known", True, minimum=1),
        probability("default_rate", "Observed within the period, not annualised"),
        Column(
            "downgrade_upgrade_ratio",
            "number",
            "Observed, defaults not counted; missing where nobody was upgraded",
            nullable=True,
            minimum=0,
        ),
    ),
)

COUNTED_FACTORS = Table(
    "counted_factors",
    "Each period's moves over those that the long-run rates expect from its time at risk.",
    key=(SEGMENT, _PERIOD_MONTHS, _PERIOD_END),
    values=(
        *(
            Column(f"{kind}_{suffix}", "number", meaning, nullable=True, minimum=0)
            for kind in _KINDS
            for suffix, meaning in (
                ("factor", f"{kind.title()}s over those expected; missing if none was"),
                ("lower", "Lower end of its interval, for independent issuers"),
                ("upper", "Upper end of that interval"),
            )
        ),
        *_COUNTS,
        _SOURCE,
    ),
)

FORECAST_COUNTS = Table(
    "forecast_counts",
    "The counts that each segment's forecast starts from, in periods that end with its data.",
    key=(SEGMENT, _PERIOD_MONTHS, _PERIOD_END),
    values=(*_COUNTS, _SOURCE),
    published=False,
)

CYCLE_BACKTEST = Table(
    "cycle_backtest",
    "Each cohort's first year, against the forecasts made from what was known when it opened.",
    key=(SEGMENT, Column("cohort_start", "date", "The day on which it opened")),
    values=(
        Column("issuers", "number", "In the cohort, of grades that had a PD", minimum=0),
        Column("cycle_found", "flag", "Otherwise point_in_time was recommended"),
        *_outcome_columns("point_in_time", "recommended"),
        Column("excess_log_loss", "number", "On default, above recommended's, for each issuer"),
    ),
)

MACRO_SERIES = Table(
    "macro_series",
    "Which macro series drive each segment's scenarios, and why.",
    key=(SEGMENT, Column("series", "text", "As in the file, or a spread of two yields")),
    values=(
        Column("chosen", "flag", "It is in the regression"),
        Column("form", "text", "Its best, such as its change over a year", nullable=True),
        Column("skill", "number", "Share of the deviance that it removes out of sample", True),
        Column("reason", "text", "In plain words"),
    ),
)

MACRO_BACKTEST = Table(
    "macro_backtest",
    "The macro regression as chosen and fitted at each year end, against the next two years.",
    key=(SEGMENT, Column("trained_through", "date", "The last day that the fit saw")),
    values=(
        Column("series", "text", "Those chosen then"),
        *_outcome_columns("the regression, from the series as they turned out", "long-run rates"),
    ),
)

CYCLE_PARAMETERS = Table(
    "cycle_parameters",
    "Statistics and autoregressions of Martin's factors; the stress model; the macro regression.",
    key=(
        SEGMENT,
        _PERIOD_MONTHS,
        Column("model", "text", "Which", choices=("sample", "ar1", "ar2", "macro", "stress")),
        Column("factor", "text", "Which factor; both means all", choices=(*_KINDS, "both")),
        Column("name", "text", "Such as mean, lag_1, momentum or slope:<macro series>"),
    ),
    values=(
        Column("value", "number", "Its estimate"),
        Column("std_error", "number", "Where it can be estimated", nullable=True, minimum=0),
    ),
)

TERM_STRUCTURE_FITS = Table(
    "term_structure_fits",
    "The cumulative default rates that Bluhm-Overbeck was fitted to, beside the models' PDs.",
    key=(*MODEL_KEY, RATING, HORIZON),
    values=(
        probability("observed_pd", "From inbox/default_rates, or else from the history"),
        probability("fitted_pd", "By the method"),
        probability("homogeneous_pd", "By the same generator, constant in time"),
    ),
)

SCENARIO_WEIGHTS = Table(
    "scenario_weights",
    "The scenarios of the point_in_time curves. The scenario called weighted is their mean.",
    key=(SEGMENT, SCENARIO),
    values=(
        probability("weight", "In the weighted curve; all are 0 where there is none"),
        Column("kind", "text", "How it is made", choices=("forecast", "path", "replay", "macro")),
        Column("description", "text", "The same in words"),
    ),
    invariants=(_weights_sum_to_one,),
)

FACTOR_FORECASTS = Table(
    "factor_forecasts",
    "The factors in each scenario, in periods from the as-of date.",
    key=(
        SEGMENT,
        SCENARIO,
        _PERIOD_MONTHS,
        _PERIOD_END,
        Column("factor", "text", "Which factor", choices=_KINDS),
    ),
    values=(Column("mean", "number", "Over the paths", minimum=0), *_fan_columns("the factor")),
)

PD_FANS = Table(
    "pd_fans",
    "How far the cycle can move each point_in_time curve. The mean is in pd_curves.",
    key=(*MODEL_KEY, SCENARIO, RATING, HORIZON),
    values=_fan_columns("the cumulative PD"),
)

TABLES = (
    CYCLE_FACTORS,
    COUNTED_FACTORS,
    FORECAST_COUNTS,
    CYCLE_BACKTEST,
    MACRO_SERIES,
    MACRO_BACKTEST,
    CYCLE_PARAMETERS,
    TERM_STRUCTURE_FITS,
    SCENARIO_WEIGHTS,
    FACTOR_FORECASTS,
    PD_FANS,
)
