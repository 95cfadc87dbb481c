"""Tables of single issuers' PDs."""

import pandas as pd

from migratrix.matrices import ROUNDING
from schemas.contract import Column, Table
from schemas.tables.columns import SEGMENT, probability

OUTCOMES = ("next_grade", "default_1y", "default_3y", "default_5y")


def _chances_are_coherent(rows: pd.DataFrame) -> str | None:
    total = rows["upgrade_probability"] + rows["downgrade_probability"] + rows["pd_1y"]
    bad = (total > 1 + ROUNDING) | (rows["pd_1y"] > rows["pd_3y"]) | (rows["pd_3y"] > rows["pd_5y"])
    return f"chances pass one, or PDs fall: {rows[bad].iloc[0].to_dict()}" if bad.any() else None


ISSUER_PDS = Table(
    "issuer_pds",
    "Each issuer with a live rating. A grade's issuers average to its recommended figures, and "
    "have none where it has none.",
    key=(SEGMENT, Column("issuer_id", "text", "As in the file")),
    values=(
        Column("rating", "text", "Its grade"),
        probability("upgrade_probability", "Of a better grade in a year", nullable=True),
        probability("downgrade_probability", "Of a worse live grade in a year", nullable=True),
        *(
            probability(f"pd_{years}y", f"Default by the end of year {years}", nullable=True)
            for years in (1, 3, 5)
        ),
        Column("reason", "text", "Its notch and its last move, in words"),
    ),
    invariants=(_chances_are_coherent,),
)

ISSUER_SCORES = Table(
    "issuer_scores",
    "The backtest of issuer_pds against recommended, each fitted to what was known at the time.",
    key=(
        SEGMENT,
        Column("cohort_date", "date", "When the forecast was made"),
        Column("outcome", "text", "next_grade is up, same, down or default", choices=OUTCOMES),
    ),
    values=(
        Column("issuers", "integer", "Those scored", minimum=1),
        Column("log_loss", "number", "Summed over them, in nats", minimum=0),
        Column("recommended_log_loss", "number", "The same, for their grades' figures", minimum=0),
    ),
)

TABLES = (ISSUER_PDS, ISSUER_SCORES)
