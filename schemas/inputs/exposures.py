"""Loans and other exposures to provide for."""

from schemas.contract import Column, Table
from schemas.inputs.columns import KNOWN_AT, SOURCE

EXPOSURES = Table(
    "exposures",
    "Snapshots of a book. A faulty row stays, with its fault, so that its amount is accounted for.",
    key=(),
    values=(
        Column("date", "date", "Of the snapshot; missing where it applies to every date", True),
        Column("exposure_id", "text", "As in the file, else made from its portfolio and issuer"),
        Column("portfolio", "text", "As in the file", default=""),
        Column("currency", "text", "Empty where the file states none", default=""),
        Column("ead", "number", "The amount at risk"),
        Column("issuer_id", "text", "As in the rating history", default=""),
        Column("rating", "text", "A notch or own grade, D, or empty", default=""),
        Column("segment", "text", "Whose PDs apply, as the file names it", default=""),
        Column("maturity", "date", "Of the last payment", nullable=True),
        Column("maturity_years", "number", "Left on the snapshot's date, if so given", True),
        Column("lgd", "number", "A fraction", nullable=True, minimum=0, maximum=1),
        Column("interest_rate", "number", "Effective, a fraction a year", nullable=True),
        Column(
            "amortisation",
            "text",
            "Or empty",
            default="",
            choices=("", "bullet", "linear", "annuity"),
        ),
        Column("origination_date", "date", "When it was first recognised", nullable=True),
        Column("origination_rating", "text", "Its rating then, or empty", default=""),
        Column("days_past_due", "number", "As in the file", nullable=True, minimum=0),
        Column("stage", "number", "As in the file", nullable=True, minimum=1, maximum=3),
        Column("fault", "text", "Why the row was set aside; empty for a sound one", default=""),
        KNOWN_AT,
        *SOURCE,
    ),
    published=False,
)
