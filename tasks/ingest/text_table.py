"""The table inside a file, as the settings that suit every kind of file leave it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np

from schemas.partitions import folder_columns
from tasks.ingest.grid import HEAD_ROWS, Cells, Grid, Mask, Positions
from tasks.ingest.headers import Named, named_positions, words
from tasks.ingest.ledger import Ledger
from tasks.ingest.locating import NO_HEADER, header_cells
from tasks.ingest.misshapen import check_unended_line, sections, set_aside_ragged, set_aside_remarks
from tasks.ingest.narrowing import rows_where, translator
from tasks.ingest.origin import Origin, listed, quoted
from tasks.ingest.questions import toml_text

if TYPE_CHECKING:
    from tasks.ingest.layouts.reader import Reader

_DATED = re.compile(
    r"(?<!\d)(19|20)\d\d|\d+[-/.]\w+[-/.]\d\d|^([A-Za-z]{3}|[1-4]Q|Q[1-4])[ '-]\d\d$"
)
_SYNONYMS = {
    "spread_bp": "spread",
    "tenor_years": "tenor",
    "coupon_bp": "coupon",
    "period_end": "date",
}
_REMARKS_READ = 20
_UNIT_OR_BLANK = re.compile(
    r"(?i)([(\[]?(in )?(%|pct|percent|bps?|basis points|decimals?|years|months|days)[)\]]?)?"
)


class TextTable:
    """The non-blank rows below the header. Misshapen ones are already set aside in ``ledger``."""

    def __init__(self, grid: Grid, header_row: int, origin: Origin, reader: "Reader") -> None:
        self.origin = origin
        self.source = origin.source
        self.delimiter = grid.delimiter
        self.roles = reader.roles
        origin.from_1904 = grid.from_1904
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
        self._symbols = self.source.peek("symbols")  # consulted only once they are applied
        self._translated: list[Cells] = []
        self._written: dict[str, str] = {}  # the file's own word for a header that was translated
        lone = np.zeros(0, int)
        if len(self) and any(self.headers):
            lone = set_aside_remarks(self.ledger, self.columns)
            self._set_aside_misshapen(grid, rows, header_row)
        for header, text in folder_columns(origin.name).items():
            self._add_column(replace(Cells.constant(text, len(self)), header=header))
        self._require_pinned_headers()
        self._of_matrix = any(role.name == "to_rating" for role in self.roles)
        if not self._of_matrix and (headings := sections(self.columns, lone, "".join(above[-1:]))):
            self._add_column(headings)
            if headings.header in self.source.peek("where"):  # it heads only the first section
                self.title = self.title.replace(headings[0], "")
        self._keep_where()
        self._drop_ignored()
        self._translate_headers()

    def __len__(self) -> int:
        return len(self.ledger.lines)

    def translated(self, column: Cells) -> Cells:
        """With ``symbols`` applied. Columns found by a role for ratings or tenors already are."""
        if not self._symbols or any(column is done for done in self._translated):
            return column
        self._translated.append(column.rewrite(translator(self.source.symbols)))
        self.columns = [self._translated[-1] if c is column else c for c in self.columns]
        return self._translated[-1]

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

    def excuse(self, column: Cells, why: str) -> None:
        """The reader knows what this column is, and that it does not change the meaning."""
        self.excused.setdefault(column.header, why)

    def reference(self, column: Cells) -> str:
        """The column, as a setting names it."""
        header = self._written.get(column.header, column.header)
        if header and len(self._positions(header)) == 1:
            return toml_text(header)
        return str(self._file_positions[self._position(column) - 1])

    def _positions(self, wanted: Named) -> list[int]:
        written = [self._written.get(header, header) for header in self.headers]
        return named_positions(wanted, written) or named_positions(wanted, self.headers)

    def _add_column(self, column: Cells) -> None:
        if column.header not in self.headers:
            self.columns.append(column)
            self.headers.append(column.header)
            self.above = [[*row, ""] for row in self.above]

    def _require_pinned_headers(self) -> None:
        """Dates are left out, as a table with a column for each date gains one every day."""
        found = [header for header in self.headers if header and not _DATED.search(header)]
        self.origin.pins.append(f"headers = [{', '.join(map(toml_text, found))}]")
        pinned = [header for header in self.source.headers if header and not _DATED.search(header)]
        if not pinned or [*map(words, pinned)] == [*map(words, found)]:
            return
        new, gone = ([h for h in a if h not in b] for a, b in ((found, pinned), (pinned, found)))
        changes = [
            f"{listed(which, 8)} {what}" for which, what in ((new, "came"), (gone, "went")) if which
        ]
        raise self.origin.refusal(
            f"its layout has changed since [[sources]] pinned its headers: "
            f"{' and '.join(changes) or 'they are in another order'}. If the file is sound, remove "
            "that entry, and run `migratrix check --pin` on it again.",
            place=f"line {self.header_line}",
        )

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
                self.origin.has_no_use("ignore", f"{quoted(wanted)} names no spare column")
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

    def _translate_headers(self) -> None:
        """The ratings of a matrix and the tenors of a wide file stand in the header."""
        translate = translator(self._symbols)
        for at, header in enumerate(self.headers):
            numbered = header.isdecimal() and not self._of_matrix  # a horizon, and not a grade
            if translate(header) != header and not numbered and self.source.symbols:
                self._written[translate(header)] = header
                self.rename(at, translate(header))

    def _position(self, column: Cells) -> int:
        """From 1, as in [[sources]]."""
        return next(i for i, other in enumerate(self.columns, 1) if other is column)

    def _set_aside_misshapen(self, grid: Grid, rows: Mask, header_row: int) -> None:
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


def _stated_columns(origin: Origin, roles: Sequence[str]) -> dict[str, Named]:
    stated: dict[str, Named] = {}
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
