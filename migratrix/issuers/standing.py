"""Issuers counted by their standing: a notch, and how lately they last moved and which way."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from migratrix.arrays import Floats, Ints, NarrowInts
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import DAYS_A_YEAR, day_number, months_before, to_date
from migratrix.ratings.records import same_as_previous
from migratrix.scales import RatingScale

YEARS = 5
UP, SAME, DOWN, DEFAULTED, WITHDRAWN = range(5)

# A last move is in the first class that it is younger than. Older ones count as none: class 0.
DOWN_MONTHS, UP_MONTHS = (6, 12, 24, 48), (12, 36)
MOVES = 1 + len(DOWN_MONTHS) + len(UP_MONTHS)
_NEVER = np.iinfo(np.int32).max


def _move_classes() -> Ints:
    """By the sign of the notches lost (so the last row is for a gain), and by the age in days."""
    months = np.arange(31 * max(*DOWN_MONTHS, *UP_MONTHS)) * 12 / DAYS_A_YEAR
    down, up = (np.searchsorted(edges, months, "right") for edges in (DOWN_MONTHS, UP_MONTHS))
    fell = (1 + down) * (down < len(DOWN_MONTHS))
    rose = (1 + len(DOWN_MONTHS) + up) * (up < len(UP_MONTHS))
    return np.array([np.zeros_like(fell), fell, rose])


_MOVE_CLASSES = _move_classes()


class Tally(NamedTuple):
    """What became of each day's issuers, by standing. A year that has not ended has no counts."""

    known: Ints  # (days, YEARS): the day on which each year ends
    next_year: Floats  # (days, standings, 5): UP, SAME, DOWN, DEFAULTED or WITHDRAWN
    at_risk: Floats  # (days, YEARS, standings): rated as the year opens, and never yet in default
    defaults: Floats  # the same shape


@dataclass(frozen=True)
class Standings:
    """``history`` is on the finest scale there is, and ``scale`` has the published grades."""

    history: RatingHistory
    scale: RatingScale
    _grades_by_day: dict[int, NarrowInts] = field(default_factory=dict)

    @cached_property
    def grade_of_notch(self) -> Ints:
        grades = self.scale.grades
        return np.array([grades.index(self.scale.grade_of(n)) for n in self.history.scale.grades])

    @property
    def grades(self) -> Ints:
        """Of each standing."""
        return np.repeat(self.grade_of_notch, MOVES)

    @cached_property
    def moves(self) -> NarrowInts:
        """The notches lost as each spell began: negative for a gain, and 0 for a fresh start."""
        state, live = self.history.state, self.history.state < len(self.history.scale)
        follows = same_as_previous(self.history.issuer) & live & np.roll(live, 1)
        return np.where(follows, state - np.roll(state, 1), 0)

    def on(self, day: int) -> tuple[Ints, Ints]:
        """The spells of the issuers with a live rating on a day, and their standings."""
        history, spells = self.history, self._live_spells(day)
        age = (day - history.day[spells]).clip(max=_MOVE_CLASSES.shape[1] - 1)
        move = _MOVE_CLASSES[np.sign(self.moves[spells]), age]
        return spells, history.state[spells] * np.int64(MOVES) + move

    def at_the_end(self) -> "Standings":
        """All that the last day needs: the last two spells of each issuer that is then rated."""
        history = self.history
        continues = same_as_previous(history.issuer)
        rated = ~np.roll(continues, -1) & (history.state < len(history.scale))
        return Standings(history.of_spells(rated | np.roll(rated & continues, -1)), self.scale)

    def tally(self, days: Ints) -> Tally:
        """As in a cohort, a default counts even after a withdrawal in the same year."""
        history, size = self.history, len(self.grades)
        ends = [months_before(to_date(day), -12 * np.arange(1, YEARS + 1)) for day in days]
        known = np.array(ends, np.int64).reshape(-1, YEARS)
        next_year = np.zeros((len(days), size, 5))
        at_risk, defaults = np.zeros((2, len(days), YEARS, size))
        for place, day in enumerate(days.tolist()):
            spells, standing = self.on(day)
            issuer, default_day = (
                history.issuer[spells].astype(np.int64),
                self._next_default[spells],
            )
            held = np.ones(len(spells), dtype=np.bool_)
            for year in np.flatnonzero(known[place] <= day_number(history.end)):
                closes = int(known[place, year])
                defaulted, closing = held & (default_day <= closes), self._grades_on(closes)[issuer]
                at_risk[place, year] = np.bincount(standing, held, size)
                defaults[place, year] = np.bincount(standing[defaulted], minlength=size)
                if year == 0:
                    moved = SAME + np.sign(closing - self.grades[standing])
                    outcome = np.select([defaulted, closing >= 0], [DEFAULTED, moved], WITHDRAWN)
                    next_year[place].flat = np.bincount(standing * 5 + outcome, minlength=5 * size)
                held &= (closing >= 0) & ~defaulted
        return Tally(known, next_year, at_risk, defaults)

    def _live_spells(self, day: int) -> Ints:
        history = self.history
        live = (history.day <= day) & (day < self._ends) & (history.state < len(history.scale))
        return np.flatnonzero(live)

    def _grades_on(self, day: int) -> NarrowInts:
        """By issuer, with -1 for one that has no live rating. Many cohorts ask for the same day."""
        if day not in self._grades_by_day:
            history, spells = self.history, self._live_spells(day)
            grades = np.full(len(history.issuer_ids), -1, dtype=np.int16)
            grades[history.issuer[spells]] = self.grade_of_notch[history.state[spells]]
            self._grades_by_day[day] = grades
        return self._grades_by_day[day]

    @cached_property
    def _ends(self) -> NarrowInts:
        followed = np.roll(same_as_previous(self.history.issuer), -1)
        return np.where(followed, np.roll(self.history.day, -1), _NEVER)

    @cached_property
    def _next_default(self) -> NarrowInts:
        history = self.history
        places = np.flatnonzero(history.state == len(history.scale))
        following = np.append(places, -1)[np.searchsorted(places, np.arange(len(history.day)))]
        own = (following >= 0) & (history.issuer[following] == history.issuer)
        return np.where(own, history.day[following], _NEVER)
