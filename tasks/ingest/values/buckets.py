"""Grades that are ranges of numbers, such as 31-60 or 91+ days late."""

import math
import re
from collections.abc import Mapping, Sequence

from migratrix.scales import own_grade_label

Span = tuple[float, float]

_N = r"(\d+(?:\.\d+)?)"
_BEFORE, _AFTER = r"(?:[^\d<>]*[ (_])?", r"(?:[ _]?[^\W\d]\D*)?"
_BETWEEN = re.compile(rf"{_BEFORE}{_N} ?(?:[-–]|to) ?{_N}{_AFTER}")
_FROM = re.compile(rf"{_BEFORE}{_N} ?\+{_AFTER}")
_BOUND = re.compile(rf"{_BEFORE}([<>])(=?) ?{_N}{_AFTER}")
_NUMBER = re.compile(rf"-?{_N}")


def span_of(label: str) -> Span | None:
    """The lowest and highest number that a label takes."""
    if _NUMBER.fullmatch(label):
        return float(label), float(label)
    if found := _BETWEEN.fullmatch(label):
        return float(found[1]), float(found[2])
    if found := _FROM.fullmatch(label):
        return float(found[1]), math.inf
    if found := _BOUND.fullmatch(label):
        far = math.inf if found[1] == ">" else -math.inf
        near = float(found[3]) if found[2] else math.nextafter(float(found[3]), far)
        return min(near, far), max(near, far)
    return None


class Buckets:
    """Where two ranges hold a number, the narrower wins: 90 is in 61-90, not in 90+."""

    def __init__(self, grades: Sequence[str], exits: Mapping[str, str]) -> None:
        live = [(span, own_grade_label(grade)) for grade in grades if (span := span_of(grade))]
        lows = [low for (low, _), _ in live]
        if len(set(lows)) < len(lows):  # 3+ beside 3 is a notch, not a range
            live = []
        elif any(low < high for (low, high), _ in live) and not span_of(grades[0]) and min(lows):
            live.append(((0, math.nextafter(min(lows), 0)), own_grade_label(grades[0])))  # Current
        ended = [(s, state) for x, state in exits.items() if (s := span_of(x)) and s[0] < s[1]]
        self._ranges = sorted(live + ended, key=lambda item: (_width(item[0]), -item[0][0]))

    def state_of(self, number: str) -> str | None:
        if not _NUMBER.fullmatch(number):
            return None
        return next((s for (low, high), s in self._ranges if low <= float(number) <= high), None)


def _width(span: Span) -> float:
    return span[1] - span[0]
