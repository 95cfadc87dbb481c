"""Validated input rows: what ingest stores in the lake, and what stages read."""

from schemas.inputs.exposures import EXPOSURES
from schemas.inputs.prices import BONDS, QUOTES, RATES
from schemas.inputs.ratings import MATRICES, RATINGS
from schemas.inputs.series import CYCLE, DEFAULT_RATES, MACRO

__all__ = [
    "BONDS",
    "CYCLE",
    "DEFAULT_RATES",
    "EXPOSURES",
    "INPUTS",
    "MACRO",
    "MATRICES",
    "QUOTES",
    "QUOTE_HISTORY",
    "RATES",
    "RATINGS",
]

# By inbox folder.
INPUTS = {
    table.name: table
    for table in (RATINGS, QUOTES, BONDS, RATES, MATRICES, DEFAULT_RATES, CYCLE, MACRO, EXPOSURES)
}

# Columns that the first release lacked. They enter the rows' hash only where they say something, so
# that rows which were rolled back before an upgrade are still known for the same after it.
LATER_COLUMNS = frozenset(
    (
        *("balance", "closes_only", "country", "frequency_unknown", "terms"),
        *("rating_default_rate", "defaults_only"),
    )
)

# Stages see only the newest quotes. Those that declare this frame also get earlier rows of QUOTES.
QUOTE_HISTORY = "quote_history"
