"""A cleaned rating history: each issuer's spells, as sorted arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from migratrix.arrays import Bools, Ints, NarrowInts
from migratrix.errors import ModelError
from migratrix.ratings.balances import Balances
from migratrix.ratings.calendar import (
    CohortAnchor,
    as_date,
    cohort_days,
    day_number,
    day_numbers,
    distinct_days,
    snapshot_days,
    to_date,
    years_before,
)
from migratrix.ratings.cleaning import CleaningCounts, CleaningRules, clean
from migratrix.ratings.frames import labels, numbered, panel_rows, require_columns
from migratrix.ratings.records import Records, encode_ratings, known_days, same_as_previous
from migratrix.scales import LETTER, PREPAID, WITHDRAWN, RatingScale

_BLOCK_ISSUERS = 8192


@dataclass(frozen=True, eq=False, repr=False)
class RatingHistory:
    """Spells sorted by issuer and day. A spell lasts until its issuer's next one, or ``end``.

    Estimators use what happens after ``start``, up to and including ``end``.
    """

    scale: RatingScale
    issuer_ids: pd.Index
    issuer: NarrowInts  # positions in issuer_ids
    day: NarrowInts  # since 1970-01-01
    state: NarrowInts  # 0 to n - 1 are the grades, n is default and n + 1 withdrawal
    group: NarrowInts  # positions in group_names
    # Live, and inside the segment. Other spells only say what became of an issuer.
    at_risk: Bools
    start: date
    end: date
    group_names: tuple[str, ...] = ("",)
    cleaning: CleaningCounts = field(default_factory=CleaningCounts)
    prepaid: Bools | None = None  # the withdrawals that are prepayments, if any are
    balances: Balances | None = None
    # When each spell's first record became known, if any was late.
    known_day: NarrowInts | None = None
    # Periods left out, each from after its first day to its second.
    excluded: tuple[tuple[int, int], ...] = ()

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        scale: RatingScale = LETTER,
        panel: bool | str | None = None,
        rules: CleaningRules | None = None,
        symbols: Mapping[str, str] | None = None,
        segment_by: str | None = None,
        observed_through: date | str | None = None,
        balances: bool = False,
    ) -> Self:
        """From rating actions or a panel, with the columns issuer_id, date and rating.

        Ratings are grades of the scale or agencies' symbols; a blank is a withdrawal. ``symbols``
        translates others, such as ``{"C": "D"}``. In a ``panel`` a missing row is a withdrawal
        too; unset, a frame is a panel if most rows repeat the rating of the date before. It may
        also name a column that is empty for actions and equal for rows that share a calendar.
        Observation ends at the newest record, unless ``observed_through`` says otherwise.
        The rating PREPAID is a withdrawal that ``competing`` tells apart. With ``balances``, the
        column named balance is kept for ``balance_counts``.
        """
        named = [name for name in (panel, segment_by) if isinstance(name, str)]
        require_columns(frame, named + ["balance"] * balances)
        days = day_numbers(frame["date"]).astype(np.int32)
        end = to_date(days.max()) if observed_through is None else as_date(observed_through)
        if days.max() > day_number(end):
            frame, days = frame[days <= day_number(end)], days[days <= day_number(end)]
        if not len(frame):
            raise ModelError(f"The history has no record on or before {end}.")

        issuer, ids = numbered(frame["issuer_id"])
        state, below = encode_ratings(frame["rating"], scale, symbols or {})
        group, names = (
            labels(frame[segment_by]) if segment_by else (np.zeros(len(days), np.int8), ("",))
        )
        if "closes_only" in frame:  # a group of their own keeps such rows from passing as repeats
            group[frame["closes_only"].to_numpy(dtype=np.bool_)] = len(names)
        records = Records(issuer, days, state, group)
        counts = CleaningCounts(rows=len(frame), below_lowest_grade=below)
        panels = panel_rows(frame, records, panel)
        spells = clean(records, panels, len(scale), rules or CleaningRules(), counts)
        live = spells.state < len(scale)
        if not live.any():
            raise ModelError("The history has no live rating, only defaults and withdrawals.")
        start = to_date(spells.day[live].min())
        prepaid = spells.state > len(scale) + 1
        known = known_days(records, frame["known_at"], spells) if "known_at" in frame else None
        followed = spells.group < len(names)
        spells = spells._replace(state=spells.state - prepaid, group=spells.group * followed)
        history = cls(scale, ids, *spells, live & followed, start, end, names, counts)
        return replace(
            history,
            prepaid=prepaid if prepaid.any() else None,
            balances=Balances.of(records.issuer, records.day, frame["balance"])
            if balances
            else None,
            known_day=known,
        ).of_spells(slice(None))

    def __repr__(self) -> str:
        return (
            f"RatingHistory({len(self.issuer_ids):,} issuers, {len(self.day):,} spells, "
            f"{len(self.scale)} grades, {self.start} to {self.end})"
        )

    def between(self, start: date | str | None = None, end: date | str | None = None) -> Self:
        """A narrower window. Ratings from before ``start`` carry in; none after ``end`` is kept."""
        first = self.start if start is None else max(self.start, as_date(start))
        last = self.end if end is None else min(self.end, as_date(end))
        known = self if last == self.end else self.of_spells(self.day <= day_number(last))
        return replace(known, start=first, end=last)

    def known_on(self, day: date | str) -> Self:
        """The history up to a day, without the records whose ``known_at`` is later."""
        past = self.between(end=day)
        if past.known_day is None:
            return past
        return past.of_spells(past.known_day <= day_number(as_date(day)))

    def without(self, start: date | str, end: date | str) -> Self:
        """With nobody at risk from start to end, inclusive, and no cohort that overlaps them."""
        opens, closes = day_number(as_date(start)) - 1, day_number(as_date(end))
        if closes <= opens:
            raise ModelError(f"A period cannot end on {end}, before it starts on {start}.")
        cut = self._cut_at(opens)._cut_at(closes)
        outside = (cut.day < opens) | (cut.day >= closes)
        return replace(
            cut, at_risk=cut.at_risk & outside, excluded=(*self.excluded, (opens, closes))
        )

    def last_years(self, years: int) -> Self:
        """The window of this many years that ends with observation."""
        return self.between(years_before(self.end, years))

    def cohort_days(self, anchor: CohortAnchor | str, months: int = 12) -> Ints:
        """The days, ``months`` apart, on which cohorts open and close."""
        days = cohort_days(self.start, self.end, anchor, months)
        if months == 12 or not len(self.record_days):
            return days
        snapshots = snapshot_days(self.start, self.end, self.record_days, months)
        return days if snapshots is None else snapshots

    def whole_periods(self, anchor: CohortAnchor | str, months: int = 12) -> Ints:
        """The cohort days, which must hold one whole period or more."""
        if len(days := self.cohort_days(anchor, months)) < 2:
            raise ModelError(
                f"No cohort is complete: the window from {self.start} to {self.end} does not hold "
                f"two {anchor} dates {months} months apart."
            )
        return days

    def of_issuers(self, issuer_ids: ArrayLike) -> Self:
        """Some issuers' history, over the same window."""
        wanted = pd.Index(issuer_ids)
        if len(unknown := wanted.difference(self.issuer_ids)):
            raise ModelError(f"The history has no rated issuer {unknown[0]!r}.")
        return self.of_spells(self.issuer_ids.isin(wanted)[self.issuer])

    def of_spells(self, spells: Bools | Ints | slice) -> Self:
        """These spells, with their issuers numbered afresh."""
        issuer = self.issuer[spells]
        first = ~same_as_previous(issuer)
        return replace(
            self,
            issuer_ids=self.issuer_ids.take(issuer[first]),
            issuer=np.cumsum(first, dtype=np.int32) - 1,
            day=self.day[spells],
            state=self.state[spells],
            group=self.group[spells],
            at_risk=self.at_risk[spells],
            prepaid=None if self.prepaid is None else self.prepaid[spells],
            known_day=None if self.known_day is None else self.known_day[spells],
            balances=self.balances
            and self.balances.of_issuers(issuer[first], len(self.issuer_ids)),
        )

    def segments(self) -> dict[str, Self]:
        """A history for each value of the ``segment_by`` column, blanks aside.

        An issuer is at risk in a segment while its latest record says so. A cohort keeps its
        members to the horizon, wherever they move.
        """
        parts = {}
        for group, name in enumerate(self.group_names):
            inside = self.at_risk & (self.group == group)
            if name and inside.any():
                ever = np.bincount(self.issuer[inside], minlength=len(self.issuer_ids)) > 0
                parts[name] = replace(self, at_risk=inside).of_spells(ever[self.issuer])
        return parts

    def competing(self) -> Self:
        """The history with PREPAID as a last grade that nobody leaves, and not as a withdrawal.

        In any estimator's matrices, prepayment then competes with default.
        """
        n = len(self.scale)
        state = np.array([*range(n), n + 1, n + 2, n], np.int16)[self.stated]
        scale = RatingScale((*self.scale.grades, PREPAID))
        return replace(self, scale=scale, state=state, prepaid=None)

    def blocks(self) -> Iterator[slice]:
        """The spells of some issuers at a time, so that counting them takes little memory."""
        firsts = np.arange(0, len(self.issuer_ids) + _BLOCK_ISSUERS, _BLOCK_ISSUERS, dtype=np.int32)
        return (slice(*ends) for ends in pairwise(np.searchsorted(self.issuer, firsts)))

    @property
    def stated(self) -> NarrowInts:
        """Each spell's state, with n + 2 for a prepayment."""
        return self.state if self.prepaid is None else self.state + self.prepaid

    @cached_property
    def record_days(self) -> Ints:
        """The distinct days on which anything changed, ascending."""
        return np.setdiff1d(self.spell_days, self.excluded)

    @cached_property
    def spell_days(self) -> Ints:
        """The same, with the days on which an excluded period cuts spells in two."""
        return distinct_days(self.day) if len(self.day) else np.zeros(0, np.int64)

    @cached_property
    def next_day(self) -> NarrowInts:
        """The day on which each spell ends: the last of observation for one that is still open."""
        return np.where(self._followed, np.roll(self.day, -1), day_number(self.end))

    @cached_property
    def next_state(self) -> NarrowInts:
        """The state that each spell ends in: its own, where the rating did not change."""
        return np.where(self._followed, np.roll(self.state, -1), self.state)

    def to_frame(self) -> pd.DataFrame:
        """The cleaned records: one row for each spell."""
        states = pd.array((*self.scale.states, WITHDRAWN, PREPAID), dtype="str")
        return pd.DataFrame(
            {
                "issuer_id": self.issuer_ids.take(self.issuer),
                "date": self.day.astype("datetime64[D]"),
                "rating": states.take(self.stated),
            }
        )

    @property
    def _followed(self) -> Bools:
        return np.roll(same_as_previous(self.issuer), -1)

    def _cut_at(self, day: int) -> Self:
        """With each spell at risk over this day made two."""
        cut = self.at_risk & (self.day < day) & (day < self.next_day)
        spells = np.repeat(np.arange(len(cut)), cut + 1)
        doubled = self.of_spells(spells)
        return replace(doubled, day=np.where(same_as_previous(spells), day, doubled.day))
