"""What a section of the report is made of. All text here is plain; the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from tasks.report.rows import Rows, Values

_GAP = "–"


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Chart:
    """A plotly figure; make one with tasks.report.charts. Neighbouring charts share a row."""

    kind: ClassVar[str] = "chart"
    title: str
    figure: dict[str, Any]
    caption: str = ""
    min_width_px: int = 0  # scrolls sideways on a narrower screen

    @property
    def wide(self) -> bool:
        return self.min_width_px > 420


@dataclass(frozen=True)
class DataTable:
    kind: ClassVar[str] = "table"
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    caption: str = ""
    folded: bool = False  # closed until clicked, or printed


@dataclass(frozen=True)
class Choice:
    """Shows one alternative at a time. Choices with the same label switch together."""

    kind: ClassVar[str] = "choice"
    label: str
    alternatives: Mapping[str, Sequence["Block"]]

    @property
    def opening(self) -> str:
        """The best grade has too few defaults to show much, so ratings open in the middle."""
        names = list(self.alternatives)
        if self.label == "Rating":
            return names[len(names) // 2]
        return "recommended" if "recommended" in names else names[0]

    @property
    def goes_unsaid(self) -> bool:
        """With nothing to choose, only whose figures these are is worth a line."""
        return len(self.alternatives) == 1 and self.label not in ("Segment", "Market", "Currency")

    @property
    def wide(self) -> bool:
        """Only a choice among single narrow charts shares a row."""
        return not all(
            len(blocks) == 1 and isinstance(blocks[0], Chart) and not blocks[0].wide
            for blocks in self.alternatives.values()
        )


@dataclass(frozen=True)
class CurveSearch:
    """A search box over every CDS curve, drawn by search.js."""

    kind: ClassVar[str] = "search"
    curves: dict[str, Any]


@dataclass(frozen=True)
class SearchedTable:
    """A long table that shows its first rows, or those that match a search."""

    kind: ClassVar[str] = "searched"
    table: DataTable


@dataclass(frozen=True)
class Shares:
    """Stacked bars that need no charting library, and so show at once."""

    kind: ClassVar[str] = "shares"
    title: str
    bars: Mapping[str, Sequence[tuple[str, int, str]]]  # each part's label, count and status


Block = Text | Chart | DataTable | Choice | CurveSearch | SearchedTable | Shares


@dataclass(frozen=True)
class Section:
    title: str
    introduction: str
    blocks: Sequence[Block] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")


@dataclass(frozen=True)
class Answer:
    """How a part of the report opens: a sentence or two, and what shows them."""

    text: str
    blocks: Sequence[Block] = ()


def choice_by(
    label: str, rows: Rows, column: str, blocks: Callable[[str, Rows], list[Block]]
) -> Choice:
    """One alternative for each value of a column, in order of appearance."""
    return Choice(label, {name: blocks(name, own) for name, own in rows.by(column).items()})


def paragraph(sentences: Sequence[str]) -> list[Block]:
    """No block at all, if there is nothing to say."""
    return [Text(" ".join(sentences))] if sentences else []


# A column's heading; for a number, its heading and format.
Columns = dict[str, str | tuple[str, str]]


def data_table(
    title: str,
    rows: Rows | Mapping[str, Values | Sequence[Any]],
    columns: Columns,
    *,
    caption: str = "",
    folded: bool = False,
) -> DataTable:
    """A column with nothing in it is left out."""
    headings, cells, numeric = [], [], []
    for name, column in columns.items():
        heading, spec = (column, "") if isinstance(column, str) else column
        values = rows[name]
        values = values.tolist() if isinstance(values, np.ndarray) else values
        texts = [_GAP if is_gap(value) else format(value, spec) for value in values]
        if not texts or set(texts) - {_GAP, ""}:
            headings.append(heading)
            cells.append(texts)
            numeric.append(not isinstance(column, str))
    return DataTable(title, headings, list(zip(*cells, strict=True)), numeric, caption, folded)


def is_gap(value: object) -> bool:
    return value is None or value != value  # NaN equals nothing


def with_model(rows: Rows) -> Rows:
    """Adds ``model``: the method, with its variant in brackets unless that is base."""
    names = [
        method if variant == "base" else f"{method} [{variant}]"
        for method, variant in rows.records("method", "variant")
    ]
    return rows.assign(model=names)


def risk_premium_notice(segment: str) -> list[Block]:
    """For a section that shows historical and market segments alike."""
    notice = "Fitted to market prices, these include a risk premium: they are not forecasts."
    return [Text(notice)] if segment.startswith("market=") else []
