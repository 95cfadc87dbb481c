"""Agencies' long-term symbols, translated to one set of notches."""

import re
from collections.abc import Collection
from functools import cache

from migratrix.scales import AGENCY_NOTCHES, DEFAULT, WITHDRAWN

# R is S&P's regulatory supervision, and LD Moody's limited default.
DEFAULT_SYMBOLS = ("D", "SD", "RD", "LD", "R", "DD", "DDD", "D-PD", "Default", "Defaulted")
WITHDRAWAL_SYMBOLS = (
    *("NR", "WR", "WD", "N.M.", "Not rated", "Suspended", "Withdrawn", "Discontinued"),
    *("Discontinued-Repaid", "Discontinued-Withdrawn"),
)

_MOODYS_LETTERS = {"AA": "AA", "A": "A", "BAA": "BBB", "BA": "BB", "B": "B", "CAA": "CCC"}
_NOTCHES = {
    **{notch: notch for notch in AGENCY_NOTCHES},
    **{
        moodys + digit: letter + sign
        for moodys, letter in _MOODYS_LETTERS.items()
        for digit, sign in (("1", "+"), ("2", ""), ("3", "-"), ("", ""))
    },
    "CA": "CC",
    # DBRS notches CC and C too, and China's agencies AAA.
    **{letter + sign: letter for letter in ("AAA", "CC", "C") for sign in "+-"},
    **dict.fromkeys(("CCC/C", "CCC-C", "CCC/CC", "CCCTOC", "CAA-C", "CAA/C"), "CCC"),
    **dict.fromkeys(("CA-C", "CA/C", "CC/C"), "CC"),
}

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−﹣－", "-") | {"＋": "+"})
_VIEW = (  # by their stems, which most European languages share
    r"(?:E?ST[AÁ][BV][EIL][A-Z]{0,4}|STA|PO[SZ][IY]T[A-Z]{2,5}|POS|N[EÉ]GAT[A-Z]{2,5}|NEG|DEVELOPING"
    r"|DEV|EVOLVING|UNCERTAIN)"
)
_OUTLOOK = (
    r"(?:WITH|MIT|CO[MN]|AVEC)?(?:(?:CREDIT|RATING)?WATCH|CW|OUTLOOK|AUSBLICK|PERSPECTIV[AE]|UR)?"
    rf"[-:]?{_VIEW}(?:OUTLOOK|WATCH)?|RW[NPE]|NM"
    r"|(?:RUR|(?:ON|UNDER)REVIEW)(?:-|FOR)?(?:UP|DOWN)?(?:GRADE)?"
)
# One trailing mark that leaves the rating as it is: watch, outlook, unsolicited, provisional,
# or the short-term rating that agencies print after it.
_MARK = re.compile(
    rf"(?:/?\*[+-]?|[↑↓▲▼]|[/,;]?(?!-)(?:{_OUTLOOK})|\((?:{_OUTLOOK}|U|P|EXP|PRELIM|UNSOLICITED|HYB)\)"
    r"|U|PI|PRELIM|-PD|/(?:A-[123]\+?|F[123]\+?|P-[123]|NP|R-[1-5](?:\(\w+\))?|--|NR)"
    r"|[/,;(]?ISSUERNOTCOOPERATING\*?\)?)$"
)
# Short-term B, C and D are spelt like long-term ratings, so only the pairs in use are read.
_PAIR = re.compile(r"(BB?[+-]?)/B|(B-|CCC[+-]?|CC|C)/C|(S?D|RD|R)/(?:S?D|RD|R|B|C)")
_TRIPLE = re.compile(rf"/(?:{_OUTLOOK}|--|[^\W\d]{{5,}})/.*")  # an outlook, in any language
_DBRS_NOTCH = re.compile(r"(?<=[ABC])\(?(?:(?P<high>HIGH|H)|LOW|L)\)?$")
_SHORT_TERM = re.compile(
    r"\(P\)(?:P-[123]|NP)|(?:A-[123]\+?|P-?[123]|NP|NOTPRIME|F-?[123]\+?|R-[1-5].*|V?MIG[1-4]|SG"
    r"|SP-[123]\+?|A1\+)"
)
_NATIONAL = re.compile(
    r"(?:[a-z]{2}(?:[ABC]{1,3}[+-]?|A-[123]\+?)|.+\.[A-Za-z]{2}|.+\((?!low|neg|pos|sta|dev|exp)"
    r"[a-z]{3}\))"
)


def translate_symbol(
    symbol: str,
    *,
    defaults: Collection[str] = DEFAULT_SYMBOLS,
    withdrawals: Collection[str] = WITHDRAWAL_SYMBOLS,
) -> str | None:
    """The notch (AAA to C), D or NR for an S&P, Moody's, Fitch or DBRS long-term symbol.

    Case, spaces, and watch, outlook, provisional and unsolicited marks are ignored. Anything
    else, such as a short-term or national-scale rating, gives None.
    """
    states = _states(tuple(defaults), tuple(withdrawals))
    spaced_dash_as_slash = re.sub(r" - (?=[A-Za-z])", "/", symbol.translate(_DASHES))
    text = _TRIPLE.sub("", _compact(spaced_dash_as_slash)).removeprefix("(P)")
    if text.endswith("/LD"):  # Moody's limited default, appended to a live rating
        return DEFAULT
    while text not in states:
        shorter = _MARK.sub("", text, count=1)
        if shorter == text:
            if pair := _PAIR.fullmatch(text):
                return states.get(pair[1] or pair[2] or pair[3])
            signed = _DBRS_NOTCH.sub(lambda notch: "+" if notch["high"] else "-", text)
            return states.get(signed)
        text = shorter
    return states[text]


def is_short_term(symbol: str) -> bool:
    return _SHORT_TERM.fullmatch(_MARK.sub("", _compact(symbol))) is not None


def is_national_scale(symbol: str) -> bool:
    """Such as Aaa.mx, brAA+ or AA(mex)."""
    return _NATIONAL.fullmatch("".join(symbol.translate(_DASHES).split())) is not None


def _compact(symbol: str) -> str:
    return "".join(symbol.translate(_DASHES).upper().split())


@cache
def _states(defaults: tuple[str, ...], withdrawals: tuple[str, ...]) -> dict[str, str]:
    return {
        **_NOTCHES,
        **{_compact(symbol): WITHDRAWN for symbol in withdrawals},
        **{_compact(symbol): DEFAULT for symbol in defaults},
    }
