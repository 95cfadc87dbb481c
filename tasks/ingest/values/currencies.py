"""Currency codes: from a column, else the settings, else the layout or the title."""

import re

from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import words
from tasks.ingest.roles import CURRENCY
from tasks.ingest.table import FileTable

_NAMES = {
    name: code
    for code, names in {
        "USD": "$ US$ USDOLLAR USDOLLARS",
        "EUR": "€ EURO EUROS",
        "GBP": "£ STERLING POUNDSTERLING",
        "JPY": "¥ YEN JAPANESEYEN",
    }.items()
    for name in names.split()
}
_DOLLARS = ("CAD", "AUD", "NZD", "HKD", "SGD", "MXN")  # which a bare $ may also be
_MARKETS = {
    "USD": r"\b(sofr|dswp)\b",
    "EUR": r"\b(euro|euribor|eonia|e?str|ester|ecb|bunds?|german|oats?|btps?)\b",
    "GBP": r"\b(sterling|sonia|gilts?|uk)\b",
    "JPY": r"\b(yen|tonar?|jgbs?|japan(ese)?)\b",
    "CHF": r"\b(saron|swiss)\b",
    "CAD": r"\b(corra|canad(a|ian))\b",
}
_CODE = re.compile(
    r"\b(usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|cny|hkd|sgd|krw|inr|zar|brl|mxn)\b"
)
# In a sentence, some of these would be words.
_OTHER_CODES = ("TRY", "RUB", "RON", "ILS", "THB", "MYR", "IDR", "TWD", "CLP", "COP", "CNH", "AED")


def currency_in(text: str) -> str | None:
    """The one currency code among its words."""
    codes = {code.upper() for code in _CODE.findall(words(text))}
    return codes.pop() if len(codes) == 1 else None


def is_currency(text: str) -> bool:
    """Whether that is all that a cell holds."""
    return text in _OTHER_CODES or _plain(text) in _NAMES or bool(_CODE.fullmatch(text.lower()))


def _plain(text: str) -> str:
    return re.sub(r"[ .]", "", text.upper())


def currency_named(*texts: str) -> str | None:
    """From the first text that has a currency's code, or the name of one of its benchmarks."""
    for text in texts:
        markets = [code for code, names in _MARKETS.items() if re.search(names, words(text))]
        if found := currency_in(text) or (markets[0] if len(markets) == 1 else None):
            return found
    return None


def currencies(table: FileTable, default: str | None = None) -> Cells:
    """Empty where nothing says. A row whose currency is not a code is set aside."""
    stated = (table.source.currency or default or currency_in(table.title) or "").upper()
    if stated and not table.source.currency and table.find(CURRENCY) is None:
        message = f"The currency was taken to be {stated}, from the file's layout or wording."
        table.origin.note("currency", message, setting=f'currency = "{stated}"')

    def code(text: str) -> str:
        if is_missing(text) or (text == "$" and stated in _DOLLARS):
            return stated
        return _NAMES.get(_plain(text), _plain(text))

    column = table.text(CURRENCY)
    codes = column.rewrite(code)
    if column.equals("$").any():
        table.origin.note("dollar_sign", f"$ was read as {code('$')}. If it is not, set currency.")
    table.ledger.set_aside(~codes.matching("^([A-Z]{3})?$"), "unknown currency", column)
    return codes
