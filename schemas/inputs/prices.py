"""CDS quotes, discount curves and bonds."""

from schemas.contract import Column, Table
from schemas.inputs.columns import KNOWN_AT, SOURCE, Correctable

QUOTES = Correctable(
    "quotes",
    "CDS quotes, one a row.",
    key=(
        Column("date", "date", "Of the quote"),
        Column("curve_id", "text", "entity|tier|currency|clause, with unknown parts empty"),
        Column("tenor_years", "number", "Of the contract", minimum=1e-3, maximum=100),
    ),
    values=(
        Column("entity", "text", "Ticker or other id"),
        Column("name", "text", "The entity's name", default=""),
        Column("tier", "text", "Seniority, such as SNRFOR", default=""),
        Column("currency", "text", "Empty where the file states none", default=""),
        Column("clause", "text", "Restructuring clause", default=""),
        Column(
            "quote_type",
            "text",
            "How the quote is expressed",
            default="par",
            choices=("par", "conventional", "upfront"),
        ),
        Column("spread_bp", "number", "Missing for an upfront", nullable=True, minimum=0),
        Column("upfront", "number", "Clean, paid by the buyer, share of notional", nullable=True),
        Column("coupon_bp", "number", "The fixed coupon, if any", nullable=True, minimum=0),
        Column("recovery", "number", "Missing where not stated", True, minimum=0, maximum=1),
        Column("rating", "text", "The name's credit rating: AAA to C, D, NR or empty", default=""),
        Column("sector", "text", "As in the file", default=""),
        Column("region", "text", "As in the file", default=""),
        Column("country", "text", "As in the file, where it gives no recovery", default=""),
        KNOWN_AT,
        *SOURCE,
    ),
    published=False,
)

# The kinds of rate that are instruments' par rates, and the instrument of each.
INSTRUMENTS = {"deposit_rate": "deposit", "swap_rate": "swap", "ois_rate": "ois"}

RATES = Table(
    "rates",
    "Points of discount curves.",
    key=(),
    values=(
        Column("date", "date", "Of the curve; missing where it applies to every date", True),
        Column("currency", "text", "Empty where the file states none", default=""),
        Column("tenor_years", "number", "Time to the point", minimum=0, maximum=200),
        Column(
            "kind",
            "text",
            "Zero rates compound continuously, par yields twice a year",
            choices=("zero_rate", "discount_factor", "par_yield", *INSTRUMENTS),
        ),
        Column("value", "number", "A fraction"),
        Column(
            "terms",
            "text",
            "JSON: the dates and conventions that the file states for a deposit or swap",
            default="",
        ),
        KNOWN_AT,
        *SOURCE,
    ),
    published=False,
)

TWICE_A_YEAR = ("USD", "GBP", "JPY", "CAD", "AUD")  # the currencies whose bonds usually pay so

BONDS = Correctable(
    "bonds",
    "Fixed-coupon bonds, each with a clean price, a spread or both.",
    key=(
        Column("date", "date", "Of the price or spread"),
        Column("bond_id", "text", "As in the file"),
    ),
    values=(
        Column("rating", "text", "AAA to C by notch, D, NR or empty", default=""),
        Column("maturity", "date", "Always after the date"),
        Column("currency", "text", "Empty where the file states none", default=""),
        Column("sector", "text", "As in the file", default=""),
        Column(
            "coupon",
            "number",
            "A fraction a year; never missing beside a price",
            True,
            minimum=0,
            maximum=1,
        ),
        Column(
            "coupons_per_year",
            "integer",
            "As stated, else as is usual",
            default=1,
            minimum=1,
            maximum=12,
        ),
        Column(
            "frequency_unknown",
            "flag",
            "The file states no currency either, so cds.currency decides what is usual",
            default=False,
        ),
        Column("clean_price", "number", "Per 100 of face value", nullable=True, minimum=0),
        Column("accrued", "number", "Interest, per 100 of face value", nullable=True),
        Column("spread_bp", "number", "Over the risk-free curve; may be negative", nullable=True),
        KNOWN_AT,
        *SOURCE,
    ),
    published=False,
)
