"""Tables of the historical models alone."""

import pandas as pd

from migratrix.matrices import ROUNDING
from schemas.contract import Column, Table
from schemas.tables.columns import (
    FROM_RATING,
    HORIZON,
    INTERVAL,
    MODEL_KEY,
    RATING,
    SEGMENT,
    TO_RATING,
    VARIANT,
    probability,
)


def rows_sum_to_one(frame: pd.DataFrame) -> str | None:
    keys = ("segment", "method", "variant", "horizon_years", "window_end", "from_rating")
    sums = frame.groupby([key for key in keys if key in frame])["probability"].sum()
    bad = sums[(sums - 1).abs() > ROUNDING]
    return f"a row does not sum to one: {bad.index[0]}" if len(bad) else None


def intervals_are_ordered(frame: pd.DataFrame) -> str | None:
    return None if (frame["lower"] <= frame["upper"]).all() else "an interval is reversed"


def exits_are_exclusive(frame: pd.DataFrame) -> str | None:
    total = frame["cumulative_pd"] + frame["cumulative_prepayment"]
    return "the exits sum to more than one" if (total > 1 + ROUNDING).any() else None


_BY_NOTCH = Column("by_notch", "flag", "A whole agency's spells again, on its finest scale")

SPELLS = Table(
    "spells",
    "Each segment's cleaned history, in the order of the rows of spell_ranges.",
    key=(),
    values=(
        Column("issuer", "int32", "Numbered from 0 in each segment", minimum=0),
        Column("day", "int32", "Days since 1970-01-01"),
        Column("state", "int16", "The grades from 0, then D, NR and PREPAID", minimum=0),
        Column("at_risk", "flag", "Live, and inside the segment"),
    ),
    published=False,
)

LATE_SPELLS = Table(
    "late_spells",
    "The spells whose first record became known after its date.",
    key=(
        SEGMENT,
        _BY_NOTCH,
        Column("spell", "integer", "Numbered from 0 in each segment", minimum=0),
    ),
    values=(Column("known_day", "integer", "Days since 1970-01-01"),),
    published=False,
)

BALANCES = Table(
    "balances",
    "What each account owed, sorted by account and day, in the order of the rows of spell_ranges.",
    key=(),
    values=(
        Column("issuer", "int32", "As in spells", minimum=0),
        Column("day", "int32", "Days since 1970-01-01"),
        Column("amount", "number", "Where the record states one", nullable=True, minimum=0),
    ),
    published=False,
)

SPELL_RANGES = Table(
    "spell_ranges",
    "Which rows of spells belong to each segment, and when it was observed.",
    key=(SEGMENT, _BY_NOTCH),
    values=(
        Column("spells", "integer", "Its number of rows", minimum=1),
        Column("balances", "integer", "Its number of rows in balances", default=0, minimum=0),
        Column("late_records", "integer", "Known only in a later year than their date", minimum=0),
        Column("start", "date", "Of the agency's first live rating"),
        Column("end", "date", "Of observation"),
    ),
    published=False,
)

LATEST_RATINGS = Table(
    "latest_ratings",
    "Each issuer's state at the end of observation, by agency.",
    key=(SEGMENT, Column("issuer_id", "text", "As in the file")),
    values=(
        Column("rating", "text", "A grade of the segment's scale, D or NR"),
        Column("since", "date", "When the issuer entered that state"),
        Column("observed_through", "date", "The end of observation"),
    ),
    published=False,
)

OBSERVED = Table(
    "observed",
    "The cohort or supplied matrix of each segment, as the embeddings and TDST take it.",
    key=(*MODEL_KEY, FROM_RATING, TO_RATING),
    values=(
        HORIZON,
        probability("probability", "With withdrawals removed"),
        Column("cohort_size", "number", "Issuers behind the row, where known", True, minimum=0),
    ),
    published=False,
)

REPLICATES = Table(
    "replicates",
    "Bootstrap replicates of each observed matrix: their live rows, flattened one after another.",
    key=(),
    values=(*MODEL_KEY, probability("probability", "With withdrawals removed")),
    published=False,
)

OBSERVED_DEFAULT_RATES = Table(
    "observed_default_rates",
    "Cumulative default rates of yearly cohorts, with withdrawals and prepayments censored.",
    key=(SEGMENT, VARIANT, RATING, HORIZON),
    values=(
        Column("at_risk", "number", "Cohort members still rated as the last year opens", minimum=1),
        Column("defaults", "number", "Those of them that defaulted in that year", minimum=0),
        probability("cumulative_pd", "One minus the product of the yearly survival rates"),
        *INTERVAL,
    ),
    invariants=(intervals_are_ordered,),
)

EXIT_CURVES = Table(
    "exit_curves",
    "Default and prepayment as competing exits, for a history that has prepayments. Every other "
    "table treats a prepayment as a withdrawal (censored), so its PDs are higher.",
    key=(*MODEL_KEY, RATING, HORIZON),
    values=(
        probability("cumulative_pd", "Default by the horizon, before any prepayment"),
        probability("cumulative_prepayment", "Prepayment by the horizon, before any default"),
    ),
    invariants=(exits_are_exclusive,),
)

_COUNTED = (
    probability(
        "probability", "Of being in the closing state, with withdrawals and prepayments removed"
    ),
    *INTERVAL,
)

MULTI_YEAR_MATRICES = Table(
    "multi_year_matrices",
    "Cohort matrices counted directly over several years. A grade without issuers has no rows. "
    "Under pro-rata the withdrawn count as survivors: for PDs, read observed_default_rates.",
    key=(SEGMENT, VARIANT, HORIZON, FROM_RATING, TO_RATING),
    values=(*_COUNTED, Column("cohort_size", "number", "Members of all cohorts", minimum=1)),
    invariants=(rows_sum_to_one, intervals_are_ordered),
)

ROLLING_MATRICES = Table(
    "rolling_matrices",
    "One-year matrices from rolling windows. A grade without issuers in a window has no rows.",
    key=(*MODEL_KEY, Column("window_end", "date", "A cohort date"), FROM_RATING, TO_RATING),
    values=(
        *_COUNTED,
        Column("window_start", "date", "The window holds what happened after this date"),
        Column("exposure_years", "number", "Issuer-years in the opening grade", minimum=0),
    ),
    invariants=(rows_sum_to_one, intervals_are_ordered),
)

TABLES: tuple[Table, ...] = (
    SPELLS,
    LATE_SPELLS,
    BALANCES,
    SPELL_RANGES,
    LATEST_RATINGS,
    OBSERVED,
    REPLICATES,
    OBSERVED_DEFAULT_RATES,
    EXIT_CURVES,
    MULTI_YEAR_MATRICES,
    ROLLING_MATRICES,
)
