"""Bonds that are not plain, fixed and senior, and so cannot be priced as if they were."""

import re
from itertools import chain

import numpy as np

from tasks.ingest.grid import Cells
from tasks.ingest.headers import words
from tasks.ingest.origin import listed
from tasks.ingest.table import FileTable
from tasks.ingest.values.symbols import YES

# For each reason: words that give it, and those that have other meanings too.
_REASONS = {
    "coupon is not fixed": (
        r"frn|float|floater|floating|fltg|flottant|flotante|var r(a?te?)|variable rate|step up"
        r"|zmienn\w*|r[öø]rlig|flyd?t?ende|(index|inflation) linked|(var|flt) \d+ \d+( \d+)?$",
        r"flt|vari[aá]b\w*|var|r[ée]visable|step\w*|linker|inflation|pik|toggle|index(iert|[ée]e?)"
        r"|sofr|sonia|e?str|euribor|libor",
    ),
    "bond is subordinated": (
        r"subord\w*|nachrang\w*|achtergesteld|(jr|junior|sr) sub|sub (notes?|debt)|[al]t [12]"
        r"|tier [12] sub|is sub",
        r"sub|junior|jr|hybrid|tier [12]|coco",
    ),
    "bond is not repaid at once": (r"perp call|sink(ing fund|able)", r"perp(etual)?|amorti[sz]\w*"),
    "bond has defaulted": (r"defaulted", r"in default"),
    "bond is convertible": (r"convertible|wandelanleihe", r"conv|exchangeable"),
}
_FILLERS = (
    r"fix\w*|to|rate|coupon|notes?|bonds?|debt|senior|(un)?secured|up|down|upper|lower|capital"
    r"|taux|tipo|tasso|zins|verzinslich|usd|eur|gbp|\d+([.,]\d+)?|m|percent|due|callable"
)
_WORDS = "|".join(chain(*_REASONS.values()))
_SURE = "|".join(sure for sure, _ in _REASONS.values())
_TELLING = rf"\b(fix|fest|fij[oa]|fiss[oa]|vast|(un)?secured|vari[aá]b|amorti|{_SURE})"
_DENIED = re.compile(r"\b(non|not|un|nicht|no) \w+")
_OF_OTHER_THINGS = re.compile(r"ticker|symbol|curve|spread|swap")
_OF_TERMS = re.compile(
    r"((coupon|cpn|interest|rate|bond|security|debt|instrument|asset|payment|capital|reference"
    r"|maturity|mty|redemption|sub) )*(type?|class|category|rank(ing)?|status|index|rate|features?"
    r"|structure|verzinsung|rang|tilgung)"
)
_BONDS = r"(?i)^((corporate |government )?bonds?|fixed income)$"
_NO_BONDS = r"(?i)^(cds|swap|futures?|equity|cash( (and|&).*)?)$"
# Under these headers, or beside these values, a word that we do not know may be what matters.
_CLASS_HEADER = re.compile(r"\b(coupon|cpn|interest|rate) typ|kuponart|zinsart|seniority")
_CLASS_VALUE = r"(?i)^(fix(ed|e|o)?|fest|fij[oa]|fiss[oa]|vast|(senior|sr)( unsecured)?)$"
_PLAIN = re.compile(
    r"^(f|z|s|sen|ss|nc?|na|n a|none)?$|\b(fix\w*|fest\w*|fij[oa]|fiss[oa]|vast|zero\w*|straight"
    r"|plain|senior|sr|snr\w*|(un)?secured|lien|stał\w|fast|unsubordinated|covered|non|not|nicht)\b"
)


def set_aside_other_kinds(table: FileTable) -> None:
    """A word counts in a column of terms, or where a bond's description gives its terms."""
    named = [*table.used.get("name", ()), *table.used.get("bond_id", ())]
    names = [column for column in table.columns if column.header in named]
    for column in [*table.describing(), *names]:
        header, before = words(column.header), table.ledger.live.sum()
        if re.search(r"\b(quoted margin|reset)\b", header):  # which only a floater has
            floats = ~column.absent() & ~column.matching(r"(?i)^(0([.,]0*)?|no?|false)$")
            table.ledger.set_aside(floats, "coupon is not fixed", column, faulty=False)
        if _OF_OTHER_THINGS.search(header) or not column.matching(r"\pL|^1(\.0)?$").any():
            continue
        if column.matching(_BONDS).any():
            table.ledger.set_aside(column.matching(_NO_BONDS), "not a bond", column, faulty=False)
        sorts = bool(_CLASS_HEADER.search(header) or column.matching(_CLASS_VALUE).any())
        if _set_aside_by_words(table, column, sorts=sorts) or sorts:
            table.ledger.set_aside(column.equals("V"), "coupon is not fixed", column, faulty=False)
            _ask_about_unknown(table, column)
        if sorts or table.ledger.live.sum() < before:
            table.excuse(column, "but to find bonds that are not fixed and senior")


def _set_aside_by_words(table: FileTable, column: Cells, *, sorts: bool) -> bool:
    """Returns whether rows are left whose words might be terms."""
    header = words(column.header)
    # Codes such as CUSIPs, whose letters spell anything, are one word with several digits.
    said = column.replace(column.matching(r"^\S*\d\S*\d\S*$"), "")
    said = said.rewrite(lambda text: _DENIED.sub("", words(text)).strip())
    terms = said.matching(rf"^(({_WORDS}|{_FILLERS})\b ?)*$") | column.absent()
    plain = column.where(lambda text: _PLAIN.search(words(text)))
    telling, sorting = terms & said.matching(_TELLING), (terms | plain).all()
    headed = _CLASS_HEADER.search(header) or _OF_TERMS.fullmatch(header)
    shown = headed or ((sorts or sorting) and telling.any())
    described = 2 * said.matching(r"\pL.* \d").sum() > len(said) or re.search("name|desc", header)
    for reason, (sure, doubtful) in _REASONS.items():
        rows = np.zeros(len(column), bool)
        if shown:
            rows = said.matching(rf"\b({sure})\b") | (terms & said.matching(rf"\b({doubtful})\b"))
        elif described:  # past the issuer's name: BOLT FRN 2031 or CORE 6.1 Sub, not Float Glass
            rows = said.matching(
                rf" ({sure})( ({_FILLERS})\b|$)| \d.* ({sure})\b"
                rf"| \d\S*( ({_FILLERS}))*( ({doubtful}))+( ({_FILLERS}))*$"
            )
        if len(column.distinct) < 4 and re.search(sure, _DENIED.sub("", header)):
            rows = rows | column.matching(YES)
        table.ledger.set_aside(rows, reason, column, faulty=False)
    # Junior, Tier 2 or SOFR, with nothing to show what they are said of.
    unsure = terms & table.ledger.live & said.matching(rf"\b({_WORDS})\b")
    return bool((unsure & (sorting | telling)).any())


def _ask_about_unknown(table: FileTable, column: Cells) -> None:
    left = column.take(table.ledger.live & ~column.absent()).texts
    unknown = [text for text in left if not _PLAIN.search(words(text))]
    if unknown and len(column.distinct) > 1:
        finding = f"it sorts the bonds into kinds such as {listed(unknown, 4)}."
        kept = '["<each value that is fixed and senior>"]'
        table.ask_which_rows(column, f"{finding} Only fixed, senior ones can be priced.", [kept])
