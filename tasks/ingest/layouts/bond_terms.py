"""Bonds that are not plain, fixed and senior, and so cannot be priced as if they were."""

import re

from tasks.ingest.grid import Cells, Mask
from tasks.ingest.headers import words
from tasks.ingest.origin import listed
from tasks.ingest.table import FileTable

# For each reason: what a category of a few words may say, and what a bond's name must.
_REASONS = {
    "coupon is not fixed": (
        r"float\w*|frn|fltg?|flt|vari[aá]b\w*|var|step\w*|linked|linker|inflation|pik|toggle"
        r"|flottant|flotante|indexiert|index[ée]e?",
        r"frn|float|floater|floating|fltg|var r(a?te?)|variable rate|(index|inflation) linked",
    ),
    "bond is subordinated": (
        r"sub|subord\w*|junior|jr|nachrang\w*|achtergesteld|hybrid|[al]?t [12]|tier [12]|coco",
        r"subordinated|(jr|junior|sr) sub|sub (notes?|debt|bonds?)|nachrang\w*|at 1|tier [12]",
    ),
    "bond is convertible": (
        r"convertible|conv|exchangeable|wandel\w*",
        r"convertible|wandelanleihe",
    ),
}
_DENIED = re.compile(r"\b(non|not|un|nicht|no) \w+")
_NAMES = re.compile(r"name|issuer|desc|company|ticker|symbol|sector|industry|comment|note|remark")
_YES = r"(?i)^(y|yes|true|t|1|1\.0|x|j|ja|oui|s[ií])$"
# Under these headers, a word that we do not know may be the one that matters.
_CLASSES = re.compile(r"\b(coupon|cpn|interest|rate) typ|kuponart|zinsart|seniority|\brank(ing)?\b")
_PLAIN = re.compile(
    r"^(f|z|s|sen|ss|nc?|na|n a|none)?$|\b(fix\w*|fest\w*|fij[oa]|fiss[oa]|vast|zero\w*|straight"
    r"|plain|senior|sr|snr\w*|(un)?secured|lien|unsubordinated|covered|non|not)\b"
)


def set_aside_other_kinds(table: FileTable) -> None:
    """Any column that no role took may say so, in words or as a flag under such a word."""
    names = [column for column in table.columns if column.header in table.used.get("name", ())]
    for column in [*table.unaccounted(), *names]:
        if not column.matching(r"^\pL|^1(\.0)?$|^\d\w* \pL").any():
            continue
        header, before = words(column.header), table.ledger.live.sum()
        for reason, (category, name) in _REASONS.items():
            flag = re.search(rf"\b({category})\b", _DENIED.sub("", header))
            if flag and len(column.distinct) < 4 and len(header.split()) < 4:
                table.ledger.set_aside(column.matching(_YES), reason, column, faulty=False)
            rows = _saying(column, name if _NAMES.search(header) else category, name)
            table.ledger.set_aside(rows, reason, column, faulty=False)
        if _CLASSES.search(header):
            table.ledger.set_aside(column.equals("V"), "coupon is not fixed", column, faulty=False)
            _ask_about_unknown(table, column)
        if _CLASSES.search(header) or table.ledger.live.sum() < before:
            table.excuse(column, "but to find bonds that are not fixed and senior")


def _saying(column: Cells, short: str, long: str) -> Mask:
    def says(text: str) -> object:
        plain = _DENIED.sub("", words(text))
        return re.search(rf"\b({short if plain.count(' ') < 4 else long})\b", plain)

    # Codes such as CUSIPs, whose letters spell anything, are one word with several digits.
    return column.where(says) & ~column.matching(r"^\S*\d\S*\d\S*$")


def _ask_about_unknown(table: FileTable, column: Cells) -> None:
    left = column.take(table.ledger.live & ~column.absent()).texts
    unknown = [text for text in left if not _PLAIN.search(words(text))]
    if unknown and len(left) > 1 and column.header not in table.source.peek("where"):
        name = table.reference(column)
        table.origin.ask(
            f"it sorts the bonds into kinds such as {listed(unknown, 4)}, and only fixed, senior "
            f"ones can be priced. Keep those or, if all are, add ignore = [{name}].",
            place=column.place,
            setting=f'where.{name} = ["<each value that is fixed and senior>"]',
        )
