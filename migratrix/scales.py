"""Rating scales: the ordered live grades that a matrix is indexed by."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from migratrix.errors import ModelError

DEFAULT = "D"
WITHDRAWN = "NR"
PREPAID = "PREPAID"  # an exit that competes with default

# Every agency's long-term symbols are translated to these before a scale groups them.
AGENCY_NOTCHES = (
    "AAA",
    *(letter + sign for letter in ("AA", "A", "BBB", "BB", "B", "CCC") for sign in ("+", "", "-")),
    "CC",
    "C",
)


def own_grade_label(grade: str) -> str:
    """The published name of a bank's own grade, which must not pass for default or withdrawal."""
    return f"grade {grade}" if grade in (DEFAULT, WITHDRAWN) else grade


@dataclass(frozen=True)
class RatingScale:
    """Live grades, best first. Default is the implied last state."""

    grades: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "grades", tuple(self.grades))
        if not self.grades:
            raise ModelError("A rating scale needs at least one grade.")
        if len(set(self.grades)) < len(self.grades):
            raise ModelError(f"The scale {list(self.grades)} names a grade twice.")
        if {DEFAULT, WITHDRAWN} & set(self.grades):
            raise ModelError(
                "D and NR stand for default and withdrawal. Leave them out, or use "
                "RatingScale.own(...) if they are live grades of your own scale."
            )

    @classmethod
    def own(cls, grades: Iterable[str]) -> Self:
        """A bank's own scale, on which a live grade may be called D or NR."""
        return cls(tuple(own_grade_label(grade) for grade in grades))

    def __len__(self) -> int:
        return len(self.grades)

    @property
    def states(self) -> tuple[str, ...]:
        """The grades, then default."""
        return (*self.grades, DEFAULT)

    def grade_of(self, symbol: str) -> str:
        """The state that holds a symbol: on the letter scale, BBB for BBB+ and CCC for CC."""
        if symbol in self.grades or symbol in (DEFAULT, WITHDRAWN, PREPAID):
            return symbol
        if symbol in AGENCY_NOTCHES and self in AGENCY_SCALES.values():
            letter = symbol.rstrip("+-")
            return letter if letter in self.grades else self.grades[-1]
        raise ModelError(f"{symbol!r} is not on the scale {', '.join(self.grades)}.")


LETTER = RatingScale(("AAA", "AA", "A", "BBB", "BB", "B", "CCC"))
NOTCH = RatingScale((*AGENCY_NOTCHES[:16], "CCC"))
NOTCH18 = RatingScale(AGENCY_NOTCHES[:18])
NOTCH21 = RatingScale(AGENCY_NOTCHES)

AGENCY_SCALES = {"letter": LETTER, "notch": NOTCH, "notch18": NOTCH18, "notch21": NOTCH21}
