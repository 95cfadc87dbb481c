"""What a stage is: a pure function of declared frames and settings."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from migratrix.errors import ModelError
from schemas.arrow_columns import arrow_table
from schemas.settings import Settings
from schemas.tables import TABLES
from schemas.tables.quality import Status
from tasks import cores

__all__ = ["Stage", "StageInputs", "StageOutput"]

_FEW_ROWS = 200  # with fewer, a second process costs more than it saves


class Diagnostic(NamedTuple):
    """A row of ``diagnostics`` without its stage, in the order that ``StageOutput.note`` takes."""

    segment: str
    check: str
    status: Status
    message: str
    value: float = math.nan


@dataclass(frozen=True)
class Stage:
    """Frames are named ``ratings`` for an input, ``tdst.generators`` for an earlier stage's table.

    A stage can reach only what it declares, so a hash of that and of the code is its cache key.
    """

    name: str
    run: Callable[["StageInputs", "StageOutput"], None]
    needs: tuple[str, ...]  # skipped unless one of these has rows
    skip_reason: str  # what the user would add to make it run
    uses: tuple[str, ...] = ()  # may be empty
    settings: tuple[str, ...] = ()  # sections
    # True where the result depends on the as-of date itself, beyond the rows that it can see.
    dated: Callable[[Settings], bool] = lambda _: False

    @property
    def frames(self) -> tuple[str, ...]:
        return self.needs + self.uses

    @property
    def sources(self) -> list[str]:
        """The stages that it draws on."""
        return list(dict.fromkeys(name.split(".")[0] for name in self.frames if "." in name))

    def execute(
        self, frames: Mapping[str, pd.DataFrame], settings: Settings, as_of: date
    ) -> dict[str, pd.DataFrame]:
        """The stage's tables, conformed but not yet validated."""
        return self.output(frames, settings, as_of).tables()

    def output(
        self, frames: Mapping[str, pd.DataFrame], settings: Settings, as_of: date
    ) -> "StageOutput":
        output = StageOutput(self.name)
        self.run(StageInputs(self, frames, settings, as_of), output)
        return output


class StageInputs:
    def __init__(
        self, stage: Stage, frames: Mapping[str, pd.DataFrame], settings: Settings, as_of: date
    ) -> None:
        self._frames = {name: frames[name] for name in stage.frames}
        self._as_of = as_of if stage.dated(settings) else None
        self.settings = settings.model_copy()
        for section in set(Settings.model_fields) - set(stage.settings):
            del self.settings.__dict__[section]  # reading it would escape the cache key

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._frames[name]

    @property
    def as_of(self) -> date:
        if self._as_of is None:
            raise AttributeError("A stage that reads the as-of date must be declared dated.")
        return self._as_of


class StageOutput:
    """Collects a stage's rows and diagnostics."""

    def __init__(self, stage: str) -> None:
        self._stage = stage
        self._parts: defaultdict[str, list[pa.Table]] = defaultdict(list)
        self._notes: list[Diagnostic] = []

    def add(self, table: str, columns: pd.DataFrame | Mapping[str, object], **same: object) -> None:
        """Add rows; keyword arguments are columns with the same value in all of them."""
        rows = arrow_table(TABLES[table], {**dict(columns.items()), **same})
        if len(rows):
            self._parts[table].append(rows)

    def note(
        self, segment: str, check: str, status: Status, message: str, value: float = math.nan
    ) -> None:
        # The first screen shows no check names, so the message must say that it is not about base.
        if variant := re.match(r"\w+\[([\w-]+)\]\.", check):
            message = f"Variant {variant[1]}: {message}"
        self._notes.append(Diagnostic(segment, check, status, message, value))

    @contextmanager
    def attempt(self, segment: str, check: str) -> Iterator[None]:
        """A model that has no answer leaves a failed check and no rows, and the rest go on."""
        sizes = {table: len(parts) for table, parts in self._parts.items()}
        try:
            yield
        except ModelError as error:
            for table, parts in self._parts.items():
                del parts[sizes.get(table, 0) :]
            self.note(segment, check, "failed", str(error))

    def by_group(
        self, rows: pd.DataFrame, column: str, work: Callable[[str, pd.DataFrame], None]
    ) -> None:
        """As a loop over the groups, on any cores that are free. ``work`` may only add and note."""

        def alone(group: tuple[str, pd.DataFrame]) -> StageOutput:
            kept, made = (self._parts, self._notes), StageOutput(self._stage)
            self._parts, self._notes = made._parts, made._notes
            try:
                work(*group)
            finally:
                self._parts, self._notes = kept
            return made

        for made in cores.each(alone, list(rows.groupby(column)), small=len(rows) < _FEW_ROWS):
            self._notes += made._notes
            for table, parts in made._parts.items():
                self._parts[table] += parts

    def arrow(self) -> dict[str, pa.Table]:
        tables = {
            name: pa.concat_tables(parts).combine_chunks()
            for name, parts in self._parts.items()
            if parts
        }
        if self._notes:
            tables["diagnostics"] = diagnostics_table(self._stage, self._notes)
        return tables

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: TABLES[name].from_arrow(table) for name, table in self.arrow().items()}


def diagnostics_table(stage: str, notes: Sequence[Diagnostic]) -> pa.Table:
    columns = dict(zip(Diagnostic._fields, zip(*notes, strict=True), strict=True))
    values = [float(note.value) if math.isfinite(note.value) else math.nan for note in notes]
    return arrow_table(TABLES["diagnostics"], {**columns, "stage": stage, "value": values})
