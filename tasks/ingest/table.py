"""The table inside a file: its header, its rows, and which column plays which role."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from schemas.contract import Table
from schemas.errors import InputError
from tasks.ingest.accounting import Identity, SeriesJudge
from tasks.ingest.grid import HEAD_ROWS, Cells, Grid, Mask, Positions, is_absent
from tasks.ingest.headers import Role, named_positions, squashed
from tasks.ingest.ledger import ROW, Ledger
from tasks.ingest.locating import NO_HEADER, header_cells
from tasks.ingest.misshapen import check_unended_line, set_aside_ragged, set_aside_remarks
from tasks.ingest.narrowing import rows_where, translator
from tasks.ingest.origin import Origin, listed, quoted
from tasks.ingest.questions import toml_text
from tasks.ingest.reading import Reading

if TYPE_CHECKING:
    from tasks.ingest.layouts.reader import Reader

_SYNONYMS = {
    "spread_bp": "spread",
    "tenor_years": "tenor",
    "coupon_bp": "coupon",
    "period_end": "date",
}
_CODED_ROLES = re.compile(r"rating|grade|tenor|horizon|action|exit|tier|currency|_type$")
_REMARKS_READ = 20
_UNIT_OR_BLANK = re.compile(
    r"(?i)([(\[]?(in )?(%|pct|percent|bps?|basis points|decimals?|years|months|days)[)\]]?)?"
)


class FileTable:
    """The non-blank rows below the header. Misshapen ones are already set aside in ``ledger``."""

    def __init__(self, grid: Grid, header_row: int, origin: Origin, reader: "Reader") -> None:
        self.origin = origin
        self.source = origin.source
        self.delimiter = grid.delimiter
        self.roles = reader.roles
        head = grid.head(header_row + HEAD_ROWS)
        self.headers = header_cells(head, header_row)
        self.header_line = int(grid.lines[max(header_row, 0)])
        self.above = head[: max(header_row, 0)]
        above = [cell for row in self.above for cell in row if cell]
        self.title = " ".join([*above, grid.label.partition(" = ")[2]])  # with the sheet's name
        rows = np.zeros(len(grid.lines), bool)
        for column in grid.columns:
            rows |= ~column.equals("")
        rows[: header_row + 1] = False
        below = head[header_row + 1] if 0 < header_row + 1 < len(head) else []
        if any(below) and all(map(_UNIT_OR_BLANK.fullmatch, below)):
            pairs = zip(self.headers, below, strict=True)
            self.headers = [f"{header} {unit}".strip() for header, unit in pairs]
            rows[header_row + 1] = False
        self.columns = [
            column.take(rows, header)
            for column, header in zip(grid.columns, self.headers, strict=True)
        ]
        self.ledger = Ledger(origin, [*self.columns], grid.lines[rows], grid.delimiter or ",")
        self.used: dict[str, list[str]] = {}  # headers, by role
        self.excused: dict[str, str] = {}  # why a column does not matter, by header
        self.remarks: list[str] = []  # footers, and titles between the rows
        self._stated = _stated_columns(
            origin, [*(role.name for role in self.roles), *origin.symbols.segment_by]
        )
        self._symbols = dict(vars(self.source)["symbols"])  # consulted only once they are applied
        self._translated: list[Cells] = []
        self._written: dict[str, str] = {}  # the file's own word for a header that was translated
        self._judged = False
        if len(self) and any(self.headers):
            self._set_aside_misshapen(grid, rows, header_row)
        self._keep_where()
        self._drop_ignored()
        self._translate_headers(reader)

    def __len__(self) -> int:
        return len(self.ledger.lines)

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

    def candidates(self, role: Role) -> list[Cells]:
        """Columns that could have the role, best first."""
        found = self._candidates(role)
        return [self.translated(c) for c in found] if _CODED_ROLES.search(role.name) else found

    def translated(self, column: Cells) -> Cells:
        """With ``symbols`` applied. Columns found by a role for ratings or tenors already are."""
        if not self._symbols or any(column is done for done in self._translated):
            return column
        self._translated.append(column.rewrite(translator(self.source.symbols)))
        self.columns = [self._translated[-1] if c is column else c for c in self.columns]
        return self._translated[-1]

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
        return [self.columns[position] for _, position in sorted(ranked)]

    def filled_candidates(self, role: Role) -> list[Cells]:
        return [column for column in self.candidates(role) if self.is_filled(column)]

    def find(self, role: Role) -> Cells | None:
        """The best-named column that holds anything."""
        found = self.filled_candidates(role) or self.candidates(role)
        if found and self.stated(role.name) is None:
            best = role.rank(found[0].header)
            found = [column for column in found if role.rank(column.header) == best]
        return self.only(role.name, found)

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
                f"{' or '.join(quoted(column.header) for column in found)} could be the {role}.",
                place=f"line {self.header_line}",
                setting=f"columns.{role} = {choices[0]}  # or {', '.join(choices[1:])}",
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
        return self.origin.refusal(
            f"no column is recognised as the {role}. The columns are {listed(self.headers)}.",
            place=f"line {self.header_line}",
            setting=f'columns.{role} = "<its header>"' + (otherwise and f"  # or {otherwise}"),
        )

    def text(self, role: Role, default: str | None = None) -> Cells:
        """An optional column of text, with the default wherever it says nothing."""
        column = self.find(role)
        if column is None:
            return Cells.constant(default or "", len(self))
        return column.rewrite(lambda text: (default or "") if is_absent(text) else text)

    def is_filled(self, column: Cells) -> bool:
        return bool((~column.absent() & self.ledger.live).any())

    def reshape(self, rows: Positions, dropped: Collection[int], added: Sequence[Cells]) -> None:
        """Repeat these rows, and swap some columns for new ones, each headed by its role."""
        self._drop(dropped)
        self._stated |= {c.header: at for at, c in enumerate(added, len(self.columns) + 1)}
        self.columns = [*(column.take(rows) for column in self.columns), *added]
        self._file_positions += [0] * len(added)
        self.headers = [column.header for column in self.columns]
        self.ledger = self.ledger.repeated(rows)

    def assign(self, role: str, column: Cells) -> None:
        """As if [[sources]] had given the column that role."""
        self._stated[role] = self._position(column)

    def rename(self, position: int, header: str) -> None:
        self.columns[position] = replace(self.columns[position], header=header)
        self.headers[position] = header

    def unused(self) -> list[Cells]:
        used = {header for headers in self.used.values() for header in headers}
        return [column for column in self.columns if column.header not in used]

    def excuse(self, column: Cells, why: str) -> None:
        """The reader knows what this column is, and that it does not change the meaning."""
        self.excused.setdefault(column.header, why)

    def unaccounted(self) -> list[Cells]:
        return [c for c in self.unused() if c.header not in self.excused and self.is_filled(c)]

    def judge(self, records: pd.DataFrame, identity: Identity) -> None:
        """Ask about each other column that tells apart records of what is taken for one series.

        ``close`` does so by itself. Call it sooner if records are to be added up or overruled.
        """
        self._judged = True
        if not (columns := self.unaccounted()):
            return
        live = self.ledger.live[records[ROW].to_numpy()]
        scale = self.origin.symbols.scale
        grades = () if isinstance(scale, str) else scale
        judge = SeriesJudge(records if live.all() else records[live], identity, grades)
        asked: list[Cells] = []
        for column in sorted(columns, key=lambda column: len(column.distinct)):
            # One answer serves for a code and its description.
            if not any(column.determines(other) for other in asked) and (
                rows := judge.told_apart(column)
            ):
                self.ask_which(column, rows, "" if asked else identity.split_role)
                asked.append(column)

    def ask_which(self, column: Cells, rows: tuple[int, int], split_role: str = "") -> None:
        """The column shows that these two rows are of different series."""
        first, second = sorted(rows)
        name = self.reference(column)
        values = [*dict.fromkeys([column[first], column[second], *column.texts[:6]])]
        setting = f"where.{name} = {toml_text(values[0])}"
        others = ", ".join(map(toml_text, values[1:]))
        if split_role and split_role not in self.used:
            setting = f"columns.{split_role} = {name}  # or {setting}"
        else:
            setting += f"  # or {others}"
        self.origin.ask(
            f"it tells apart rows that would be read as one series: {quoted(column[first])} on "
            f"line {self.ledger.lines[first]} and {quoted(column[second])} on line "
            f"{self.ledger.lines[second]}. If that does not matter, add ignore = [{name}] instead.",
            place=column.place,
            setting=setting,
        )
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
        from tasks.ingest.rivals import ask_about_rivals  # the value readers import this module

        if not self._judged and (identity or key):
            self.judge(records, identity or Identity(key))
        ask_about_rivals(self)
        self.origin.require_obeyed()
        self._note_columns()
        return self.ledger.close(records, contract, layout, key)

    def reference(self, column: Cells) -> str:
        """The column, as a setting names it."""
        header = self._written.get(column.header, column.header)
        if header and len(self._positions(header)) == 1:
            return toml_text(header)
        return str(self._file_positions[self._position(column) - 1])

    def _note_columns(self) -> None:
        taken = [f"{role} from {listed(headers)}" for role, headers in self.used.items()]
        rest: dict[str, list[str]] = {}
        for column in self.unused():
            if column.header not in self.excused and not column.equals("").all():
                rest.setdefault("Not used, and harmless", []).append(column.header)
        used = {header for headers in self.used.values() for header in headers}
        for header, why in self.excused.items():
            if header not in used:
                rest.setdefault(f"Not used, {why}", []).append(header)
        parts = [f"Took {'; '.join(taken)}."] * bool(taken)
        parts += [f"{why}: {listed(headers)}." for why, headers in rest.items()]
        if parts:
            self.origin.note("columns", " ".join(parts))

    def _positions(self, wanted: str | int) -> list[int]:
        written = [self._written.get(header, header) for header in self.headers]
        return named_positions(wanted, written) or named_positions(wanted, self.headers)

    def _keep_where(self) -> None:
        kept = np.ones(len(self), bool)
        for name, wanted in self.source.where.items():
            numbered = name.isdecimal() and int(name) and name not in self.headers
            found = self._positions(int(name) if numbered else name)
            if len(found) != 1:
                raise self.origin.refusal(
                    f"[[sources]] sets where.{quoted(name)}, which must name one of the columns "
                    f"{listed(self.headers)}. Correct that setting."
                )
            column = self.columns[found[0]]
            rows = rows_where(column, wanted, self.origin)
            self.ledger.set_aside(~rows, "left out by where", column, faulty=False)
            self.excuse(column, "but to choose rows")
            kept &= rows
        if not kept.all():
            if not kept.any():
                raise self.origin.refusal("no row has all the values under where. Correct them.")
            self.columns = [column.take(kept) for column in self.columns]
            self.ledger = self.ledger.narrowed(kept)

    def _drop_ignored(self) -> None:
        self._file_positions = list(range(1, len(self.columns) + 1))
        stated = {
            at for wanted in self._stated.values() if wanted for at in self._positions(wanted)
        }
        dropped: set[int] = set()
        for wanted in self.source.ignore:
            if found := set(self._positions(wanted)) - stated:
                dropped |= found
            else:
                self.origin.cannot_obey("ignore", f"{quoted(wanted)} names no spare column")
        if len(dropped) == len(self.columns):
            raise self.origin.refusal("[[sources]] ignores every column. Correct ignore.")
        for at in sorted(dropped):
            self.excused[self.headers[at] or f"column {at + 1}"] = "as ignore says"
        self._drop(dropped)

    def _drop(self, dropped: Collection[int]) -> None:
        kept = [at for at in range(len(self.columns)) if at not in dropped]
        for role, wanted in self._stated.items():
            if isinstance(wanted, int) and wanted - 1 in kept:
                self._stated[role] = kept.index(wanted - 1) + 1
        self.columns = [self.columns[at] for at in kept]
        self.headers = [self.headers[at] for at in kept]
        self.above = [[row[at] for at in kept if at < len(row)] for row in self.above]
        self._file_positions = [self._file_positions[at] for at in kept]

    def _translate_headers(self, reader: "Reader") -> None:
        """The ratings of a matrix and the tenors of a wide file stand in the header."""
        translate = translator(self._symbols)
        for at, header in enumerate(self.headers):
            numbered = header.isdecimal() and reader.value_header(header)  # a horizon, not a grade
            if translate(header) != header and not numbered and self.source.symbols:
                self._written[translate(header)] = header
                self.rename(at, translate(header))

    def _position(self, column: Cells) -> int:
        """From 1, as in [[sources]]."""
        return next(i for i, other in enumerate(self.columns, 1) if other is column)

    def _set_aside_misshapen(self, grid: Grid, rows: Mask, header_row: int) -> None:
        set_aside_remarks(self.ledger, self.columns)
        self.remarks = [
            " ".join(column[row] for column in self.columns).strip()
            for row in np.flatnonzero(~self.ledger.live)[-_REMARKS_READ:]
        ]
        if grid.widths is None:
            return
        widths = grid.widths[rows]
        if header_row == NO_HEADER:
            width = int(np.median(widths).round())
            self.ledger.set_aside(widths != width, "more or fewer cells than the other rows")
        else:
            width = grid.widths[header_row]
            set_aside_ragged(self.ledger, self.columns, widths, width, self.origin)
        if grid.ends_mid_line and rows[-1]:
            check_unended_line(self.ledger, self.columns[widths[-1] - 1], self.origin)


def _stated_columns(origin: Origin, roles: Sequence[str]) -> dict[str, str | int]:
    stated: dict[str, str | int] = {}
    for key, value in origin.source.columns.items():
        role, reverse = _SYNONYMS.get(key, key), _SYNONYMS.get(str(value), str(value))
        if role in roles:
            stated[role] = value
        elif reverse in roles:  # written as a renaming, from the file's header to our name
            stated[reverse] = key
        else:
            close = get_close_matches(key, roles, n=1)
            raise origin.refusal(
                f"[[sources]] sets columns.{key}, which this kind of file does not have. "
                + (f"Did you mean {close[0]}?" if close else f"Use one of {', '.join(roles)}.")
            )
    return stated
