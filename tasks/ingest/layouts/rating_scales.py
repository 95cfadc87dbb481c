"""The scale of each agency in a history, recognised from all of its symbols."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from migratrix.scales import DEFAULT, WITHDRAWN
from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import words
from tasks.ingest.layouts.grades import ask_about_d
from tasks.ingest.layouts.rating_timeline import Timeline, endings
from tasks.ingest.origin import listed
from tasks.ingest.questions import toml_text
from tasks.ingest.table import FileTable
from tasks.ingest.values.buckets import span_of
from tasks.ingest.values.scales import (
    in_natural_order,
    is_grade_shaped,
    only_looks_like_agency,
    short_term_lookalikes,
    shows_agency_scale,
)
from tasks.ingest.values.symbols import AGENCIES, EXITS, INTERNAL, UNKNOWN, Symbols, fault_of

_SEPARATOR = "\x1f"
_FEWEST_ENDINGS = 3  # fewer series than this may end in a symbol by chance; one less for a word
_MOST_GRADES = 40
_DAYS_LATE = ["0", "1-30", "31-60", "61-90"], "91+"


class Scales:
    """Translates a history's symbols, and asks about those that are on no scale we know.

    With ``exits_apart`` another column gives the defaults, so its codes mean nothing in this one.
    """

    def __init__(
        self,
        table: FileTable,
        agencies: Cells,
        columns: list[Cells],
        timeline: Timeline,
        *,
        exits_apart: bool,
    ) -> None:
        self._table, self._column = table, columns[0]
        self._translated_to = set(vars(table.source)["symbols"].values())
        self._previous = columns[1] if len(columns) > 1 else None
        self._timeline, self._exits_apart = timeline, exits_apart
        self._readers: dict[str, Callable[[str], str | None]] = {}
        self.own: set[str] = set()
        self.short_term: set[str] = set()
        self._pairs = {id(column): agencies.join(column, _SEPARATOR) for column in columns}
        seen: dict[str, Counter[str]] = {}
        for pairs in self._pairs.values():
            counts = np.bincount(pairs.codes[table.ledger.live], minlength=len(pairs.texts))
            for pair, count in zip(pairs.texts, counts, strict=True):
                agency, _, symbol = pair.partition(_SEPARATOR)
                if count and not is_missing(symbol):
                    seen.setdefault(agency, Counter())[symbol] += int(count)
        self._rows = sum(used.total() for used in seen.values())
        for agency, used in seen.items():
            self._recognise(agency, used)

    def states(self, column: Cells) -> Cells:
        """Each row's state; empty if it has none."""

        def state(pair: str) -> str:
            agency, _, symbol = pair.partition(_SEPARATOR)
            return (self._readers[agency](symbol) or "") if agency in self._readers else ""

        return self._pairs[id(column)].rewrite(state)

    def _recognise(self, agency: str, used: Counter[str]) -> None:
        known = Symbols(self._table.origin.symbols, agency)
        own = bool(known.own_grades) and _is_own(agency, known, used)
        short = set() if own or agency == "Moody's" else short_term_lookalikes(used)
        if agency == INTERNAL and not shows_agency_scale(used):
            short = set()

        def read(symbol: str) -> str | None:
            if not own:
                return None if symbol in short else known.on_agency_scale(symbol)
            return (self._exits_apart and known.bucket(symbol)) or known.on_own_scale(symbol)

        self._readers[agency] = read
        self.own |= {agency} if own else set()
        self.short_term |= short if agency != INTERNAL else set()
        odd = [
            symbol
            for symbol, _ in used.most_common()
            if not read(symbol)
            and (fault_of(symbol)[0] == UNKNOWN or (own and is_grade_shaped(symbol)))
            and symbol not in self.short_term
        ]
        mostly_odd = 2 * sum(used[symbol] for symbol in odd) > max(used.total(), self._rows / 10)
        # One stray symbol among hundreds is a slip, not a grade.
        grades = [s for s in odd if is_grade_shaped(s) and (used[s] > 1 or used.total() < 100)]
        if agency in AGENCIES and not mostly_odd:
            defaults = [symbol for symbol in odd if re.search(r"\b[SR]?D\b", symbol)]
            self._ask_meanings(agency, defaults, "may or may not be defaults")
        elif own:
            self._check_own(agency, used, odd if mostly_odd else grades or self._exits_among(odd))
        elif shows_agency_scale(used) and not mostly_odd:
            self._ask_meanings(agency, grades or self._exits_among(odd), "are no agency's symbols")
        elif mostly_odd or grades or self._is_lookalike(agency, used):
            self._ask_for_scale(agency, used, known)
        else:
            self._ask_meanings(agency, self._exits_among(odd), "are no agency's symbols")
            live = [symbol for symbol in used if read(symbol) != WITHDRAWN]
            if agency == INTERNAL and not self._translated_to & {*live}:
                ask_about_d(self._table, live, known)

    def _is_lookalike(self, agency: str, used: Counter[str]) -> bool:
        if any(is_grade_shaped(s) and s != DEFAULT for s in self._translated_to & used.keys()):
            return False  # the settings have put them on the agencies' scale
        if re.match(r"(?i)a\W*m\W*best", agency):  # only its small letters are S&P's
            return any(s.isupper() and is_grade_shaped(s) for s in used)
        return only_looks_like_agency(used, 4 if agency == INTERNAL else 3)

    def _exits_among(self, odd: list[str]) -> list[str]:
        """Setting aside the rows that end a series would lose every such default."""
        return [s for s in odd if self._endings.get(s, 0) >= _FEWEST_ENDINGS - s.isalpha()]

    @cached_property
    def _moves(self) -> tuple[Cells, Cells]:
        """The symbols before and after each step."""
        if self._previous:
            return self._previous.take(self._timeline.live), self._column.take(self._timeline.live)
        before, after = self._timeline.steps
        return self._column.take(before), self._column.take(after)

    @cached_property
    def _endings(self) -> dict[str, int]:
        return endings(*self._moves)

    def _check_own(self, agency: str, used: Counter[str], odd: list[str]) -> None:
        origin = self._table.origin
        in_days = any((span_of(grade) or (0, 0))[0] >= 30 for grade in origin.symbols.scale)
        if in_days and "months" in words(self._column.header).split():
            problem = "it counts months, but ratings.scale is in days. Give the scale in months."
            origin.ask(problem, place=self._column.place)
        if odd and shows_agency_scale(odd) and agency == INTERNAL:
            origin.ask(
                f"ratings such as {listed(odd, 6)} are not in ratings.scale. Add them there, "
                "unless they are an agency's.",
                place=self._column.place,
                setting='agency = "<the agency\'s name>"',
            )
        else:
            self._ask_meanings(agency, odd, "are not in ratings.scale")
        if origin.symbols.scale[-1] == DEFAULT and DEFAULT not in map(self._readers[agency], used):
            origin.note(
                "grade_d",
                "D is listed in ratings.scale, so it was read as a live grade. If it means "
                "default, take it out of that list.",
                "warning",
            )

    def _ask_meanings(self, agency: str, odd: list[str], why: str) -> None:
        if not odd:
            return
        meaning = '"<a grade, default, withdrawn or prepaid>"'
        self._table.origin.ask(
            f"{listed(odd, 8)}{_of(agency)} {why}. Say what each means, or list all your grades, "
            "best first, as ratings.scale.",
            place=self._column.place,
            setting="\n".join(f"symbols.{toml_text(s)} = {meaning}" for s in odd[:_MOST_GRADES]),
        )

    def _ask_for_scale(self, agency: str, used: Counter[str], known: Symbols) -> None:
        d_is_live = any(is_grade_shaped(s) and s.upper() > DEFAULT for s in used if s[:2] != "DD")
        ended = {s: state for s in used if (state := known.on_agency_scale(s)) in EXITS}
        if d_is_live and any(s[0] in "Cc" for s in used) and not known.named(DEFAULT):
            ended.pop(DEFAULT, None)
        grades = [symbol for symbol in used if symbol not in ended and symbol[0] != "#"]
        if known.own_grades or agency in AGENCIES:  # ratings.scale is not for this agency
            self._ask_meanings(agency, grades, "are not on S&P's or Moody's scale")
            return
        if any(q.setting.startswith("columns.rating") for q in self._table.origin.questions):
            return  # the scale depends on that answer
        scale, default = self._likely_scale(grades, ended)
        example = "[" + ", ".join(map(toml_text, scale)) + "]"
        lines = [f"scale = {example}"]
        if default:
            symbols = f"[{toml_text(default)}]"
            by_agency = f"{{ {toml_text(agency)} = {symbols} }}"
            lines.append(f"default_symbols = {symbols if agency == INTERNAL else by_agency}")
        self._table.origin.ask(
            f"{listed(in_natural_order(grades) or grades, 24)}{_of(agency)} are not on S&P's or "
            "Moody's scale, taken together. List the live grades as ratings.scale, and check that "
            "the best is first. Or translate them, with symbols under [[sources]].",
            place=self._column.place,
            setting="\n".join(lines),
            section="ratings",
        )

    def _likely_scale(self, grades: list[str], ended: dict[str, str]) -> tuple[list[str], str]:
        """The grades from the best, and any symbol of default, where the rows show them."""
        defaults = [symbol for symbol, state in ended.items() if state == DEFAULT]
        default = "" if defaults or self._exits_apart else "<the symbol of default>"
        if _are_days_late(grades, self._column):
            return _DAYS_LATE
        order = in_natural_order(grades)
        if not order or len(order) > _MOST_GRADES:
            return ["<the best grade>", "<the next>", "<the worst live grade>"], default
        final = self._exits_among(order)
        if default and final in ([order[0]], [order[-1]]):
            default = final[0]
            defaults = final
        before, after = self._moves
        ranks = {grade: rank for rank, grade in enumerate(order) if grade != default}
        fell = before.map(lambda grade: ranks.get(grade, np.nan), float)[after.among(defaults)]
        fell = fell[~np.isnan(fell)]
        if order[0][0].isdigit() and len(fell) and fell.mean() < (len(order) - 1) / 2.5:
            order.reverse()  # defaults come from the low numbers
        return [grade for grade in order if grade != default], default


def _are_days_late(grades: list[str], column: Cells) -> bool:
    if not all(re.fullmatch(r"\d+(\.0+)?", grade) for grade in grades):
        return False
    days = [float(grade) for grade in grades]
    named = re.search(r"(?i)dpd|days", column.header)
    return 0 in days and bool(named or (max(days) > 90 and sum(day % 30 == 0 for day in days) > 3))


def _of(agency: str) -> str:
    return "" if agency == INTERNAL else f", of {agency},"


def _is_own(agency: str, symbols: Symbols, used: Counter[str]) -> bool:
    if agency == INTERNAL or agency in AGENCIES:
        return agency == INTERNAL
    return (
        sum(
            count * (bool(symbols.on_own_scale(symbol)) - bool(symbols.on_agency_scale(symbol)))
            for symbol, count in used.items()
        )
        >= 0
    )
