"""What a file of exposures may say about each loan, besides its amount and its rating."""

import re

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers, is_missing
from tasks.ingest.headers import Role, squashed
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.numbers import row_numbers

LGD = Role(
    "lgd",
    "lgd lossgivendefault",
    like="^lgd|lgd$|lossgivendefault",
    unlike="model|date|class|band|grade",
)
RATE = Role(
    "interest_rate",
    "effectiveinterestrate effectiverate eir interestrate rate intrate apr coupon couponrate "
    "noterate loanrate zinssatz",
    like="interestrate|effectiveinterest",
    unlike="type|date|index|basis",
)
AMORTISATION = Role(
    "amortisation",
    "amortisation amortization amortisationtype amortizationtype repaymenttype repayment "
    "repaymentprofile repaymentmethod",
)
DAYS_LATE = Role(
    "days_past_due",
    "dayspastdue dpd dayslate daysoverdue daysinarrears arrearsdays daysdelinquent overduedays "
    "verzugstage",
    like="^dpd|dpd$|^(?=.*days).*(pastdue|overdue|arrear|delinq)",
    unlike="max|bucket|band|prev|prior",
)
STAGE = Role(
    "stage", "stage ifrs9stage ifrsstage impairmentstage eclstage currentstage staging stufe"
)
DEFAULTED = Role(
    "default_flag",
    "defaultflag default defaulted indefault isdefault isdefaulted defaultindicator creditimpaired "
    "nonperforming npl nplflag npeflag",
)
ROLES = (LGD, RATE, AMORTISATION, DAYS_LATE, STAGE, DEFAULTED)

# An LGD of 45 is surely percent, but so might its neighbour of 1 be: only a statement settles it.
_LGD = units.Measure(
    "lgd", {"decimal": lambda s: s.median <= 1, "percent": lambda _: False}, {"percent": 1}
)
_RATE = units.Measure(
    "rate",
    {"percent": lambda s: 0.3 < s.median <= 100, "decimal": lambda s: s.high <= 0.6},
    floors={"percent": 0.25},
)
_KINDS = {
    "bullet": "bullet|interestonly|atmaturity|nonamorti[sz]ing|infine|endfällig",
    "linear": "linear|straightline|equalprincipal|constantprincipal",
    "annuity": "annuity|french|levelpayments?|equalinstal+ments?|emi",
}


def loan_terms(table: FileTable) -> dict[str, object]:
    """The columns of the same names. A value that cannot be right sets its row aside."""
    stage = table.text(STAGE)
    stages = stage.map(_stage, float)
    table.ledger.set_aside(np.isnan(stages) & ~stage.where(is_missing), "unknown stage", stage)
    return {
        "lgd": _numbers(table, LGD, (0, 1), "LGD is not from 0 to 100%", _LGD),
        "interest_rate": _numbers(table, RATE, (-0.05, 1), "interest rate is out of range", _RATE),
        "days_past_due": _numbers(table, DAYS_LATE, (0, 36_500), "days late are out of range"),
        "amortisation": _amortisation(table).categorical(),
        "stage": np.where(_defaulted(table), 3, stages),
    }


def _defaulted(table: FileTable) -> Mask:
    flag = table.text(DEFAULTED)
    yes = flag.matching(r"(?i)^(1(\.0+)?|y|yes|t|true|x|d|default(ed)?)$")
    no = flag.matching(r"(?i)^(0(\.0+)?|n|no|f|false|performing|)$")
    table.ledger.set_aside(~yes & ~no, "default flag is neither yes nor no", flag)
    return yes


def _numbers(
    table: FileTable,
    role: Role,
    limits: tuple[float, float],
    fault: str,
    measure: units.Measure | None = None,
) -> Numbers:
    if (column := table.find(role)) is None:
        return np.full(len(table), np.nan)
    numbers = row_numbers(table, column, counts=measure is None)
    values = units.in_unit(table, [numbers], measure, main=False)[0] if measure else numbers.values
    table.ledger.set_aside((values < limits[0]) | (values > limits[1]), fault, column)
    return values


def _stage(text: str) -> float:
    found = re.fullmatch(r"(?i)(?:stage|s)? ?([123])(?:[.,]0+)?", text)
    return float(found[1]) if found else np.nan


def _amortisation(table: FileTable) -> Cells:
    column = table.translated(table.text(AMORTISATION))
    kinds = column.rewrite(
        lambda text: next(
            (k for k, words in _KINDS.items() if re.fullmatch(words, squashed(text))), ""
        )
    )
    fault = "amortisation is not bullet, linear or annuity"
    table.ledger.set_aside(kinds.equals("") & ~column.where(is_missing), fault, column)
    return kinds
