"""Which columns of a history hold the issuer, the date and the rating."""

import re

import numpy as np

from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import Role, squashed
from tasks.ingest.layouts import sideways
from tasks.ingest.layouts.rating_agencies import columns_of_agencies
from tasks.ingest.layouts.rating_moves import PREVIOUS, PREVIOUS_DATE
from tasks.ingest.misshapen import filled_down
from tasks.ingest.origin import listed
from tasks.ingest.roles import DATE, RATING
from tasks.ingest.series_judge import is_remark
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates
from tasks.ingest.values.periods import PERIOD, dated_columns, is_dated
from tasks.ingest.values.scales import is_grade_shaped, shows_agency_scale
from tasks.ingest.values.symbols import INTERNAL, Symbols, is_agency

_PARTIES = "issuer obligor entity company customer borrower counterparty client firm".split()  # noqa: SIM905
ISSUER = Role(
    "issuer_id",
    " ".join(
        [
            "gvkey globalcompanykey",
            *(party + end for party in _PARTIES for end in ("id", "identifier", "key", "code")),
            "id lei legalentityidentifier permno permco cik orgid",
            *_PARTIES,
            "ticker tic",
            *(party + "name" for party in _PARTIES),
            "name conm sovereign cusip isin loanid accountid kundennummer kundennr loan account",
        ]
    ),
    like=rf"({'|'.join(_PARTIES)}|account|loan).*(id|identifier|key|code|no|nr|number|name|ref)$",
    unlike="parent|country|sector|industry|rating|paid",
)
# What stands for the rating where no column is called one.
STATE = Role(
    RATING.name,
    "to tostate newstate endstate nextstate bucket dpd dayspastdue dayslate daysinarrears "
    "monthslate monthsinarrears monthspastdue monthsdelinquent state",
    like=r"(delinquency|delinq|dlq|arrears)(status|bucket|state)$|bucket$",
    unlike=r"prev|prior|last|from|max|worst|ltv|fico|score|age|term|balance",
)
COMPUSTAT = {"splticrm", "spdomesticlongtermissuercreditrating"}
_COUNTRY = Role(ISSUER.name, "country countryname")
_ROWS_JUDGED, _MOST_KINDS = 400, 12


def require_main_columns(table: FileTable) -> None:
    """Where no header names them, take the only columns whose values fit, or ask for all."""
    dated = table.candidates(PERIOD) or vars(table.source)["date"]
    found = {
        ISSUER.name: table.candidates(ISSUER) or table.candidates(_COUNTRY),
        DATE.name: dated,
        RATING.name: _rating_candidates(table),
    }
    missing = [role for role, columns in found.items() if not columns]
    if table.stated(ISSUER.name) == []:
        missing.remove(ISSUER.name)
    if not missing:
        return
    dates = dated_columns(table, table.columns) or _counting_up(table)
    if DATE.name in missing and not dates and re.search(r"\d\d", table.title + table.origin.stem):
        missing.remove(DATE.name)  # the title may give it
    if not missing or (missing == [DATE.name] and not dates):
        return
    symbols = Symbols(table.origin.symbols, INTERNAL)
    likely = {
        DATE.name: dates,
        RATING.name: table.holding(symbols.on_agency_scale)
        or table.holding(lambda text: symbols.on_own_scale(text) or is_grade_shaped(text)),
    }
    described = [*dates, *likely[RATING.name], *found[RATING.name], *columns_of_agencies(table)]
    likely[ISSUER.name] = _likely_issuers(table, described)
    headless = is_headless(table)
    if not headless and _make_a_history(table, [found[role] or likely[role] for role in found]):
        for role in missing:
            table.assign(role, likely[role][0])
        taken = ", ".join(f"{likely[role][0].place} as the {role}" for role in missing)
        table.origin.note("by_values", f"By their values alone, took {taken}.")
        return
    lines = ["header_row = 0"] * headless
    for role in found if headless else missing:
        names = [
            str(next(at for at, c in enumerate(table.columns, 1) if c is column))
            if headless
            else table.reference(column)
            for column in likely[role]
        ]
        unsure = f'"<its {"position" if headless else "header"}>"'
        sure = len(names) == 1
        if sure and role == ISSUER.name and dates:
            sure = _could_be_issuers(likely[role][0], dates[0])
        first, *others = names if sure else [unsure, *names[:4]]
        if role == ISSUER.name and (not sure or len(likely[RATING.name]) > 1):
            others += ['"" for a single issuer', sideways.NAMES_ACROSS]
        lines.append(f"columns.{role} = {first}" + f"  # or {', '.join(others)}" * bool(others))
    raise table.origin.refusal(
        f"no column is recognised as the {' or the '.join(missing)}. "
        + (
            "It seems to have no header."
            if headless
            else f"The columns are {listed(table.headers)}."
        ),
        place=f"line {table.header_line}",
        setting="\n".join(lines),
    )


def _make_a_history(table: FileTable, columns: list[list[Cells]]) -> bool:
    """One candidate each: issuers that come back on other dates, and plain ratings."""
    if not all(isinstance(found, list) and len(found) == 1 for found in columns):
        return False
    issuers, dates, ratings = (found[0] for found in columns)
    if issuers is dates or not 1 < len(issuers.distinct) < len(table) or issuers.determines(dates):
        return False
    named = bool(table.candidates(ISSUER))
    if not (named or _could_be_issuers(issuers, dates)):
        return False
    # A column of text with more labels could be the issuer, and the chosen one its sector.
    finer = [c for c in table.columns if len(c.distinct) > len(issuers.distinct)]
    rivalled = any(
        c.take(~c.absent()).determines(issuers.take(~c.absent()))
        for c in finer
        if c is not dates and c is not ratings and c.absent().mean() < 0.2
    )
    plain = bool(_rating_candidates(table)) or shows_agency_scale(ratings.texts[:_ROWS_JUDGED])
    dated = table.candidates(PERIOD) or dated_columns(table, [dates])
    return bool(plain and dated and (named or not rivalled))


def _could_be_issuers(column: Cells, dates: Cells) -> bool:
    """A few labels that take turns, each on days of its own, may describe one issuer's rows."""
    names = column.texts[:20]
    together = np.count_nonzero(np.diff(column.codes)) < len(column.distinct)
    apart = together or len(names) > _MOST_KINDS or 2 * len(dates.distinct) <= len(dates)
    other = is_remark(column) or shows_agency_scale(names) or any(map(is_agency, names))
    return apart and not other


def is_headless(table: FileTable) -> bool:
    """A date that heads a column of dates is the first of them."""
    headed = [c for c in table.columns if len(c.header) > 4 and is_dated(c.header, table.origin)]
    return bool(dated_columns(table, headed))


def _counting_up(table: FileTable) -> list[Cells]:
    """Numbered periods, which come again for each issuer: mostly one more than the row before."""
    rows = np.flatnonzero(table.ledger.live)[:_ROWS_JUDGED]
    found = []
    for column in table.holding(lambda text: re.fullmatch(r"\d{1,3}", text)):
        numbers = column.take(rows).map(lambda x: int(x) if x.isdecimal() else -9, float)
        if len(column.distinct) < len(table) and 2 * (np.diff(numbers) == 1).sum() > len(rows):
            found.append(column)
    return found


def _likely_issuers(table: FileTable, described: list[Cells]) -> list[Cells]:
    """An issuer comes back on several rows, and is what the other such columns describe."""
    repeating = [
        column
        for column in table.columns
        if len(column.distinct) < len(table)
        and not any(column is other for other in described)
        and not column.matching(r"^$|^-?\d+[.,]\d*[1-9]\d*$").any()
    ]
    finest = [c for c in repeating if all(c.determines(other) for other in repeating)]
    # Beside one name throughout, a column of two or three labels may be only a kind of rating.
    unsure = finest and len(finest[0].distinct) < 4 and any(len(c.distinct) == 1 for c in repeating)
    return finest[:1] if finest and not unsure else repeating


def issuer_column(table: FileTable) -> Cells:
    """Neither a row number nor a company's country may pass for the issuer."""
    if table.stated(ISSUER.name) == []:
        return Cells.constant(table.origin.stem, len(table))
    issuers = table.find(ISSUER)
    if issuers is None:
        countries = table.require(_COUNTRY, sideways.NAMES_ACROSS)
        named = [column for column in table.unused() if column.header]
        unknown = [
            c for c in named if PERIOD.rank(c.header) is None and RATING.rank(c.header) is None
        ]
        if any(len(c.distinct) > max(len(countries.distinct), 8) for c in unknown):
            raise table.lacks(ISSUER.name)
        return countries
    table.require_no_row_number(ISSUER, issuers)
    if (filled := filled_down(issuers, table.ledger.live)) is not issuers:
        table.origin.note("filled_down", "Blanks or ditto marks repeat the issuer above them.")
    return filled


def _rating_candidates(table: FileTable) -> list[Cells]:
    found = table.candidates(RATING)
    if table.stated(RATING.name) is not None:
        return found
    found = [column for column in found if PREVIOUS.rank(column.header) is None]
    if not (issuers := table.candidates(ISSUER)):
        return found or table.candidates(STATE)
    # A loan's grade at origination, like its borrower's home state, never changes.
    repeats = len(issuers[0].distinct) < len(table)
    states = [c for c in table.candidates(STATE) if not (repeats and issuers[0].determines(c))]
    if states and repeats and all(map(issuers[0].determines, found)):
        return states + found
    return found or states or [c for c in table.candidates(STATE) if squashed(c.header) != "state"]


def rating_column(table: FileTable) -> Cells:
    found = _rating_candidates(table)
    if table.stated(RATING.name) is None and len(found) > 1:
        known = [column for column in found if squashed(column.header) in COMPUSTAT]
        found = known or [column for column in found if _could_be_rating(table, column)] or found
    column = table.only(RATING.name, found)
    if column is None:
        raise table.lacks(RATING.name)
    return column


def _could_be_rating(table: FileTable, column: Cells) -> bool:
    """Short codes may be a bank's own grades, unless the header calls them a rating's number."""
    if STATE.rank(column.header) is not None:
        return True
    symbols = Symbols(table.origin.symbols)
    recoded = re.search(r"(num|numeric|number|no|code|score|rank|index)$", squashed(column.header))
    graded = column.where(
        lambda text: (
            symbols.on_agency_scale(text)
            or symbols.on_own_scale(text)
            or (len(text) <= 3 and not recoded and not is_missing(text))
        )
    )
    return bool(2 * graded.sum() > (~column.absent()).sum())


def with_signs(table: FileTable, symbols: Cells) -> Cells:
    """The + and - of ratings may stand in a column of their own, but so may an outlook's."""
    for column in table.describing():
        signs = len(column.distinct) == 3 and set(column.texts) == {"+", "-", ""}
        named = re.search("modifier|notch$|sign$|suffix|^$", squashed(column.header))
        if signs and named and not symbols.matching(r"[-+\d]").any():
            table.excuse(column, "but for the ratings' signs")
            return symbols.join(column, "")
    return symbols


def ask_about_stamps(table: FileTable, issuers: Cells, dates: Dates) -> None:
    """A history does not happen in a day: that date is the export's, and another the ratings'."""
    if table.stated(DATE.name) is not None or len(dates) < 2 or (dates != dates[0]).any():
        return
    for column in dated_columns(table, table.unaccounted()):
        if not issuers.determines(column) and PREVIOUS_DATE.rank(column.header) is None:
            table.only(DATE.name, [*table.candidates(PERIOD)[:1], column])


def excuse_numbered_copies(table: FileTable, symbols: Cells) -> None:
    for column in table.unused():
        paired = 4 < len(column.distinct) == len(symbols.distinct) and symbols.determines(column)
        if paired and column.matching(r"^\d*$").all():
            table.excuse(column, "as it numbers the rating")
