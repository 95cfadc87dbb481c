"""Recognising columns by the names that vendors and people give them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, lru_cache

from tasks.ingest.grid import Locator
from tasks.ingest.languages import in_english
from tasks.ingest.origin import Origin

_UNIT_WORDS = re.compile(
    r"\b(in )?(bps?|basis points?|pct|percent(age)?|per cent|decimals?|fractions?)\b"
)
_LETTER = re.compile(r"[^\W\d_]")
_FIGURES = re.compile(r"[-.,/% ]*\d[-\d.,/% ]*")
_LONGEST_HEADER = 200
_OTHER_SUBJECT = re.compile(
    r"\b(portfolio|(?<!sinking )fund(ing)?|strategy|mandate|desk|team|analyst|trader|manager|leg"
    r"|hedg\w+|position|direction|liquidity|bench\w*|peer|parent|guarantor|collateral|ceiling|esg"
    r"|sector|industry|comments?|remarks?)\b"
)

Named = str | int | tuple[str, ...]  # how the settings point at columns


@lru_cache(maxsize=1 << 14)
def words(header: str) -> str:
    """Lower-case words: ``ParSpread_5Y (%)`` gives ``par spread 5 y percent``."""
    text = unicodedata.normalize("NFKC", header[:_LONGEST_HEADER]).replace("%", " percent ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"(?<![\w.)\]])\.(?=\d)", "0.", text)  # .5Y is not 5Y
    return " ".join(re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+", text.casefold()))


def english(text: str) -> str:
    return in_english(words(text))


@lru_cache(maxsize=1 << 14)
def squashed(header: str) -> str:
    """The header's letters and digits, without any unit."""
    return _UNIT_WORDS.sub("", words(header)).replace(" ", "")


def has_other_subject(header: str) -> bool:
    """Whether the column is about who holds, hedges or watches a row's subject, or the like."""
    return _OTHER_SUBJECT.search(words(header)) is not None


@dataclass(frozen=True)
class Role:
    """What a column is for. ``names`` are whole headers, best first; ``like`` is a last resort."""

    name: str
    names: str
    like: str = ""
    unlike: str = ""

    def rank(self, header: str) -> int | None:
        """Lower is better; None where the header cannot have this role."""
        return _rank(self, header)


@lru_cache(maxsize=1 << 16)
def _rank(role: Role, header: str) -> int | None:
    """A header in another language yields to any in English."""
    rank = _english_rank(role, header)
    if rank is None and english(header) != words(header):
        rank = _english_rank(role, english(header))
        return None if rank is None else rank + len(role.names.split()) + 1
    return rank


def _english_rank(role: Role, header: str) -> int | None:
    names = role.names.split()
    name = squashed(header)
    for known in (name, squashed(re.sub(r"[(\[].*", "", header[:_LONGEST_HEADER]))):
        if known in names and not (known != name and role.unlike and re.search(role.unlike, name)):
            return names.index(known)
    if role.like and re.search(role.like, name):
        return None if role.unlike and re.search(role.unlike, name) else len(names)
    return None


def named_positions(wanted: Named, headers: Sequence[str]) -> list[int]:
    """The columns that a value of ``columns`` under [[sources]] points at."""
    if isinstance(wanted, int):
        return [wanted - 1] if wanted <= len(headers) else []
    if isinstance(wanted, tuple):
        each = [named_positions(one, headers) for one in wanted]
        return sorted({at for found in each for at in found}) if all(each) else []
    tests: tuple[Callable[[str], bool], ...] = (
        lambda header: header == wanted,
        lambda header: fnmatchcase(header.lower(), wanted.lower().strip()),
        lambda header: "*" not in wanted and words(header) == words(wanted),
    )
    for test in tests:
        if found := [position for position, header in enumerate(headers) if test(header)]:
            return found
    return []


def header_locator(
    roles: Iterable[Role],
    origin: Origin,
    also: Callable[[str], object] = lambda _: False,
    slack: int = 0,
) -> Locator:
    """The header is the first of the rows that name the most columns, or ``slack`` fewer."""
    stated = {words(str(name)) for pair in origin.source.columns.items() for name in pair}
    stated = stated - {""} | set(map(words, origin.source.peek("symbols")))
    roles = tuple(roles)

    @cache
    def known(cell: str) -> bool:
        return bool(cell) and bool(
            also(cell)
            or (not cell.isdigit() and words(cell) in stated)
            or (_LETTER.search(cell) and any(role.rank(cell) is not None for role in roles))
        )

    def locate(rows: list[list[str]]) -> tuple[int, int]:
        cells = [set(row) - {""} for row in rows]
        scores = [sum(map(known, row)) if len(row) > 1 else 0 for row in cells]  # else a title
        best = max(scores, default=0)
        enough = max(best - slack, min(best, 2))
        first = next((i for i, score in enumerate(scores) if score >= enough), 0)
        return _past_legend(rows, scores, first), best

    return locate


def _past_legend(rows: list[list[str]], scores: list[int], first: int) -> int:
    """A legend is a small table of words, above the wider one that it explains."""
    widths = [len(bytes(map(bool, row)).rstrip(b"\0")) for row in rows]  # to the last filled cell
    wider = next((i for i in range(first + 1, len(rows) - 1) if widths[i] > widths[first]), 0)
    if not wider or not scores[wider]:
        return first
    numbers = [any(map(_FIGURES.fullmatch, row)) for row in rows[first : wider + 2]]
    margin = 1.5 if any(numbers[:-2]) else 1
    wide = min(widths[wider : wider + 2]) > margin * widths[first]
    return wider if wide and numbers[-2:] == [False, True] else first
