"""Rating histories and supplied matrices."""

from schemas.contract import Column, Table
from schemas.inputs.columns import KNOWN_AT, SOURCE, VALID_FROM

MOVES_LAYOUT = "previous and new ratings"

RATINGS = Table(
    "ratings",
    "Rating actions and panel observations. One issuer may have several on a day.",
    key=(),
    values=(
        Column("issuer_id", "text", "As in the file"),
        Column("agency", "text", "S&P, Moody's, Fitch, DBRS, another name, or internal"),
        Column("date", "date", "Of the action or observation"),
        Column("rating", "text", "AAA to C by notch, or a grade of your scale; D; NR; PREPAID"),
        Column("balance", "number", "Outstanding on that date, where given", True, minimum=0),
        Column("own_scale", "flag", "The rating is on the bank's own scale", default=False),
        Column(
            "panel",
            "text",
            "Empty for an action. Panel rows with the same text share one calendar of periods",
            default="",
        ),
        Column(
            "closes_only",
            "flag",
            "The row ends a period, and the issuer is not followed through the next one",
            default=False,
        ),
        Column(
            "splits",
            "text",
            "The row's values in the ratings.segment_by columns: region=EU;sector=Energy",
            default="",
        ),
        KNOWN_AT,
        *SOURCE,
    ),
    published=False,
)

MATRICES = Table(
    "matrices",
    "Cells of supplied matrices, best grade first, with D and any NR last. There is no D row.",
    key=(
        Column("segment", "text", "matrix=<file stem>, unless [[sources]] names one"),
        Column("from_rating", "text", "A live grade"),
        Column("to_rating", "text", "A live grade, D or NR"),
    ),
    values=(
        Column("horizon_years", "number", "Of the matrix", minimum=1e-3),
        Column("probability", "number", "As printed, as a fraction", minimum=0, maximum=1),
        Column("count", "number", "Where counts or cohort sizes are given", True, minimum=0),
        VALID_FROM,
        *SOURCE,
    ),
    published=False,
)
