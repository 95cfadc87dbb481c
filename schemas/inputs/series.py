"""Default rates, the credit cycle and macroeconomic series."""

from schemas.contract import Column, Table
from schemas.inputs.columns import KNOWN_AT, SOURCE, VALID_FROM, Correctable

_SEGMENT = Column("segment", "text", "Empty unless [[sources]] names one", default="")

DEFAULT_RATES = Table(
    "default_rates",
    "Observed cumulative default rates, best grade first. They may fall with the horizon.",
    key=(
        _SEGMENT,
        Column("rating", "text", "A live grade, named as in a supplied matrix"),
        Column("horizon_years", "number", "Since the cohort opened", minimum=1e-3, maximum=100),
    ),
    values=(
        Column("cumulative_pd", "number", "A fraction", minimum=0, maximum=1),
        VALID_FROM,
        *SOURCE,
    ),
    published=False,
)

CYCLE = Table(
    "cycle",
    "A supplied series of the credit cycle: a row for each period and rating of its opening mix.",
    key=(
        _SEGMENT,
        Column("period_months", "integer", "The period's length", minimum=1, maximum=12),
        Column("period_end", "date", "The period's last day"),
        Column("rating", "text", "A live grade; empty where the file gives no mix", default=""),
    ),
    values=(
        Column("default_rate", "number", "Within the period, not annualised", minimum=0, maximum=1),
        Column(
            "downgrade_upgrade_ratio",
            "number",
            "Defaults not counted; missing where nobody was upgraded",
            nullable=True,
            minimum=0,
        ),
        Column("issuers", "number", "In the opening cohort, where the file says", True, minimum=0),
        Column(
            "weight",
            "number",
            "The rating's share of the period's opening cohort",
            True,
            minimum=0,
            maximum=1,
        ),
        Column(
            "rating_default_rate", "number", "Where given by rating", True, minimum=0, maximum=1
        ),
        Column("defaults_only", "flag", "The file says nothing of rating changes", default=False),
        VALID_FROM,
        *SOURCE,
    ),
    published=False,
)

MACRO = Correctable(
    "macro",
    "Macroeconomic series, observed or along a scenario's path.",
    key=(
        Column("scenario", "text", "Empty for history, else the name of a path", default=""),
        Column("series", "text", "As in the file"),
        Column("date", "date", "Of the value; a year, quarter or month stands at its last day"),
    ),
    values=(Column("value", "number", "As printed: 2.5% is 2.5"), KNOWN_AT, *SOURCE),
    published=False,
)
