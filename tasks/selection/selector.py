"""What one date sees of the whole inbox."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import pandas as pd

from schemas.inputs import INPUTS, QUOTE_HISTORY
from schemas.settings import Settings
from tasks.selection import freshness
from tasks.selection.faults import Faults
from tasks.selection.rules import quote_history, rule_for
from tasks.selection.shelf import Chosen, Shelf
from tasks.stage import Diagnostic
from tasks.store.intake import Catalog
from tasks.store.lake import Lake, LakeFile, known_on


@dataclass(frozen=True)
class Selection:
    as_of: date
    chosen: dict[str, Chosen]
    notes: tuple[Diagnostic, ...]  # the age of the rows, and those left out
    # For each file whose rows are used, or would be if they were sound: its share of faulty ones.
    faulty_shares: list[tuple[LakeFile, float]]

    @property
    def files(self) -> list[LakeFile]:
        drawn_on = {file.name: file for chosen in self.chosen.values() for file in chosen.files}
        return [drawn_on[name] for name in sorted(drawn_on)]

    @property
    def is_empty(self) -> bool:
        return not self.notes and not any(len(chosen.rows) for chosen in self.chosen.values())


class Selector:
    """Keeps what it has read, so that one of these serves a whole backfill."""

    def __init__(self, catalog: Catalog, lake: Lake, settings: Settings) -> None:
        self._max_rating_age_days = settings.inbox.max_rating_age_days
        self._faults = Faults(lake, settings.gates.max_quarantined_share)
        self._shelves = {
            kind: Shelf(kind, [file for file in catalog.files if file.kind == kind], lake)
            for kind in INPUTS
        }
        self._rules = {kind: rule_for(shelf, settings) for kind, shelf in self._shelves.items()}
        self._quote_history = partial(
            quote_history, self._shelves["quotes"], settings.risk_neutral.volatility_window_days
        )

    def select(self, as_of: date) -> Selection:
        chosen = {kind: rule(as_of) for kind, rule in self._rules.items()}
        notes = [note for rows in chosen.values() for note in rows.notes]
        if newest := chosen["ratings"].newest:
            notes += freshness.of_ratings(as_of, newest, self._max_rating_age_days)
        shares = [
            (file, self._faults.share(file, as_of))
            for rows in chosen.values()
            for file in rows.files
            if file.last_date >= (rows.newest or date.min) or file.name in rows.sources
        ]
        chosen[QUOTE_HISTORY] = self._quote_history(as_of)
        return Selection(as_of, chosen, tuple(notes), shares)

    def default_date(self, today: date) -> date:
        """The day on which the newest rating, quote or exposure became known.

        Failing those, that of the newest discount curve, else today.
        """
        # A mistyped year must not become the latest result. It may be tomorrow somewhere.
        limit = today + timedelta(1)
        days = self._last_days(("ratings", "quotes", "bonds", "exposures"), limit)
        return max(days or self._last_days(("rates",), limit), default=today)

    def _last_days(self, kinds: tuple[str, ...], limit: date) -> list[date]:
        days = []
        for kind in kinds:
            shelf = self._shelves[kind]
            for file in shelf.begun_by(limit):
                if file.span and (last := date.fromisoformat(file.span[2])) <= limit:
                    days.append(last)
                elif pd.notna(known := known_on(shelf.known(file, limit)).max()):
                    days.append(known.date())
                if spoilt := self._faults.last_day(file, limit):
                    days.append(spoilt)
        return days
