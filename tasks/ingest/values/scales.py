"""Telling from all of a file's symbols whether they are on an agency's scale, and their order."""

import re
from collections.abc import Collection

from migratrix.ratings.symbols import translate_symbol
from tasks.ingest.values.buckets import span_of

_GRADE_SHAPE = re.compile(r"([A-H])\1{0,2}\d?[+-]{0,3}", re.I)
_ONLY_MOODYS = re.compile(r"(\(P\))?(Baa|Ba|Caa|Ca|Aa[123])(?![a-z])", re.I)
_DOUBLED = re.compile(r"BB|CC|AAA|AA[+-]", re.I)
_PARTS = re.compile(r"([^\d<>+-]*?) ?(\d{0,9})([+-]*)")
_CURRENT = re.compile(r"current|performing|up.to.date", re.I)


def is_grade_shaped(symbol: str) -> bool:
    return _GRADE_SHAPE.fullmatch(symbol) is not None


def shows_agency_scale(symbols: Collection[str]) -> bool:
    """Whether some symbol is one that banks' own scales seldom have, such as BBB or Ba2."""
    return any((_DOUBLED.match(s) or _ONLY_MOODYS.match(s)) for s in symbols if translate_symbol(s))


def only_looks_like_agency(symbols: Collection[str], fewest: int = 4) -> bool:
    """A1, A2, B1 and B2 are all Moody's, but on its scale six notches lie between A and B."""
    grades = {symbol.upper() for symbol in symbols if is_grade_shaped(symbol)} - {"D"}
    if shows_agency_scale(symbols) or not {"A", "B"} <= {grade[0] for grade in grades}:
        return False
    numbered = sum(grade[-1].isdigit() for grade in grades)
    return numbered > 2 or (len(grades) >= fewest and any(len(grade) > 1 for grade in grades))


def short_term_lookalikes(symbols: Collection[str]) -> set[str]:
    """Among BBB and AA-, A1 to A4 are short-term ratings without their dash, and not Moody's."""
    if any(_ONLY_MOODYS.match(s) or re.match(r"B[123]", s) for s in symbols):
        return set()
    return {symbol for symbol in symbols if re.fullmatch(r"A[1-4]\+?", symbol)}


def in_natural_order(symbols: Collection[str]) -> list[str] | None:
    """As such grades usually run, from the best. None for words, which have no order."""
    current = [symbol for symbol in symbols if _CURRENT.fullmatch(symbol)]
    rest = [symbol for symbol in symbols if symbol not in current]
    order = _by_letter(rest) or _by_number(rest)
    return [*current, *order] if order and len(current) < 2 else None


def _by_letter(symbols: list[str]) -> list[str] | None:
    """Such as AA, A1, A2, B+ and B, or K1 to K10."""
    parts = {s: found.groups() for s in symbols if (found := _PARTS.fullmatch(s.upper()))}
    stems = {stem for stem, _, _ in parts.values()}
    if len(parts) < len(symbols) or (len(stems) > 1 and any(len(set(s)) != 1 for s in stems)):
        return None

    def rank(symbol: str) -> tuple[str, int, int, int]:
        stem, number, signs = parts[symbol]
        return stem[:1], -len(stem), int(number or 0), signs.count("-") - signs.count("+")

    return sorted(symbols, key=rank)


def _by_number(symbols: list[str]) -> list[str] | None:
    """Such as 1-30 days, dpd_31_60 and 90+, or 1a, 1b and 2."""
    found = {symbol: number for symbol in symbols if (number := re.search(r"\d{1,9}", symbol))}
    distinct = len({int(number[0]) for number in found.values()}) == len(symbols)
    if len(found) < len(symbols) or not (distinct or all(n.start() == 0 for n in found.values())):
        return None
    return sorted(symbols, key=lambda s: (span_of(s) or (int(found[s][0]), 0), s))
