"""Bonds that are not plain, fixed and senior, and so cannot be priced as if they were."""

import re

from tasks.ingest.grid import Cells, Mask
from tasks.ingest.headers import words
from tasks.ingest.origin import listed
from tasks.ingest.table import FileTable

# For each reason: words that give it anywhere, and those that could also be in a company's name.
_REASONS = {
    "coupon is not fixed": (
        r"frn|float|floater|floating|fltg|flottant|flotante|var r(a?te?)|variable rate|step up"
        r"|(index|inflation) linked|(var|flt) \d+ \d+( \d+)?$",
        r"flt|zmienn\w*|r[öø]rlig|flyd?t?ende|vari[aá]b\w*|var|r[ée]visable|step\w*|linker|inflation|pik|toggle|index(iert|[ée]e?)"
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
    r"|taux|tipo|tasso|zins|verzinslich|usd|eur|gbp|\d+|m"
)
_DENIED = re.compile(r"\b(non|not|un|nicht|no) \w+")
_OF_OTHER_THINGS = re.compile(r"ticker|symbol|sector|industry|comment|remark|bench|curve|spread")
YES = r"(?i)^(y|yes|true|t|1|1\.0|x|j|ja|oui|s[ií])$"
# Under these headers, or beside these values, a word that we do not know may be what matters.
_CLASS_HEADER = re.compile(r"\b(coupon|cpn|interest|rate) typ|kuponart|zinsart|seniority")
_CLASS_VALUE = r"(?i)^(fix(ed|e|o)?|fest|fij[oa]|fiss[oa]|vast|(senior|sr)( unsecured)?)$"
_PLAIN = re.compile(
    r"^(f|z|s|sen|ss|nc?|na|n a|none)?$|\b(fix\w*|fest\w*|fij[oa]|fiss[oa]|vast|zero\w*|straight"
    r"|plain|senior|sr|snr\w*|(un)?secured|lien|unsubordinated|covered|non|not|nicht)\b"
)


def set_aside_other_kinds(table: FileTable) -> None:
    """Any column that no role took may say so, in words or as a flag under such a word."""
    named = [*table.used.get("name", ()), *table.used.get("bond_id", ())]
    names = [column for column in table.columns if column.header in named]
    for column in [*table.unaccounted(), *names]:
        header, before = words(column.header), table.ledger.live.sum()
        if re.search(r"\b(quoted margin|reset)\b", header):  # which only a floater has
            floats = ~column.absent() & ~column.matching(r"(?i)^(0([.,]0*)?|no?|false)$")
            table.ledger.set_aside(floats, "coupon is not fixed", column, faulty=False)
        if _OF_OTHER_THINGS.search(header) or not column.matching(r"\pL|^1(\.0)?$").any():
            continue
        if column.matching("(?i)^bonds?$").any():
            others = column.matching("(?i)^(cds|swap|futures?|equity|cash)$")
            table.ledger.set_aside(others, "not a bond", column, faulty=False)
        for reason, vocabulary in _REASONS.items():
            rows = _saying(column, *vocabulary)
            if len(column.distinct) < 4 and re.search(vocabulary[0], _DENIED.sub("", header)):
                rows |= column.matching(YES)
            table.ledger.set_aside(rows, reason, column, faulty=False)
        if sorts := bool(_CLASS_HEADER.search(header) or column.matching(_CLASS_VALUE).any()):
            table.ledger.set_aside(column.equals("V"), "coupon is not fixed", column, faulty=False)
            _ask_about_unknown(table, column)
        if sorts or table.ledger.live.sum() < before:
            table.excuse(column, "but to find bonds that are not fixed and senior")


def _saying(column: Cells, sure: str, doubtful: str) -> Mask:
    def says(text: str) -> object:
        plain = _DENIED.sub("", words(text))
        rest, found = re.subn(rf"\b({doubtful})\b", "", plain)
        alone = found and not re.sub(rf"\b({_FILLERS})\b", "", rest).strip()
        return alone or re.search(rf"\b({sure})\b", plain)

    # Codes such as CUSIPs, whose letters spell anything, are one word with several digits.
    return column.where(says) & ~column.matching(r"^\S*\d\S*\d\S*$")


def _ask_about_unknown(table: FileTable, column: Cells) -> None:
    left = column.take(table.ledger.live & ~column.absent()).texts
    unknown = [text for text in left if not _PLAIN.search(words(text))]
    if unknown and len(left) > 1:
        name = table.reference(column)
        table.origin.ask(
            f"it sorts the bonds into kinds such as {listed(unknown, 4)}, and only fixed, senior "
            f"ones can be priced. Keep those or, if all are, add ignore = [{name}].",
            place=column.place,
            setting=f'where.{name} = ["<each value that is fixed and senior>"]',
        )
