"""Issuers counted by their standing: a notch, and how lately they last moved and which way."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from migratrix.arrays import Floats, Ints
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import DAYS_A_YEAR, day_number, months_before, to_date
from migratrix.ratings.records import same_as_previous
from migratrix.scales import RatingScale

YEARS = 5
UP, SAME, DOWN, DEFAULTED, WITHDRAWN = range(5)

# A last move is in the first class that it is younger than. Older ones count as none: class 0.
DOWN_MONTHS, UP_MONTHS = (6, 12, 24, 48), (12, 36)
MOVES = 1 + len(DOWN_MONTHS) + len(UP_MONTHS)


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

    @cached_property
    def grade_of_notch(self) -> Ints:
        grades = self.scale.grades
        return np.array([grades.index(self.scale.grade_of(n)) for n in self.history.scale.grades])

    @property
    def grades(self) -> Ints:
        """Of each standing."""
        return np.repeat(self.grade_of_notch, MOVES)

    @cached_property
    def moves(self) -> Ints:
        """The notches lost as each spell began: negative for a gain, and 0 for a fresh start."""
        state, live = self.history.state, self.history.state < len(self.history.scale)
        follows = same_as_previous(self.history.issuer) & live & np.roll(live, 1)
        return np.where(follows, state - np.roll(state, 1), 0)

    def on(self, day: int) -> tuple[Ints, Ints]:
        """The spells of the issuers with a live rating on a day, and their standings."""
        history = self.history
        live = (history.day <= day) & (day < self._ends) & (history.state < len(history.scale))
        spells = np.flatnonzero(live)
        months = (day - history.day[spells]) * 12 / DAYS_A_YEAR
        down, up = (np.searchsorted(edges, months, "right") for edges in (DOWN_MONTHS, UP_MONTHS))
        move = np.select(
            [
                (self.moves[spells] > 0) & (down < len(DOWN_MONTHS)),
                (self.moves[spells] < 0) & (up < len(UP_MONTHS)),
            ],
            [1 + down, 1 + len(DOWN_MONTHS) + up],
        )
        return spells, history.state[spells] * MOVES + move

    def tally(self, days: Ints) -> Tally:
        """As in a cohort, a default counts even after a withdrawal in the same year."""
        history, size = self.history, len(self.grades)
        ends = [months_before(to_date(day), -12 * np.arange(1, YEARS + 1)) for day in days]
        known = np.array(ends, np.int64).reshape(-1, YEARS)
        next_year = np.zeros((len(days), size, 5))
        at_risk, defaults = np.zeros((2, len(days), YEARS, size))
        grade = np.append(self.grade_of_notch, [-1, -1])[history.state]
        for place, day in enumerate(days):
            spells, standing = self.on(day)
            for year in np.flatnonzero(known[place] <= day_number(history.end)):
                defaulted = self._next_default[spells] <= known[place, year]
                closing = self._moved_on(spells, known[place, year])
                at_risk[place, year] = np.bincount(standing, minlength=size)
                defaults[place, year] = np.bincount(standing[defaulted], minlength=size)
                rated = grade[closing] >= 0
                if year == 0:
                    moved = SAME + np.sign(grade[closing] - grade[spells])
                    outcome = np.select([defaulted, rated], [DEFAULTED, moved], WITHDRAWN)
                    next_year[place].flat = np.bincount(standing * 5 + outcome, minlength=5 * size)
                spells, standing = closing[rated & ~defaulted], standing[rated & ~defaulted]
        return Tally(known, next_year, at_risk, defaults)

    @cached_property
    def _ends(self) -> Ints:
        followed = np.roll(same_as_previous(self.history.issuer), -1)
        return np.where(followed, np.roll(self.history.day, -1), np.iinfo(np.int64).max)

    @cached_property
    def _next_default(self) -> Floats:
        history = self.history
        places = np.flatnonzero(history.state == len(history.scale))
        following = np.append(places, -1)[np.searchsorted(places, np.arange(len(history.day)))]
        own = (following >= 0) & (history.issuer[following] == history.issuer)
        return np.where(own, history.day[following], np.inf)

    def _moved_on(self, spells: Ints, day: int) -> Ints:
        """The same issuers' spells on a later day."""
        spells, behind = spells.copy(), np.arange(len(spells))
        while len(behind := behind[self._ends[spells[behind]] <= day]):
            spells[behind] += 1
        return spells
