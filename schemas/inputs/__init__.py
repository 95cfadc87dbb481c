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

# Stages see only the newest quotes. Those that declare this frame also get earlier rows of QUOTES.
QUOTE_HISTORY = "quote_history"
