"""What a file of rates holds: zero rates, discount factors, par yields, or deposits and swaps."""

import json
import re
from collections.abc import Mapping

import numpy as np

from migratrix.cds.calendars import CALENDARS
from schemas.inputs.prices import INSTRUMENTS
from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import Role, english, squashed, words
from tasks.ingest.layouts.curve_columns import START
from tasks.ingest.origin import listed, quoted
from tasks.ingest.roles import MATURITY
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, read_dates
from tasks.ingest.values.frequencies import frequency
from tasks.ingest.values.tenors import holds_dates

CURVE_TYPE = Role(
    "curve_type", "curvetype kind ratetype instrumenttype insttype instrument product type"
)
DAY_COUNT = Role(
    "day_count", "daycountconvention fixeddaycountconvention fixeddaycount daycount dcc basis"
)
FREQUENCY = Role("frequency", "fixedpaymentfrequency fixedfrequency paymentfrequency fixedfreq")
CALENDAR = Role("calendar", "calendar calendars")
ROLL = Role("roll", "baddayconvention businessdayconvention")
TERM_ROLES = (START, DAY_COUNT, FREQUENCY, CALENDAR, ROLL)

UNUSED = "forward rate or future"
# The first that fits counts: a "swap zero rate" is a zero rate, and a "par swap rate" a swap's.
_KINDS = {
    UNUSED: r"\b(forwards?|fwds?|futures?|fut|fras?|termin\w+|a terme)\b|^if$",
    "discount_factor": r"\b(discount ?factors?|dfs?)\b|^discount$|\b(zero|zcb?)\b.*\bprices?\b",
    "zero_rate": r"\b(zeros?|spot(?! (date|start))|zc)\b(?!.*\bprices?\b)|zerorate|^sr$",
    "ois_rate": r"\bois\b|\bovernight index|\b(sofr|e?str|ester|eonia|sonia|tonar?|saron|corra)\b"
    r".*\bswaps?\b|\bswaps?\b.*\b(sofr|e?str|ester|eonia|sonia|tonar?|saron|corra)\b",
    "swap_rate": r"\b(swaps?|irs|dswp)\b|swaprate|swaps[aä]tz",
    "deposit_rate": r"\b(dep|depos?|deposits?|cash|mm|money market|libor|euribor|tibor)\b",
    "par_yield": r"\bpar\b|paryield|^py$",
}
_WHICH_TYPE = 'curve_type = "<zero_rate, par_yield, discount_factor, swap_rate or ois_rate>"'
_OTHER_RATES = re.compile(
    r"(?i)\b(real(?![ -]?(time|estate))|r[ée]els?|tips|inflation|break.?even|shock\w*"
    r"|stress\w*|volatilit\w+|(swap|basis) spreads?)\b|[+-] ?\d+ ?bp"
)
_SLACK_DAYS = 15  # for the days to a swap's start, and holidays
_OVERNIGHT = re.compile(r"\b(sofr|e?str|ester|eonia|sonia|tonar?|saron|corra)\b")
# From these days on, a currency's swaps can only be overnight-index swaps.
_IBOR_ENDED = {"USD": "2023-07-01", "CAD": "2024-07-01"} | dict.fromkeys(
    ("GBP", "JPY", "CHF"), "2022-01-01"
)
_SPELLINGS: dict[Role, Mapping[str, str]] = {
    DAY_COUNT: {
        r"a(ct(ual)?)?360": "ACT/360",
        r"a(ct(ual)?)?365(f(ixed)?)?": "ACT/365",
        r"(30|thirty)u?360(isda|us|bondbasis)?": "30/360",
        r"30e360": "30E/360",
    },
    CALENDAR: {name.lower(): name for name in CALENDARS} | {"ldn|lnb": "LON", "tgt": "TARGET"},
    ROLL: {r"mf?|mod(ified)?following": "modifiedfollowing", r"f(ollowing)?": "following"},
}


def kind_in(text: str) -> str:
    """Empty where the text names no kind, or both zero rates and another form of them."""
    named = [kind for kind, pattern in _KINDS.items() if re.search(pattern, english(text))]
    return "" if not named or len({*named} - {*INSTRUMENTS}) > 1 else named[0]


def require_discount_rates(table: FileTable, columns: list[Cells], described: str) -> None:
    """Forward, real and shocked rates have the size and shape of those that discount."""
    if table.source.peek("curve_type"):
        return
    if {kind_in(column.header) for column in columns} == {UNUSED}:
        raise table.origin.refusal("it holds forward rates. Give zero rates or discount factors.")
    text = f"{columns[0].header} {described}".replace("_", " ")
    forward = kind_in(described) == UNUSED and not kind_in(columns[0].header)
    if found := _OTHER_RATES.search(text) or (forward and re.search("(?i)forward", described)):
        raise table.origin.refusal(
            f"it speaks of {quoted(found[0])}, so these may not be the rates that discount. If "
            "they are, say what type they are.",
            setting=_WHICH_TYPE,
        )


def curve_kind(table: FileTable, clues: dict[str, str], place: str) -> str:
    """``clues`` are texts that may say, most direct first, under the reason that each gives."""
    if table.source.curve_type:
        return table.source.curve_type
    said = [(reason, kind) for reason, text in clues.items() if (kind := kind_in(text))]
    said = [(reason, kind) for reason, kind in said if kind != UNUSED]
    kinds = [kind for _, kind in said]
    overnight = any(_OVERNIGHT.search(words(text)) for text in clues.values())
    # "Par" does not say whose par rates they are, and one deposit does not make a curve.
    if kinds[:1] in (["par_yield"], ["deposit_rate"]):
        said = [clue for clue in said if clue[1] in ("swap_rate", "ois_rate")] or said
    if not said:
        table.origin.ask(
            "the values could be zero rates, par yields, discount factors or swap rates.",
            place=place,
            setting=_WHICH_TYPE,
        )
        return ""
    reason, kind = said[0]
    if kind in INSTRUMENTS or (kind == "par_yield" and overnight):
        kind = "ois_rate" if overnight or "ois_rate" in kinds else "swap_rate"
    name = "overnight-index swap rate" if kind == "ois_rate" else kind.replace("_", " ")
    # Plain swaps may yet prove to be overnight ones, row by row.
    setting = f'curve_type = "{kind}"' * (kind != "swap_rate")
    table.origin.note("curve_type", f"The file holds {name}s, as {reason}.", setting=setting)
    return kind


def instrument_kinds(
    table: FileTable, kind: str, labels: Cells, years: Numbers, dates: Dates, currency: Cells
) -> np.ndarray:
    """Each row's instrument. Unlabelled, one shorter than a year is a deposit."""
    if kind == "ois_rate":  # up to a year, such a swap pays once, as a deposit does
        return np.full(len(table), kind, object)
    own = labels.map(kind_in, object)
    unlabelled = np.where(years < 1, "deposit_rate", kind)
    kinds = np.where(np.isin(own, ["deposit_rate", "swap_rate"]), own, unlabelled)
    ended = dates >= currency.map(lambda code: _IBOR_ENDED.get(code, "NaT"), "datetime64[ms]")
    if ended.any() and not table.source.curve_type and table.find(DAY_COUNT) is None:
        message = (
            "Swaps dated after their currency's interbank rate ended are overnight-index ones."
        )
        table.origin.note("overnight_swaps", message)
        return np.where(ended, "ois_rate", kinds)
    return kinds


def stated_terms(table: FileTable, dates: Dates, years: Numbers) -> Cells:
    """Each row's own dates and conventions, as the JSON of the rates table's ``terms``."""
    for other in table.columns:
        if other.header == "snaptime" or other.header.startswith("floating"):
            table.excuse(other, "as ISDA's model has no use for it")
    stated: dict[str, list[object]] = {}
    for name, role in (("start", START), ("maturity", MATURITY)):
        column = table.find(role)
        if column is not None and holds_dates(column):
            days = read_dates(table, column, not_before=dates).astype("datetime64[D]")
            late = (days - dates) / np.timedelta64(1, "D") - 365.25 * years * (role is MATURITY)
            table.ledger.set_aside(
                np.abs(late) > _SLACK_DAYS + years / 4, f"{name} does not fit the tenor", column
            )
            stated[name] = [day and str(day) for day in days.tolist()]
        else:
            table.used.pop(role.name, None)
    for role in (DAY_COUNT, FREQUENCY, CALENDAR, ROLL):
        column = table.text(role)
        meanings = {text: _meaning(role, text) for text in column.take(table.ledger.live).texts}
        if unknown := [text for text, meaning in meanings.items() if text and not meaning]:
            table.origin.ask(
                f"{listed(unknown, 5)} is not a {role.name.replace('_', ' ')} that is known. "
                f'Correct it, or set columns.{role.name} = "" to take the usual one.',
                place=column.place,
            )
        stated["months" if role is FREQUENCY else role.name] = list(
            column.map(meanings.get, object)
        )
    rows = (zip(stated, row, strict=True) for row in zip(*stated.values(), strict=True))
    texts = [json.dumps({name: value for name, value in row if value}) for row in rows]
    return Cells.of(texts).rewrite(lambda text: text.removeprefix("{}"))


def _meaning(role: Role, text: str) -> str | int | None:
    if role is FREQUENCY:
        return (times := frequency(text)) and 12 // times
    spellings = _SPELLINGS[role].items()
    return next((to for pattern, to in spellings if re.fullmatch(pattern, squashed(text))), None)
