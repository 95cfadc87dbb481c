"""Tables of expected losses: the figures, what they rest on, and why they moved."""

import pandas as pd

from schemas.contract import Column, Table
from schemas.tables.columns import HORIZON, RATING, SCENARIO, SEGMENT, probability

# In the order in which they are applied, with the report's words for them.
CAUSES = {
    "new": "New exposures",
    "repaid": "Repaid",
    "set_aside": "Set aside, or no longer",
    "balances": "Balances",
    "ratings": "Ratings",
    "stage_transfers": "Stage transfers",
    "time": "Passage of time",
    "terms": "LGDs, rates and terms",
    "pds_and_scenarios": "PDs and scenarios",
}

_EXPOSURE = Column("exposure_id", "text", "As in the file, else made from its portfolio and issuer")
_PORTFOLIO = Column("portfolio", "text", "As in the file; may be empty")
_CURRENCY = Column("currency", "text", "Of the amounts; empty where nothing states it")


def _losses_are_bounded(losses: pd.DataFrame) -> str | None:
    year, life = losses["ecl_12m"], losses["ecl_lifetime"]
    sound = (year <= life) & losses["ecl"].between(year, life) & (life <= losses["ead"])
    return None if sound.all() else f"losses are out of order: {losses[~sound].iloc[0].to_dict()}"


EXPECTED_LOSSES = Table(
    "expected_losses",
    "Each exposure's discounted loss in each scenario. The scenario called weighted is to book.",
    key=(_EXPOSURE, Column("scenario", "text", "base, a named scenario, or weighted")),
    values=(
        SEGMENT,
        _PORTFOLIO,
        _CURRENCY,
        Column("stage", "integer", "Under IFRS 9, whatever the standard", minimum=1, maximum=3),
        Column("stage_reason", "text", "Why it is in that stage"),
        Column("ead", "number", "The amount at risk today", minimum=0),
        Column("ecl_12m", "number", "From defaults within twelve months", minimum=0),
        Column("ecl_lifetime", "number", "From defaults up to maturity", minimum=0),
        Column("ecl", "number", "The one of the two that the stage and standard call for"),
    ),
    invariants=(_losses_are_bounded,),
)

EXPOSURE_TERMS = Table(
    "exposure_terms",
    "Every exposure read, with the terms that its loss rests on or the reason why it has none.",
    key=(_EXPOSURE,),
    values=(
        _PORTFOLIO,
        _CURRENCY,
        Column("issuer_id", "text", "As in the file; may be empty"),
        Column("ead", "number", "As in the file"),
        Column("set_aside", "text", "Why it has no provision; empty where it has one"),
        SEGMENT,
        Column("rating", "text", "A grade of the segment, or D"),
        probability("lgd", "Loss given default"),
        Column("interest_rate", "number", "Effective, a fraction a year"),
        Column("maturity", "date", "Missing where the file states none", nullable=True),
        Column("remaining_years", "number", "Calendar months to maturity, over twelve"),
        Column("amortisation", "text", "bullet, linear or annuity"),
        Column("assumed", "text", "The [losses] settings that stood in for the file, by commas"),
        Column("pd_ratio", "number", "Its yearly PD over that implied at origination", True),
    ),
)

LOSS_PDS = Table(
    "loss_pds",
    "The PD curves that the losses rest on. Prepayment competes, where the segment has it.",
    key=(SEGMENT, SCENARIO, RATING, HORIZON),
    values=(
        Column("method", "text", "Whose curves in pd_curves they come from"),
        probability("weight", "Of the scenario"),
        probability("cumulative_pd", "Default by the horizon"),
    ),
)

LOSS_MOVEMENTS = Table(
    "loss_movements",
    "Why the booked loss changed since the last published date. The amounts add up to the change.",
    key=(_PORTFOLIO, _CURRENCY, Column("cause", "text", "In their order", choices=tuple(CAUSES))),
    values=(
        Column("amount", "number", "A rise in the provision is positive"),
        Column("previous_as_of_date", "date", "The date compared with"),
        Column("previous_version", "integer", "Its current version at the time", minimum=1),
    ),
)

TABLES = (EXPECTED_LOSSES, EXPOSURE_TERMS, LOSS_PDS, LOSS_MOVEMENTS)
