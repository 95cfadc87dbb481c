"""What a file of exposures may say about each loan, besides its amount and its rating."""

import re

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers, is_missing
from tasks.ingest.headers import Role, squashed, words
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import choice
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.numbers import row_numbers

LGD = Role(
    "lgd",
    "lgd lossgivendefault",
    like="^lgd|lgd$|lossgivendefault",
    unlike="model|date|class|band|grade",
)
RECOVERY = Role("recovery", "recovery recoveryrate expectedrecovery expectedrecoveryrate")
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
ROLES = (LGD, RECOVERY, RATE, AMORTISATION, DAYS_LATE, STAGE, DEFAULTED)

# An LGD of 45 is surely percent, but so might its neighbour of 1 be: only a statement settles it.
_LGD = units.Measure(
    "lgd", {"decimal": lambda s: s.median <= 1, "percent": lambda _: False}, {"percent": 1}
)
_RATE = units.Measure(
    "rate",
    {"percent": lambda s: 0.3 < s.median <= 100, "decimal": lambda s: s.high <= 0.6},
    floors={"percent": 0.25},
)
_ROWS_JUDGED = 1000
_OTHER_NUMBERS = re.compile(
    r"\b(pd|probability|ltv|dti|ccf|weight|share|ratio|utili[sz]ation|coverage|margin|spread|yield"
    r"|id|no|code|type|branch|region|undrawn|fees?|collateral|provision|ecl)\b"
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
        "lgd": _lgd(table),
        "interest_rate": _numbers(table, RATE, (-0.05, 1), "interest rate is out of range", _RATE),
        "days_past_due": _numbers(table, DAYS_LATE, (0, 36_500), "days late are out of range"),
        "amortisation": _amortisation(table).categorical(),
        "stage": np.where(_defaulted(table), 3, stages),
    }


def _lgd(table: FileTable) -> Numbers:
    fault = "LGD is not from 0 to 100%"
    if table.filled_candidates(LGD) or not table.filled_candidates(RECOVERY):
        return _numbers(table, LGD, (0, 1), fault, _LGD)
    return np.round(1 - _numbers(table, RECOVERY, (0, 1), fault, units.RECOVERY), 14)


def ask_about_unnamed_terms(table: FileTable) -> None:
    """No list holds every bank's headers, and a term that is not recognised would be assumed."""
    free = [r.name for r in ROLES if r.name not in table.used and table.stated(r.name) is None]
    if RECOVERY.name in table.used and LGD.name in free:
        free.remove(LGD.name)
    rows = np.flatnonzero(table.ledger.live)
    rows, unused = rows[:: len(rows) // _ROWS_JUDGED + 1], []
    for column in table.unaccounted():
        sample = column.take(rows)
        sample = sample.take(~sample.absent())
        if not len(sample) or any(role.rank(column.header) is not None for role in table.roles):
            continue
        known = _OTHER_NUMBERS.search(words(column.header))
        if not known and (roles := [role for role in _roles_by_values(sample) if role in free]):
            name = table.reference(column)
            table.origin.ask(
                f"it holds values such as {quoted(sample[-1])}, so it could be the "
                f"{' or the '.join(roles)}. If not, add ignore = [{name}] instead.",
                place=column.place,
                setting=choice(f"columns.{roles[0]}", [name, '""']),
            )
        elif sample.matching(r"^[-\d][-\d.,/% ]*$").mean() > 0.5:
            unused.append(column.header)
    if free and unused:
        message = (
            f"The numbers or dates in {listed(unused)} are not used. Under [[sources]], name any "
            "that gives a loan's terms in columns, and put the rest in ignore."
        )
        table.origin.note("unused_terms", message, "warning")


def _roles_by_values(sample: Cells) -> list[str]:
    if sample.matching(r"^(\d\d?([.,]\d+)?|100([.,]0+)?) ?%$|^0[.,]\d+$|^[01]$").all():
        shares = sample.map(lambda x: float(x.rstrip("% ").replace(",", ".")), float)
        middle = np.median(np.where(sample.matching("%"), shares / 100, shares))
        if not sample.matching("^[01]$").all():
            return [LGD.name] * bool(middle >= 0.1) + [RATE.name] * bool(0.005 < middle < 0.3)
    if len(sample.distinct) > 1 and sample.matching(r"(?i)^((st|[ée]ta|fase)\pL* ?)?[123]$").all():
        numbered = len(sample) == len(sample.distinct) and not sample.matching(r"\pL").any()
        return [STAGE.name] * (not numbered)
    late = sample.matching(r"^\d{1,4}$").all() and sample.equals("0").mean() >= 0.5
    return [DAYS_LATE.name] * bool(late and sample.matching(r"^([3-9]\d|[1-7]\d\d)$").any())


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
    found = re.fullmatch(r"(?i)(?:[^\W\d]+)? ?([123])(?:[.,]0+)?", text)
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
