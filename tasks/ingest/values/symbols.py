"""Rating symbols and agency names, under the user's settings."""

import re

from migratrix.ratings.symbols import (
    DEFAULT_SYMBOLS,
    WITHDRAWAL_SYMBOLS,
    is_national_scale,
    is_short_term,
    translate_symbol,
)
from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN, own_grade_label
from schemas.settings.symbols import RatingSymbolSettings
from tasks.ingest.grid import SHEET_ERROR, Cells, is_missing
from tasks.ingest.headers import english, words
from tasks.ingest.table import FileTable
from tasks.ingest.values.buckets import Buckets

INTERNAL = "internal"
AGENCIES = {
    "S&P": r"\b(s p|sp|snp|spr|s and p|standard (and )?poors?|splticrm)\b",
    "Moody's": r"\b(moody|moodys|mis|mdy|mr)\b",
    "Fitch": r"\b(fitch|fr)\b",
    "DBRS": r"\bdbrs\b",
}
# Their symbols are not translated in any special way, but their names show a column of agencies.
_OTHER_AGENCIES = re.compile(
    r"\b(kroll|kbra|scope|egan|ejr|a ?m best|jcr|r i|morningstar|creditreform|cerved|crisil|icra"
    r"|dagong|lianhe|chengxin|ccxi|acra|pefindo|gcr|capital intelligence|\w\w+ ratings)\b"
)
UNKNOWN = "unknown rating symbol"
EXITS = (DEFAULT, WITHDRAWN, PREPAID)
# What a flag of default may hold.
IN_DEFAULT = r"(in )?default(ed)?"
YES = rf"(?i)^(-?1([.,]0+)?|y|yes|t|true|x|d|j|ja|wahr|oui|vrai|s[iíì]|sim|tak|да|{IN_DEFAULT})$"
NO = (
    r"(?i)^(0([.,]0+)?|n|no|f|false|nein|nee|nej|nie|não|нет|falsch|non|faux|performing|active"
    rf"|cured|no[nt]?[ -]?{IN_DEFAULT})$"
)


def agency_in(text: str) -> str | None:
    named = [agency for agency, pattern in AGENCIES.items() if re.search(pattern, words(text))]
    return named[0] if len(named) == 1 else None


def is_agency(text: str) -> bool:
    return bool(agency_in(text) or _OTHER_AGENCIES.search(words(text)))


def agency_name(text: str) -> str:
    """One name for each agency, however a file spells it."""
    if text.lower() == INTERNAL:
        return INTERNAL
    return agency_in(text) or split_value(text)


def split_value(text: str) -> str:
    """Text that can stand in a segment's name, where ; and = have a meaning."""
    return " ".join(text.replace(";", ",").replace("=", "-").split())


def _key(symbol: str) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", re.sub("[‐‑‒–—−]", "-", "".join(symbol.split()).upper()))


class Symbols:
    """One agency's symbols. What the settings name comes before the standard meaning."""

    def __init__(self, settings: RatingSymbolSettings, agency: str = "") -> None:
        named = {
            symbol: state
            for state, symbols in (
                (WITHDRAWN, settings.withdrawal_symbols),
                (PREPAID, settings.prepayment_symbols),
                (DEFAULT, settings.default_symbols),
            )
            for symbol in _for_agency(symbols, agency)
        }
        self._named = {_key(symbol): state for symbol, state in named.items()}
        self._codes = {_code(symbol): state for symbol, state in named.items()}
        self._defaults = (*DEFAULT_SYMBOLS, *_for_agency(settings.default_symbols, agency))
        self.own_grades = () if isinstance(settings.scale, str) else settings.scale
        self._own = {_key(grade): own_grade_label(grade) for grade in self.own_grades}
        self._buckets = Buckets(self.own_grades, named)

    def named(self, symbol: str) -> str | None:
        """D, NR or PREPAID, if the settings say so."""
        return self._named.get(_key(symbol))

    def on_agency_scale(self, symbol: str) -> str | None:
        return (
            self.named(symbol)
            or translate_symbol(symbol[:60], defaults=self._defaults)
            or _ending(symbol)
        )

    def on_own_scale(self, symbol: str) -> str | None:
        if symbol in self.own_grades:  # a scale may tell a from A
            return own_grade_label(symbol)
        key = _key(symbol)
        return self._named.get(key) or self._own.get(key) or _ending(symbol) or self.bucket(key)

    def bucket(self, number: str) -> str | None:
        return self._buckets.state_of(number)

    def exit(self, code: str) -> str | None:
        """The state that an exit code leads to. A spreadsheet may have made 1 of 01."""
        return self._codes.get(_code(code)) or _ending(code)


def _ending(symbol: str) -> str | None:
    foreign = {"default": DEFAULT, "withdrawn": WITHDRAWN}
    return _ENDINGS.get(_key(symbol)) or (
        foreign.get(english(symbol)) if symbol.isalpha() else None
    )


def _code(symbol: str) -> str:
    return re.sub(r"^0+(?=\d+$)", "", _key(symbol))


# On a lender's own scale R is as likely to mean repaid or restructured.
_ENDINGS = {
    **{_key(symbol): WITHDRAWN for symbol in (*WITHDRAWAL_SYMBOLS, "Withdrawal")},
    **{_key(symbol): DEFAULT for symbol in DEFAULT_SYMBOLS if symbol != "R"},
    **{_key(symbol): DEFAULT for symbol in ("Charged off", "Charge-off", "Written off")},
    **{_key(symbol): PREPAID for symbol in ("Prepaid", "Prepayment")},
}


def _for_agency(
    named: tuple[str, ...] | dict[str, tuple[str, ...]], agency: str
) -> tuple[str, ...]:
    if not isinstance(named, dict):
        return named
    return tuple(
        symbol
        for name, symbols in named.items()
        if agency_name(name).lower() == agency.lower()
        for symbol in symbols
    )


def fault_of(symbol: str) -> tuple[str, bool]:
    """Why a symbol has no place on a long-term scale, and whether that is a fault in the file."""
    if is_missing(symbol):
        return "no rating", True
    if re.match(SHEET_ERROR, symbol):
        return "spreadsheet error", True
    if is_national_scale(symbol[:60]):
        return "national-scale rating", False
    if is_short_term(symbol[:60]):
        return "short-term rating", False
    return UNKNOWN, True


def agency_ratings(table: FileTable, column: Cells | None) -> Cells:
    """Ratings that describe a quote or bond; empty where there is none that can be read."""
    if column is None:
        return Cells.constant("", len(table))
    symbols = Symbols(table.origin.symbols, agency_in(column.header) or "")
    ratings = column.rewrite(lambda symbol: symbols.on_agency_scale(symbol) or "")
    table.ledger.leave_out(ratings.equals("") & ~column.where(is_missing), UNKNOWN, column)
    return ratings
