"""Tenors, in cells (5Y, 60M, 0.5) and in the headers of wide files (Spread5y, 5 Yr)."""

import math
import re
from collections.abc import Callable

import numpy as np

from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import english, squashed, words
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import either, toml_text
from tasks.ingest.roles import TENOR
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.units import stated_unit

PER_YEAR = {"y": 1, "m": 12, "w": 365 / 7, "d": 365}
_UNIT = r"(y|yrs?|years?|m|mos?|mths?|months?|w|wks?|weeks?|d|days?)"
_FOREIGN_UNITS = {
    "y": re.compile(r"(?<=\d )(j|jahren?|jahr|ans?|años?|anos?|ann[oi]|jaar|år|年)\b"),
    "m": re.compile(r"(?<=\d )(monaten?|monat|mois|mes|meses|mes[ei]|maand(en)?|[ヶかカ]月)\b"),
    "w": re.compile(r"(?<=\d )(wochen?|semaines?|semanas?|settiman[ae]|weken)\b"),
    "d": re.compile(r"(?<=\d )(tage?|jours?|d[ií]as?|giorn[oi]|dag(en)?)\b"),
}
_ROMANCE_YEARS = re.compile(r"(?i)(?<![\d.,])(\d\d?) ?a$")  # 5A, but not 144A
_HALF_MONTH = re.compile(r"(?<!\d)(\d)_5(?= ?mo)", re.I)  # where a field's name can hold no point
_TENOR = re.compile(rf"\b(\d+(?:[.,]\d+)?) {_UNIT}\b")
_ANY_TENOR = re.compile(rf"(?i)(\d+([.,]\d+)? ?{_UNIT})+(?![a-z])|\d+")
_MAYBE_TENOR = re.compile(r"(?i)\d[\W_]*[^\W\d_]|y(e?a?r)?[\W_]*\d|year|month")
_COMPOUND = re.compile(r"(?<![\d.,])(\d{1,3})y(\d\d?)m(?![a-z])", re.I)  # 1Y6M
_MOST_ASKED = 40
_UNIT_FIRST = re.compile(r"\b(y|yr|year) (\d+)$")
_NUMBER_WORDS = (  # noqa: SIM905
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen twenty"
).split()
_SPELT = re.compile(rf"\b({'|'.join(_NUMBER_WORDS)})(?= (year|month))")


def tenors_in(text: str) -> tuple[list[float], str]:
    """The tenors that a text names, in years, and its other words."""
    text = _ROMANCE_YEARS.sub(r"\1Y", text)
    text = _COMPOUND.sub(lambda both: f"{12 * int(both[1]) + int(both[2])}M", text)
    plain = words(_HALF_MONTH.sub(r"\1.5", text))
    plain = _SPELT.sub(lambda word: str(_NUMBER_WORDS.index(word[1]) + 1), plain)
    for unit, names in _FOREIGN_UNITS.items():
        plain = names.sub(unit, plain)
    if not _TENOR.search(plain):
        plain = _UNIT_FIRST.sub(r"\2 y", plain)
    years = [
        float(number.replace(",", ".")) / PER_YEAR[unit[0]]
        for number, unit in _TENOR.findall(plain)
    ]
    return years, " ".join(_TENOR.sub("", plain).split())


def header_tenor(header: str) -> tuple[float, str] | None:
    """A header's one tenor and its other words. A slope such as 7Y_5Y has two, so it has none."""
    if not _MAYBE_TENOR.search(header):  # every cell near the top of a file is tried as a header
        return None
    years, rest = tenors_in(header)
    return (years[0], rest) if len(years) == 1 else None


def cell_tenor(text: str) -> tuple[float, str]:
    """With the code that stands beside it, as in SR_5Y."""
    if text.upper() in ("ON", "O/N", "OVERNIGHT"):
        return 1 / 365, ""
    years, rest = tenors_in(re.sub(r"(?i)^(\d+) ?y ?(\d+) ?m$", r"\1Y\2M", text))
    sound = len(years) == 1 and text[0] not in "-,−<>" and not re.search(r"\d", rest)
    return (years[0], "" if rest == "p" else rest) if sound else (math.nan, "")


def any_tenor_like(text: str, digits: str = "[0-9]*") -> str:
    """A glob for this text with any tenor in place of its own."""
    return _ANY_TENOR.sub(digits, text, count=1)


def holds_dates(column: Cells) -> bool:
    dated = column.matching(r"\w+[-/. ]\w+[-/., ]+\d\d($|\d\d|[T ])|^\d{8}$|^[3-7]\d{4}$")
    dated |= column.matching(r"^\d{4}[-/.]\d\d?[-/.]\d")
    return (
        not squashed(column.header).endswith("days")
        and 2 * dated.sum() > (~column.equals("")).sum()
    )


def read_tenors(table: FileTable, column: Cells, shortest: float, longest: float) -> Numbers:
    """Years. A row whose tenor is unreadable or out of range is set aside."""
    years = tenor_years(table, column)
    table.ledger.set_aside(~((years >= shortest) & (years <= longest)), "unreadable tenor", column)
    return years


def tenor_years(
    table: FileTable, column: Cells, known: Callable[[str], object] = lambda _: False
) -> Numbers:
    """Codes beside the tenors, unless ``known``, must all be the same, or they are two series."""
    written, column = column, _with_units(table, column)
    years = column.map(lambda text: cell_tenor(text)[0], float)
    codes = column.rewrite(lambda text: "" if known(code := cell_tenor(text)[1]) else code)
    coded = table.ledger.live & ~codes.equals("")
    if 2 * coded.sum() <= table.ledger.live.sum():
        years[coded] = math.nan
    elif len(kinds := codes.take(table.ledger.live & ~np.isnan(years)).texts) > 1:
        firsts = [column[(codes.equals(kind) & table.ledger.live).argmax()] for kind in kinds[:6]]
        globs = [toml_text(any_tenor_like(text)) for text in firsts]
        table.origin.ask(
            f"its tenors carry several codes, as in {quoted(firsts[0])} and {quoted(firsts[1])}, "
            "so they may be of several series. Keep one.",
            place=column.place,
            setting=f'where.{table.reference(written)} = "<which of them>"  # {", ".join(globs)}',
        )
    bare = read_numbers(table, column).values
    numbers = bare[table.ledger.live & ~np.isnan(bare)]
    if len(numbers):
        per_year = bare_per_year(table, numbers, column.header, column.place)
        years = np.where(np.isnan(bare), years, bare / per_year)
    said = table.ledger.live & ~column.absent()
    if TENOR.name in table.used and 2 * (said & np.isnan(years)).sum() > said.sum():
        unread = column.take(said & np.isnan(years)).texts
        lines = [f'symbols.{toml_text(text)} = "<such as 5Y>"' for text in unread[:_MOST_ASKED]]
        raise table.origin.refusal(
            f"{listed(unread, 4)} are not known as tenors. Say what each is, or name the column.",
            place=column.place,
            setting="\n".join(lines),
        )
    return years


def _with_units(table: FileTable, column: Cells) -> Cells:
    """A bare number's unit may stand in another column. Beside French years, J is a day."""
    if column.matching(r"(?i)\d ?(an?s?)$").any():
        return column.rewrite(lambda text: re.sub(r"(?i)(?<=\d) ?j$", "D", text))
    if TENOR.name in table.used and column.matching(r"^\d+$").any():
        for other in table.unaccounted():
            # One letter throughout may be a flag.
            plain = len(other.distinct) > 1 or len(other[0]) > 1
            if plain and len(other.distinct) < 9 and other.where(_is_unit)[table.ledger.live].all():
                table.excuse(other, "but for the tenors' unit")
                return column.join(other, " ")
    return column


def _is_unit(text: str) -> bool:
    return text != "A" and tenors_in(f"1 {text}")[1] == "" and text.isalpha()


def bare_per_year(table: FileTable, numbers: Numbers, header: str, place: str) -> float:
    """How many of these bare numbers make a year: as the settings or header say, else one."""
    named = re.search(
        r"\b(y(?:ea)?r|month|mth|mo|week|day)s?\b|(year|month|day)s|(?<= )[ymwd]$", english(header)
    )
    if unit := stated_unit(table, "tenor", main=False) or (named and named[0]):
        business = unit[0] == "d" and re.search("business|trading|[uú]teis", words(header))
        return 252 if business else PER_YEAR.get(unit[0], 1)
    quarters = numbers[numbers > 2] if {6, 12} & set(numbers) else numbers
    if np.quantile(numbers, 0.9) > 50 or ((quarters % 3 == 0).all() and numbers.max() > 3):
        raise table.origin.refusal(
            f"times from {numbers.min():g} to {numbers.max():g} could be years, months or days.",
            place=place,
            setting=either("units.tenor", ["months", "years", "days"]),
        )
    table.origin.note("units:tenor", f"Bare numbers in {place} were read as years.")
    return 1
