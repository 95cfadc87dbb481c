"""What a file of exposures may say about each loan, besides its amount and its rating."""

import math
import re

import numpy as np

from tasks.ingest.grid import Cells, Mask, Numbers, is_missing
from tasks.ingest.headers import Role, english, has_other_subject, squashed, words
from tasks.ingest.languages import times_in_english
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import toml_text
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.buckets import span_of
from tasks.ingest.values.numbers import row_numbers
from tasks.ingest.values.symbols import IN_DEFAULT, NO, YES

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
    like="interestrate|effectiveinterest|(loan|annual)intrate",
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
    like="^dpd|dpd$|^(?=.*(days|months)).*(pastdue|overdue|arrear|delinq)",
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
_IMPAIRED = rf"^({IN_DEFAULT}|non ?performing|npl|npe|(credit )?impaired|non ?accrual)$"
_NO_LOAN = r"(?i)^(written.off|charged.off|repaid|fully.paid|paid.off|closed|cancell?ed|sold)$"
_MULTIPLE = r"(?i)^(thousands?|millions?|billions?|'?000s?|mio\.?|tsd\.?)$"
_DAY = r"^\d+[-/.]\w+[-/.]\d\d"  # of default
_OF_A_STAGE = r"ifrs|\b(sta[gd]|stuf|[ée]tap|fase|phase)"
_MOST_LABELS = 20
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
        "interest_rate": _interest(table),
        "days_past_due": _days_late(table),
        "amortisation": _amortisation(table).categorical(),
        "stage": np.where(_defaulted(table), 3, stages),
    }


def _interest(table: FileTable) -> Numbers:
    rates = _numbers(table, RATE, (-0.05, 1), "interest rate is out of range", _RATE)
    said = times_in_english(words(" ".join(table.used.get(RATE.name, ()))))
    if not re.search("monthly|per month", said):
        return rates
    table.origin.note("monthly_rate", "The interest rates are monthly, and were made yearly.")
    return (1 + rates) ** 12 - 1


def _days_late(table: FileTable) -> Numbers:
    """A bucket stands at its least, and a month is 30 days."""
    if (column := table.find(DAYS_LATE)) is None:
        return np.full(len(table), np.nan)

    def least(text: str) -> str:
        if span := span_of(text):
            return text if span[0] == span[1] else str(math.ceil(max(span[0], 0)))
        return "0" if text.lower() == "current" else text

    days = row_numbers(table, column.rewrite(least), counts=True).values
    days = days * (30 if "month" in english(column.header) else 1)
    table.ledger.set_aside((days < 0) | (days > 36_500), "days late are out of range", column)
    return days


def _lgd(table: FileTable) -> Numbers:
    fault = "LGD is not from 0 to 100%"
    if table.filled_candidates(LGD) or not table.filled_candidates(RECOVERY):
        return _numbers(table, LGD, (0, 1), fault, _LGD)
    return np.round(1 - _numbers(table, RECOVERY, (0, 1), fault, units.RECOVERY), 14)


def ask_about_unnamed_terms(table: FileTable) -> None:
    """No list holds every bank's headers, and a term that is not recognised would be assumed."""
    given = [LGD.name] * (RECOVERY.name in table.used)
    free = [role.name for role in ROLES if table.is_open(role.name) and role.name not in given]
    unused = []
    for column in table.unaccounted():
        sample = table.sample(column)
        if not len(sample) or not table.is_unknown(column):
            continue
        if len(column.distinct) <= _MOST_LABELS or sample.matching(_DAY).all():
            _ask_about_labels(table, column, flagged=DEFAULTED.name not in free)
        known = _OTHER_NUMBERS.search(words(column.header)) or has_other_subject(column.header)
        if not known and (roles := [role for role in _roles_by_values(sample) if role in free]):
            finding = f"it holds values such as {quoted(sample[-1])}, so it could be the "
            table.ask_whether(column, roles[0], f"{finding}{' or the '.join(roles)}.")
        elif sample.matching(r"^[-\d][-\d.,/% ]*$").mean() > 0.5:
            unused.append(column.header)
    if free and unused:
        message = (
            f"The numbers or dates in {listed(unused)} are not used. Under [[sources]], name any "
            "that gives a loan's terms in columns, and put the rest in ignore."
        )
        table.origin.note("unused_terms", message, "warning")


def _ask_about_labels(table: FileTable, column: Cells, *, flagged: bool) -> None:
    """Under any header, a status may show loans that are in default, or no longer owed."""
    live = table.ledger.live
    impaired = column.rewrite(english).matching(_IMPAIRED) & live
    if "default" in english(column.header):
        impaired |= column.matching(_DAY) & live
    if not flagged and impaired.any() and STAGE.name not in table.used:
        finding = f"{impaired.sum():,} rows say {quoted(column[impaired.argmax()])}."
        table.ask_whether(column, DEFAULTED.name, f"{finding} Is that default?")
    odd = column.matching(f"{_NO_LOAN}|{_MULTIPLE}") & live
    if odd.any() and len(column.take(live).distinct) > 1:
        kept = ", ".join(map(toml_text, column.take(live & ~odd).texts or ["<those to keep>"]))
        finding = f"some rows say {quoted(column[odd.argmax()])}, so their amounts may not count"
        table.ask_which_rows(column, f"{finding} as the others do.", [f"[{kept}]"])


def _roles_by_values(sample: Cells) -> list[str]:
    if sample.matching(r"^(\d\d?([.,]\d+)?|100([.,]0+)?) ?%$|^0[.,]\d+$|^[01]$").all():
        shares = sample.map(lambda x: float(x.rstrip("% ").replace(",", ".")), float)
        middle = np.median(np.where(sample.matching("%"), shares / 100, shares))
        if not sample.matching("^[01]$").all():
            return [LGD.name] * bool(middle >= 0.1) + [RATE.name] * bool(0.005 < middle < 0.3)
    if len(sample.distinct) > 1 and sample.matching(r"(?i)^((st|[ée]ta|fase)\pL* ?)?[123]$").all():
        # Bare numbers count anything. Most of a book is in stage 1, and some of it in stage 3.
        shaped = sample.equals("1").mean() > 0.5 and sample.equals("3").any()
        worded = sample.matching(r"\pL").any() or re.search(_OF_A_STAGE, words(sample.header))
        return [STAGE.name] * bool(shaped or worded)
    if sample.matching(r"^(31 ?[-–] ?60|61 ?[-–] ?90|9[01] ?\+|> ?90)").any():
        return [DAYS_LATE.name]
    late = sample.matching(r"^\d{1,4}$").all() and sample.equals("0").mean() >= 0.5
    return [DAYS_LATE.name] * bool(late and sample.matching(r"^([3-9]\d|[1-7]\d\d)$").any())


def _defaulted(table: FileTable) -> Mask:
    flag = table.translated(table.text(DEFAULTED))
    said = flag.rewrite(english)
    yes = flag.matching(YES) | said.matching(_IMPAIRED) | flag.matching(_DAY)
    worded = said.matching(_IMPAIRED).any()  # then it is a status, with other words for the rest
    no = flag.matching(NO) | flag.equals("") | (worded & flag.matching(r"^\pL{3}"))
    table.ledger.set_aside(~yes & ~no, "default flag is neither yes nor no", flag)
    return yes


def _numbers(
    table: FileTable, role: Role, limits: tuple[float, float], fault: str, measure: units.Measure
) -> Numbers:
    if (column := table.find(role)) is None:
        return np.full(len(table), np.nan)
    [values] = units.in_unit(table, [row_numbers(table, column)], measure, main=False)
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
