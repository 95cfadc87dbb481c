"""Which column of a table plays which role."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from schemas.contract import Table
from schemas.errors import InputError
from tasks.ingest import accounting
from tasks.ingest.accounting import Identity
from tasks.ingest.grid import Cells, is_absent, is_missing
from tasks.ingest.headers import Role, english, has_other_subject, squashed
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import choice
from tasks.ingest.reading import Reading
from tasks.ingest.text_table import TextTable

_ROWS_SAMPLED = 400
_UNSAID = '"<its header>"'
_IF_BOTH = {
    "rating": " If a history's rows hold moves, name the earlier as columns.previous_rating.",
    "date": " If each dates other columns of values, save them as separate files.",
}
_CODED_ROLES = re.compile(r"rating|grade|tenor|horizon|action|exit|tier|currency|_type$")


class FileTable(TextTable):
    _judged = False

    def stated(self, role: str) -> list[Cells] | None:
        """The columns that [[sources]] gives a role, or None if it is silent."""
        if role not in self._stated:
            return None
        wanted = self._stated[role]
        positions = self._positions(wanted) if wanted else []
        if wanted and not positions:
            raise self.origin.refusal(
                f"[[sources]] sets columns.{role} = {quoted(wanted)}, but the columns are "
                f"{listed(self.headers)}. Correct that setting."
            )
        return [self.columns[position] for position in positions]

    def stated_roles(self) -> list[str]:
        return [role for role, wanted in self._stated.items() if wanted]

    def candidates(self, role: Role) -> list[Cells]:
        """Columns that could have the role, best first."""
        found = self._candidates(role)
        return [self.translated(c) for c in found] if _CODED_ROLES.search(role.name) else found

    def _candidates(self, role: Role) -> list[Cells]:
        if (stated := self.stated(role.name)) is not None:
            return stated
        taken = {
            position
            for wanted in self._stated.values()
            if wanted
            for position in self._positions(wanted)
        }
        ranked = [
            (rank, position)
            for position, header in enumerate(self.headers)
            if (rank := role.rank(header)) is not None
            and (position not in taken or role.name in self.origin.symbols.segment_by)
        ]
        found = [self.columns[position] for _, position in sorted(ranked)]
        if role.name == "rating" and ranked and min(ranked)[0] < len(role.names.split()):
            return found[:1] + [c for c in found[1:] if not has_other_subject(c.header)]
        return found

    def filled_candidates(self, role: Role) -> list[Cells]:
        return [column for column in self.candidates(role) if self.is_filled(column)]

    def find(self, role: Role) -> Cells | None:
        """The best-named column that holds anything."""
        found = self.filled_candidates(role) or self.candidates(role)
        if found and self.stated(role.name) is None:
            best = role.rank(found[0].header)
            found = [column for column in found if role.rank(column.header) == best]
        return self.only(role.name, found)

    def adopt(self, role: Role, suits: Callable[[Cells], object]) -> None:
        """Give a role that no header has to the one unknown column whose values suit it."""
        if self.stated(role.name) is None and not self.candidates(role):
            found = [c for c in self.describing() if self.is_unknown(c) and suits(c)]
            if len(found) == 1:
                self.assign(role.name, found[0])

    @property
    def wording(self) -> str:
        """The lower-case words of its title and footers that are said of every row."""
        sections = [text for c in self.columns if c.header == "section" for text in c.texts]
        return " ".join(english(t) for t in (self.title, *self.remarks) if t not in sections)

    def only(self, role: str, found: Sequence[Cells]) -> Cells | None:
        """The one candidate. Where there are two that differ, the user must say."""
        if not found:
            return None
        first = found[0]
        if any(
            not (first.distinct.equals(other.distinct) and np.array_equal(first.codes, other.codes))
            for other in found[1:]
        ):
            choices = [self.reference(column) for column in found]
            self.origin.ask(
                f"{' or '.join(quoted(column.header) for column in found)} could be the {role}."
                + _IF_BOTH.get(role, ""),
                place=f"line {self.header_line}",
                setting=choice(f"columns.{role}", choices),
            )
            for column in found[1:]:
                self.excuse(column, "asked about")
        self.used[role] = [first.header]
        return first

    def require(self, role: Role, otherwise: str = "") -> Cells:
        column = self.find(role)
        if column is None:
            raise self.lacks(role.name, otherwise)
        return column

    def require_no_row_number(self, role: Role, column: Cells) -> None:
        """An ID that never repeats, beside a name that does, may only number the rows."""
        if len(column.distinct) == len(self) and squashed(column.header) == "id":
            others = self.filled_candidates(role)
            repeating = [other for other in others if len(other.distinct) < 0.9 * len(self)]
            self.only(role.name, [*repeating[:1], column])

    def lacks(self, role: str, otherwise: str = "") -> InputError:
        from tasks.ingest.rivals import likeliest  # the readers of values import this module

        taken = {at for name in self._stated.values() if name for at in self._positions(name)}
        free = [c for c in self.unaccounted() if self._position(c) - 1 not in taken]
        column, sure = likeliest(self, role, free)
        name = self.reference(column) if column else ""
        return self.origin.refusal(
            f"no column is recognised as the {role}. The columns are {listed(self.headers)}.",
            place=f"line {self.header_line}",
            setting=f"columns.{role} = {name if sure else _UNSAID}"
            + (otherwise and f"  # or {otherwise}"),
            trial=name and f"columns.{role} = {name}",
        )

    def text(self, role: Role, default: str | None = None) -> Cells:
        """An optional column of text, with the default wherever it says nothing."""
        column = self.find(role)
        if column is None:
            return Cells.constant(default or "", len(self))
        if (errors := column.errors()).any():
            accounting.set_aside_errors(self, role.name, column)
            column = column.replace(errors, "")
        return column.rewrite(lambda text: (default or "") if is_absent(text) else text)

    def unused(self) -> list[Cells]:
        used = {header for headers in self.used.values() for header in headers}
        return [column for column in self.columns if column.header not in used]

    def unaccounted(self) -> list[Cells]:
        return [c for c in self.unused() if c.header not in self.excused and self.is_filled(c)]

    def describing(self) -> list[Cells]:
        """The unaccounted columns whose words may be about the row's own subject."""
        return [column for column in self.unaccounted() if not has_other_subject(column.header)]

    def is_open(self, role: str) -> bool:
        """Whether neither a header nor the settings have spoken for the role."""
        return role not in self.used and role not in self._stated

    def is_unknown(self, column: Cells) -> bool:
        """Whether its header suits none of the reader's roles."""
        return all(role.rank(column.header) is None for role in self.roles)

    def sample(self, column: Cells) -> Cells:
        """Some hundreds of its live cells, spread evenly, without those that are missing."""
        rows = np.flatnonzero(self.ledger.live[:: (step := len(self) // _ROWS_SAMPLED + 1)])
        cells = column.take(rows * step)
        return cells.take(~cells.where(is_missing))

    def holding(
        self, test: Callable[[str], object], columns: Sequence[Cells] | None = None
    ) -> list[Cells]:
        """Of these columns, or of all, those that are well filled and whose values mostly pass."""
        fewest = min(self.ledger.live.sum(), _ROWS_SAMPLED / 2) / 4
        return [
            column
            for column in (self.columns if columns is None else columns)
            if len(cells := self.sample(column)) > fewest and cells.where(test).mean() >= 0.8
        ]

    def judge(self, records: pd.DataFrame, identity: Identity) -> None:
        """Ask about each other column that tells apart records of what is taken for one series.

        ``close`` does so by itself. Call it sooner if records are to be added up or overruled.
        """
        self._judged = True
        accounting.ask_about_series(self, records, identity)

    def ask_whether(self, column: Cells, role: str, finding: str) -> None:
        """Values only suggest a role, so the line to paste leaves it blank."""
        self._ask(column, finding, f"columns.{role}", [self.reference(column)])

    def ask_which_rows(self, column: Cells, finding: str, choices: Sequence[str]) -> None:
        """``choices`` are TOML: values of the column, or lists of them, that could be kept."""
        self._ask(column, finding, f"where.{self.reference(column)}", choices[:7])

    def _ask(self, column: Cells, finding: str, key: str, choices: Sequence[str]) -> None:
        setting = choice(key, [*choices, f"instead, ignore = [{self.reference(column)}]"])
        self.origin.ask(finding, place=column.place, setting=setting)
        self.excuse(column, "asked about")

    def close(
        self,
        records: pd.DataFrame,
        contract: Table,
        layout: str,
        key: Sequence[str] = (),
        identity: Identity | None = None,
    ) -> Reading:
        """The reading, given a layout's records. See ``Ledger.close``.

        Without an ``identity``, the key serves as one.
        """
        if not self._judged and (identity or key):
            self.judge(records, identity or Identity(key))
        accounting.settle(self)
        return self.ledger.close(records, contract, layout, key)
